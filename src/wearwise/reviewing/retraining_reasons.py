"""The reasons to retrain a model. The tests are strict, so an unchanged plant rarely fails one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import bdtrc, pdtr, pdtrc

from wearwise.evidence.replay import FEWEST_FAILURES
from wearwise.reviewing.track_record import TrackRecord
from wearwise.storage.model import ModelSpec

# A count is out of line if chance would go so far less often than this, and it is also off by
# this factor. Stated risks are often wrong by a fifth without harm.
_RARE, _FACTOR = 0.005, 1.5
# A cost is out of line if all of its interval lies this far above the promise.
_COST_FACTOR = 1.2
# The records have grown if this many lives have run this far past the ceiling.
_LIVES_PAST, _PAST = 10, 1.05


@dataclass(frozen=True)
class BacktestPromise:
    """What a run's backtest found of its plans: their cost, and how many failures they missed in
    how much time.
    """

    cost: float | None
    missed: int
    time: float


def reasons_to_retrain(
    record: TrackRecord, spec: ModelSpec, promise: BacktestPromise | None, found: Mapping[str, Any]
) -> Iterator[str]:
    """Clauses. `found` is the review so far."""
    stated, seen, missed, cost = found["stated"], found["seen"], found["missed"], found["cost"]
    expected = record.stated_until_booked
    if promise:
        # The backtest's own count is uncertain too, so the two counts are set against each other.
        share = record.time_until_booked / (record.time_until_booked + promise.time)
        chance = bdtrc(missed - 1, missed + promise.missed, share)
        expected = promise.missed * share / (1 - share)
    else:
        chance = pdtrc(missed - 1, _FACTOR * expected + 1)
    if missed > _FACTOR * expected and chance < _RARE:
        yield f"the plans missed {missed:,} failures, against {expected:,.1f} expected"
    too_many = seen > 0 and pdtrc(seen - 1, _FACTOR * stated + 1) < _RARE
    if spec.failures and (too_many or pdtr(seen, stated / _FACTOR) < _RARE):
        yield f"the stated risks foretold {stated:,.0f} failures, and {seen:,} came"
    if cost["promised"] and (cost["followed_low"] or 0) > _COST_FACTOR * cost["promised"]:
        more = cost["followed"] / cost["promised"] - 1
        yield f"following the plans costs {more:.0%} more than was promised"
    for drift in found["drifted"]:
        if drift["matters"]:
            yield f"{drift['sensor']} reads {drift['direction']} than in training"

    fleet, rule = record.unseen.fleet, record.rule
    past = (record.unseen.lives & (fleet.lives > _PAST * rule.oldest)).sum()
    if rule.at_ceiling and past >= _LIVES_PAST:
        yield f"{past:,} lives have now run past the ages that it had on record"
    if spec.failures < FEWEST_FAILURES <= seen:
        yield f"there are now {seen:,} more failures to learn from, where it had {spec.failures}"
