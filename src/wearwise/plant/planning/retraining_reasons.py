"""The reasons to retrain a model. The tests are strict, so an unchanged plant rarely fails one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtrc, pdtr, pdtrc

from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.planning.saved_model import ModelSpec
from wearwise.plant.planning.track_record import TrackRecord
from wearwise.plant.planning.unit_rules import UnitRules

# A count of failures is a reason if chance would give it with a probability below the first of
# these, and it is also off by the second as a factor. Stated risks are often wrong by a fifth
# without harm.
_SIGNIFICANCE, _COUNT_FACTOR = 0.005, 1.5
# The cost is a reason if all of its interval lies above the promised cost times this.
_COST_FACTOR = 1.2
# There is more to learn once this many lives have passed the ceiling times this factor.
_LIVES_PAST, _PAST_FACTOR = 10, 1.05


@dataclass(frozen=True)
class BacktestPromise:
    """What a run's backtest found of its plans, which a review holds them to.

    They had this long-run `cost`, and `missed` so many failures in so much running `time`.
    """

    cost: float | None
    missed: int
    time: float


def reasons_to_retrain(
    record: TrackRecord, spec: ModelSpec, promise: BacktestPromise | None, found: Mapping[str, Any]
) -> Iterator[str]:
    """Each reason that applies, as a clause. `found` holds the review's figures."""
    stated, seen, missed, cost = found["stated"], found["seen"], found["missed"], found["cost"]
    expected = record.stated_until_booked
    if promise:
        # The backtest's own count is uncertain too, so the two counts are set against each other.
        share = record.time_until_booked / (record.time_until_booked + promise.time)
        chance = bdtrc(missed - 1, missed + promise.missed, share)
        expected = promise.missed * share / (1 - share)
    else:
        chance = pdtrc(missed - 1, _COUNT_FACTOR * expected + 1)
    if missed > _COUNT_FACTOR * expected and chance < _SIGNIFICANCE:
        yield f"the plans missed {missed:,} failures, against {expected:,.1f} expected"
    too_many = seen > 0 and pdtrc(seen - 1, _COUNT_FACTOR * stated + 1) < _SIGNIFICANCE
    if spec.failures and (too_many or pdtr(seen, stated / _COUNT_FACTOR) < _SIGNIFICANCE):
        yield f"the stated risks foretold {stated:,.0f} failures, and {seen:,} came"
    if cost["promised"] and (cost["followed_low"] or 0) > _COST_FACTOR * cost["promised"]:
        more = cost["followed"] / cost["promised"] - 1
        yield f"following the plans costs {more:.0%} more than was promised"
    for drift in found["drifted"]:
        if drift["matters"]:
            yield f"{drift['sensor']} reads {drift['direction']} than in training"

    fleet = record.unseen.fleet
    ceiling = UnitRules.of(record.rule, fleet).each(lambda r: r.oldest if r.at_ceiling else np.inf)
    past = (record.unseen.lives & (fleet.lives > _PAST_FACTOR * ceiling)).sum()
    if past >= _LIVES_PAST:
        yield f"{past:,} lives have now run past the ages that it had on record"
    if spec.failures < FEWEST_FAILURES <= seen:
        yield f"there are now {seen:,} more failures to learn from, where it had {spec.failures}"
