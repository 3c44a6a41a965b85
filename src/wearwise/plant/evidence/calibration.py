"""Whether stated risks and intervals came true, on records of which most may be censored.

Rows are grouped by what was predicted, never by what happened.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Floats, Ints
from wearwise.survival import kaplan_meier

NOMINAL = (0.05, 0.95)
_EDGES = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.01)
_LEAST_COVERAGE, _FEWEST_ENDS = 0.8, 10


def share_failed(times: Floats, failed: Bools, by: float) -> float:
    return float(1 - kaplan_meier(times, failed & (times <= by)).at(np.inf))


def risk_floor(stated: Floats, failures: float) -> float:
    """The floor under the `stated` risks that makes them add up to the `failures` that followed.

    It is 0 if they already do.
    """
    if stated.sum() >= failures:
        return 0.0
    floors = np.concatenate([[0], np.sort(stated), [1]])
    totals = np.arange(len(floors) - 1) * floors[:-1] + stated.sum() - floors[:-1].cumsum()
    return float(np.interp(failures, [*totals, len(stated)], floors))


def risk_groups(risk: Floats, left: Floats, failed: Bools, unit: Ints, span: float) -> pd.DataFrame:
    """Stated against seen chances of failing within `span`, with the seen one's 95% interval.

    Args:
        left: (rows) time to the end of the unit's record, which ends in a failure where `failed`.
    """
    from scipy.special import gammaincinv  # A plan loads this module, and does without SciPy.

    groups = []
    group = np.digitize(risk, _EDGES)
    for rows in (group == number for number in np.unique(group)):
        seen = share_failed(left[rows], failed[rows], span + 1e-9)
        failures = len(np.unique(unit[rows & failed & (left <= span + 1e-9)]))
        each = seen / failures if failures else 1 / rows.sum()
        low, high = gammaincinv([max(failures, 1e-9), failures + 1], [0.025, 0.975]) * each
        stated = {"within": span, "rows": int(rows.sum()), "stated": float(risk[rows].mean())}
        found = {"seen": seen, "seen_low": low, "seen_high": min(high, 1), "failures": failures}
        groups.append(stated | found)
    return pd.DataFrame(groups)


@dataclass(frozen=True)
class LifeQuantiles:
    """Probability integral transforms of lives, at rows whose failure was expected within the cap.

    Attributes:
        level: (rows) the stated chance of a life shorter than the one seen; where it has not
            `ended`, of one no longer than was seen.
        within: (rows) the stated chance of a life under the cap.
    """

    level: Floats
    within: Floats
    ended: Bools
    unit: Ints

    def _enough(self) -> bool:
        ends = len(np.unique(self.unit[self.ended]))
        return ends >= _FEWEST_ENDS and float(self.level.max()) > 0.8

    def of_units(self, chosen: Bools) -> "LifeQuantiles":
        return self._of_rows(chosen[self.unit])

    def _of_rows(self, rows: Bools) -> "LifeQuantiles":
        return LifeQuantiles(self.level[rows], self.within[rows], self.ended[rows], self.unit[rows])

    def ends(self) -> tuple[float, float]:
        """The stated quantiles below and above which 5% of these lives really fell."""
        if not self._enough():
            return NOMINAL
        survival = kaplan_meier(self.level, self.ended)
        failed = 1 - survival.at(survival.times)
        low, high = np.append(survival.times, NOMINAL[1])[np.searchsorted(failed, NOMINAL)]
        return float(np.clip(low, 0.005, 0.2)), float(np.clip(high, 0.8, 0.995))

    def coverage(self, low: Floats, high: Floats) -> float | None:
        """The share of lives between their (units) stated quantiles `low` and `high`.

        Only intervals that close before the cap count. None if too few of those lives ended.
        """
        closed = self._of_rows(self.within >= high[self.unit])
        if not closed._enough():
            return None
        place = (closed.level - low[closed.unit]) / (high - low)[closed.unit]
        return share_failed(place, closed.ended, 1) - share_failed(place, closed.ended, 0)


def misstated(groups: pd.DataFrame) -> list[dict[Any, Any]]:
    """The first two of the `risk_groups` whose stated chance was clearly wrong."""
    wrong = (groups["seen_low"] > 1.5 * groups["stated"]) & (groups["failures"] >= 5)
    # Overstating a small risk matters only if its group holds much of all the expected failures.
    expected = groups["rows"] * groups["stated"]
    weighty = expected > expected.groupby(groups["within"].to_numpy()).transform("sum") / 4
    wrong |= (groups["seen_high"] < groups["stated"] / 1.5) & (weighty | (groups["stated"] > 0.1))
    return groups[wrong].head(2).to_dict("records")


def doubts(
    wrong: Sequence[Mapping[str, float]],
    coverage: float | None,
    span: Callable[[float], str] = "{:g}".format,
) -> Iterator[str]:
    """A line for a low coverage, and for each `misstated` group. `span` puts a time in words."""
    if coverage is not None and coverage < _LEAST_COVERAGE:
        yield f"the 90% intervals of life held only {coverage:.0%} of held-out lives."
    for group in wrong:
        yield (
            f"where the chance of failing within {span(group['within'])} was stated as about "
            f"{group['stated']:.2%}, {group['seen']:.2%} of held-out units did."
        )
