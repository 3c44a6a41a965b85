"""The Kaplan-Meier estimate of survival, from lives of which some are censored."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Floats, Ints


@dataclass(frozen=True)
class SurvivalCurve:
    """A step function that starts at 1, and falls at each time of failure.

    Attributes:
        times: (steps) the distinct times of failure, in order.
        hazard: (steps) the share of the lives at risk that failed at each.
    """

    times: Floats | Ints
    hazard: Floats

    def at(self, times: Floats | Ints | float) -> Floats:
        """The share of lives that outlast each of these times."""
        levels = np.append(1.0, np.cumprod(1 - self.hazard))
        return np.asarray(levels[np.searchsorted(self.times, times, side="right")])


def kaplan_meier(end: Floats | Ints, failed: Bools, entry: Floats | None = None) -> SurvivalCurve:
    """The product-limit estimate. A life that is censored at a time of failure is at risk of it.

    Args:
        end: (lives) the time at which each record ends.
        failed: (lives) whether it ends in a failure. The others are censored.
        entry: (lives) the time after which each is at risk, if records are left-truncated.

    >>> kaplan_meier(np.array([1, 2, 3, 4]), np.array([True, False, True, True])).at(3).item()
    0.375
    """
    times, failures = np.unique(end[failed], return_counts=True)
    entered = len(end) if entry is None else np.searchsorted(np.sort(entry), times)
    at_risk = entered - np.searchsorted(np.sort(end), times)
    return SurvivalCurve(np.asarray(times), failures / np.maximum(at_risk, failures))
