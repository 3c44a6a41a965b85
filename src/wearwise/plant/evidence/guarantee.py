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
from wearwise.plant.evidence.scores import Scores

CONFIDENCE = 0.9
# A record is from new if it starts within this share of the median age at failure.
_NEW = 0.05


def failures_needed(catch: float) -> int:
    """The fewest failures from which that share can be promised.

    >>> failures_needed(0.9)
    22
    """
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(catch) - 1e-9)


def check_failures(catch: float | None, fleet: Fleet, has_scores: bool) -> None:
    failures = int((fleet.failed if has_scores else failed_from_new(fleet)).sum())
    if catch and failures < failures_needed(catch):
        kind = "failures" if has_scores else "failures of lives that are on record from new"
        raise WearwiseError(
            f"catch: to promise {catch:g} with {CONFIDENCE:.0%} confidence takes "
            f"{failures_needed(catch):,} {kind}, and there are {failures:,}. Ask for a lower "
            "share, or leave catch out."
        )


def failed_from_new(fleet: Fleet) -> Bools:
    """(units) the failures that can vouch for an age. Records that start late lack early ones."""
    usual = np.median(fleet.lives[fleet.failed]) if fleet.failed.any() else 0
    return fleet.failed & fleet.age_known & (fleet.first_cycle - fleet.step <= _NEW * usual)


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


def safe_age(fleet: Fleet, failed: Bools, catch: float) -> float:
    """The latest age of replacement that comes before that share of the (units) `failed`."""
    return round(max(_tolerance_limit(fleet.lives[failed], catch) - fleet.step, fleet.step), 9)


def _tolerance_limit(values: Floats, catch: float) -> float:
    """The k-th lowest value, for the highest k that keeps the promise; the lowest if none does."""
    if not len(values):
        return np.inf
    keeps = bdtr(np.arange(len(values)), len(values), 1 - catch) <= 1 - CONFIDENCE
    return float(np.sort(values)[max(keeps.sum(), 1) - 1])
