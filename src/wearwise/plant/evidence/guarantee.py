"""`catch`: the latest limit, or age, that books a given share of failures in time.

Each failure has a highest limit at which it would still have been caught. If new failures are like
the n on record, the share that the k-th lowest of those limits misses is Beta(k, n + 1 - k),
whatever the scores' distribution (Wilks' tolerance limit). The sample is lives, not rows.
"""

import math

import numpy as np
from scipy.special import bdtr, betaincinv

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Fleet, Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.scores import Scores
from wearwise.survival import kaplan_meier

CONFIDENCE = 0.9


def failures_needed(catch: float) -> int:
    """The fewest failures from which that share can be promised.

    >>> failures_needed(0.9)
    22
    """
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(catch) - 1e-9)


def check_failures(catch: float | None, fleet: Fleet) -> None:
    failures = int((fleet.failed & fleet.age_known).sum())
    if catch and failures < failures_needed(catch):
        raise WearwiseError(
            f"catch: to promise {catch:g} with {CONFIDENCE:.0%} confidence takes "
            f"{failures_needed(catch):,} failures of known age, and there are {failures:,}. Ask "
            "for a lower share, or leave catch out."
        )


def lower_bound(caught: int, failures: int) -> float:
    """The share of failures that is caught at least, with that confidence (Clopper-Pearson)."""
    return float(betaincinv(caught, failures - caught + 1, 1 - CONFIDENCE)) if caught else 0.0


def safe_limit(scores: Scores, failed: Bools, oldest: Floats, catch: float) -> float:
    """The highest limit that catches that share of the (units) `failed`; -inf if none does.

    A unit that would first have reached its (units) age limit `oldest` is caught at any limit.
    """
    inspections = scores.inspections
    lives = inspections.fleet.lives
    in_time = inspections.ages[:, None] + scores.delays < lives[inspections.unit, None] - 1e-9
    peaks = np.where(oldest < lives, np.inf, -np.inf)
    np.maximum.at(peaks, inspections.unit, np.where(in_time, scores.values, -np.inf).max(axis=1))
    return _tolerance_limit(peaks[failed], catch)


def safe_age(inspections: Inspections, units: Bools, catch: float) -> float:
    """The latest age of replacement that comes before that share of these units' failures.

    Records that start late hold too few early failures. So the age is also no later than that
    which the same share of lives reaches, by Kaplan-Meier.
    """
    fleet, units = inspections.fleet, units & inspections.fleet.age_known
    curve = kaplan_meier(fleet.lives[units], fleet.failed[units], inspections.entry[units])
    by_survival = curve.times[curve.at(curve.times) < catch].min(initial=np.inf)
    age = min(_tolerance_limit(fleet.lives[units & fleet.failed], catch), by_survival)
    return round(max(age - fleet.step, fleet.step), 9)


def _tolerance_limit(values: Floats, catch: float) -> float:
    """The k-th lowest value, for the highest k that keeps the promise; the lowest if none does."""
    if not len(values):
        return np.inf
    keeps = bdtr(np.arange(len(values)), len(values), 1 - catch) <= 1 - CONFIDENCE
    return float(np.sort(values)[max(keeps.sum(), 1) - 1])
