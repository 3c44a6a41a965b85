"""Kaplan-Meier and Weibull estimates of survival, from censored and left-truncated lives."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Fleet, Floats, Ints

_SHAPE_RANGE = (0.05, 100.0)
_BISECTIONS = 40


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


@dataclass(frozen=True)
class WeibullEstimate:
    """A maximum-likelihood fit. Its errors are the standard errors of the two logarithms."""

    shape: float
    scale: float
    log_likelihood: float
    shape_error: float
    scale_error: float


@dataclass(frozen=True, eq=False)
class CensoredLives:
    """(lives) the ages at which records start and end, and whether they end in a failure."""

    entry: Floats
    end: Floats
    failed: Bools

    @classmethod
    def of(cls, fleet: Fleet, units: Bools) -> "CensoredLives":
        entry = (fleet.first_cycle - fleet.step).clip(0)
        return cls(entry[units], fleet.lives[units], fleet.failed[units])

    def weibull(self, shape: float | None = None) -> WeibullEstimate:
        """The maximum-likelihood Weibull, of this `shape` if one is given. It needs a failure.

        >>> lives = CensoredLives(np.zeros(3), np.array([1.0, 2.0, 3.0]), np.ones(3, dtype=bool))
        >>> round(lives.weibull(shape=1).scale, 6)
        2.0
        """
        oldest = self.end.max()
        count = self.failed.sum()
        # Ages are shares of the oldest, so that no power of them overflows.
        log_end = np.log((self.end / oldest).clip(1e-300))
        log_entry = np.log((self.entry / oldest).clip(1e-300))
        log_failures = log_end[self.failed].sum()

        def exposure(power: float, derivative: int = 0) -> float:
            """The sum of `end ** power - entry ** power`, or a derivative of it by the power."""
            end, entry = (np.exp(power * logs) @ logs**derivative for logs in (log_end, log_entry))
            return float(end - entry)

        if shape is None:
            # Bisect for the shape at which the profile likelihood stops rising.
            low, high = _SHAPE_RANGE
            for _ in range(_BISECTIONS):
                shape = (low * high) ** 0.5
                rising = 1 / shape + log_failures / count > exposure(shape, 1) / exposure(shape)
                low, high = (shape, high) if rising else (low, shape)
        assert shape
        total = exposure(shape)
        mean = exposure(shape, 1) / total
        log_scale = np.log(total / count) / shape
        # The Fisher information of the log shape.
        information = count * (1 + shape**2 * (exposure(shape, 2) / total - mean**2))
        shape_error = max(information, 1e-9) ** -0.5
        scale_error = np.hypot(1 / (shape * count**0.5), (mean - log_scale) * shape_error)
        likelihood = (
            count * (np.log(shape * count / total / oldest) - 1) + (shape - 1) * log_failures
        )
        scale = oldest * np.exp(log_scale)
        return WeibullEstimate(*map(float, (shape, scale, likelihood, shape_error, scale_error)))
