"""Confidence intervals and z-scores that allow for clusters."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


def mean_interval(values: ArrayLike, weights: ArrayLike | None = None) -> tuple[float, float]:
    """Student's interval for the mean of independent values; NaN for fewer than two.

    With weights, each value is the mean of a cluster of that size, such as a unit's windows, and
    the interval is the cluster-robust one for the mean over all their members.
    """
    values = np.asarray(values, dtype=float)
    count = len(values)
    if count < 2:
        return math.nan, math.nan
    share = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
    share = share / share.sum()
    mean = float(share @ values)
    error = math.sqrt(np.square(share * (values - mean)).sum() * count / (count - 1))
    half = float(stdtrit(count - 1, 0.975)) * error
    return mean - half, mean + half


def standard_errors(values: ArrayLike, cluster: ArrayLike) -> float:
    """How many standard errors a sum lies above zero, where only clusters are independent."""
    sums = np.bincount(np.unique(cluster, return_inverse=True)[1], np.asarray(values, dtype=float))
    error = float(sums.std(ddof=1)) * math.sqrt(len(sums)) if len(sums) > 1 else 0.0
    return float(sums.sum()) / error if error > 0 else 0.0
