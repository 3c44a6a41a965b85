"""The cost of a course at every limit at once, and the limit to use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wearwise.costs import Costs
from wearwise.data.folds import FOLDS
from wearwise.evidence.scores import Scores
from wearwise.fleet import Floats

# Limits on a risk lie evenly in log hazard.
_SPACING = 0.05
RISKS = -np.expm1(-np.exp(np.arange(-16, 2.5, _SPACING))).astype(np.float32)
# The cheapest limit on record always lies just short of some failure. Blurring the costs
# finds one with room to spare.
RISK_BLUR = 0.3 / _SPACING
# A limit at which no unit happened to fail is not thereby safe. The risks that were run on the way
# to it count too, for this share of the failures, since they are only as good as the model.
_STATED = 0.1


@dataclass(frozen=True, eq=False)
class Limits:
    """(folds, limits) totals. The last limit is infinite, and replaces nothing."""

    limits: Floats
    replaced: Floats
    failed: Floats
    served: Floats
    blur: float = 0.0

    @classmethod
    def of(cls, course: Scores, limits: Floats, blur: float = 0.0) -> "Limits":
        """In one pass: a unit runs on while its highest score so far is under the limit."""
        inspections, size = course.inspections, len(limits) + 1
        fleet, unit = inspections.fleet, inspections.unit
        reached = np.searchsorted(limits, course.values.max(axis=1), side="right")
        peak = np.maximum.accumulate(reached + unit * size) - unit * size
        highest = np.zeros(len(fleet.units), dtype=np.int64)
        highest[unit[inspections.last]] = peak[inspections.last]
        runs_on = (
            np.where(inspections.last, fleet.lives[unit], np.roll(inspections.ages, -1))
            - inspections.ages
        )

        def total(folds: np.ndarray, level: np.ndarray, weights: np.ndarray | None) -> Floats:
            counts = np.bincount(folds * size + level, weights, FOLDS * size)
            return counts.reshape(FOLDS, size).cumsum(axis=1).astype(float)

        kept, later = (
            total(inspections.folds, highest, None),
            total(inspections.folds[unit], peak, runs_on),
        )
        whole = np.bincount(inspections.folds, fleet.lives - inspections.entry, FOLDS)[:, None]
        failed = total(inspections.folds, highest, fleet.failed)
        if course.stated is not None:
            failed += _STATED * (total(inspections.folds[unit], peak, course.stated) - failed)
        served = whole - later[:, -1:] + later
        return cls(np.append(limits, np.inf), kept[:, -1:] - kept, failed, served, blur)

    @classmethod
    def on_risk(cls, course: Scores) -> "Limits":
        return cls.of(course, RISKS, RISK_BLUR)

    def _totals(self, costs: Costs, folds: Sequence[int]) -> Floats:
        """(2, limits) cost and time."""
        spent = costs.preventive * self.replaced + costs.corrective * self.failed
        return np.stack([spent, self.served])[:, list(folds)].sum(axis=1)

    def _rates(self, costs: Costs, folds: Sequence[int]) -> Floats:
        totals = self._totals(costs, folds)
        if self.blur:
            totals[:, :-1] = gaussian_filter1d(totals[:, :-1], self.blur, axis=1, mode="nearest")
        return totals[0] / np.maximum(totals[1], 1e-9)

    def _cheapest(self, costs: Costs, folds: Sequence[int]) -> int:
        rates = self._rates(costs, folds)
        return len(rates) - 1 if rates[-1] <= rates.min() * (1 + 1e-9) else int(rates.argmin())

    def best(self, costs: Costs, folds: Sequence[int]) -> tuple[float, float]:
        """The cheapest limit on these folds, and its cost for each unit of time."""
        index = self._cheapest(costs, folds)
        return float(self.limits[index]), float(self._rates(costs, folds)[index])

    def never(self, costs: Costs, folds: Sequence[int]) -> float:
        return float(self._rates(costs, folds)[-1])

    def unflattered(self, costs: Costs, folds: Sequence[int]) -> float:
        """The cost for each unit of time where each fold has the limit that the others pick."""
        spent, served = sum(
            self._totals(costs, [k])[:, self._cheapest(costs, [n for n in folds if n != k] or [k])]
            for k in folds
        ) + np.zeros(2)
        return float(spent / max(served, 1e-9))
