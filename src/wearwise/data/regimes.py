"""Operating regimes: clusters of the operating settings."""

import numpy as np

from wearwise.fleet import Floats, Ints

_MOST_REGIMES = 12
_ROWS_TO_FIT = 5000


def nearest(settings: Floats, centres: Floats) -> Ints:
    """(rows) the regime of each row of standardised settings."""
    if len(centres) == 1:
        return np.zeros(len(settings), dtype=np.intp)
    return closest(settings.astype(np.float64), centres)[0]


def closest(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """(points) the index of each point's nearest centre, and the distance to it."""
    from scipy.cluster.vq import vq  # Most plans have one regime, and start sooner without SciPy.

    return vq(points, centres)


def find_regimes(settings: Floats, readings: Floats, count: int | None) -> Floats:
    """(regimes, settings) centres of the standardised settings.

    With no `count`, it takes the fewest regimes that explain the readings about as well as any
    number does, so settings that are only noise give one regime.
    """
    if settings.shape[1] == 0:
        return np.zeros((1, 0))
    rows = np.random.default_rng(0).permutation(len(settings))[:_ROWS_TO_FIT]
    settings, readings = settings[rows].astype(np.float64), readings[rows].astype(np.float64)
    readings = np.nan_to_num(readings - np.nanmean(readings, axis=0))
    readings /= np.maximum(readings.std(axis=0), 1e-12)
    counts = [count] if count else range(1, _MOST_REGIMES + 1)
    candidates = [_cluster(settings, n) for n in counts]
    residuals = np.array([_sum_of_squares(readings, nearest(settings, c)) for c in candidates])
    good_enough = residuals <= 1.25 * residuals.min()
    return candidates[int(np.argmax(good_enough))]


def _cluster(points: Floats, count: int) -> Floats:
    """k-means with a farthest-first start, which needs no luck to find each distinct cluster."""
    from scipy.cluster.vq import kmeans

    start = points[:1]
    for _ in range(count - 1):
        start = np.vstack([start, points[closest(points, start)[1].argmax()]])
    start = np.unique(start, axis=0)
    return kmeans(points, start)[0] if len(start) > 1 else points.mean(axis=0, keepdims=True)


def _sum_of_squares(readings: Floats, regime: Ints) -> float:
    groups = (readings[regime == r] for r in np.unique(regime))
    return float(sum(np.square(group - group.mean(axis=0)).sum() for group in groups))
