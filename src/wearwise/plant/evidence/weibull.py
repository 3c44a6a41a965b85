"""A Weibull for the length of lives, fitted to left-truncated and censored records."""

from dataclasses import dataclass

import numpy as np

from wearwise.costs import Costs
from wearwise.fleet import Bools, Floats

_SHAPES = np.geomspace(1, 300, 200)
_AGES_IN_A_LIFE = 400


@dataclass(frozen=True)
class WeibullFit:
    """The maximum likelihood Weibull over a grid of shapes.

    Attributes:
        shape_error: the standard error of the shape's logarithm.
        log_ratio: its log likelihood ratio against a constant hazard.
    """

    shape: float
    scale: float
    shape_error: float
    log_ratio: float

    @classmethod
    def of(cls, entry: Floats, end: Floats, failed: Bools) -> "WeibullFit":
        """From (units) ages at which records start and end. The shape is at least 1."""
        count = failed.sum()
        oldest = end.max(initial=0)
        if not count or oldest <= 0:
            return cls(1.0, np.inf, 0.0, 0.0)
        entry, end = ((ages / oldest).clip(1e-9) for ages in (entry, end))
        (starts, started), (ends, ended) = (np.unique(a, return_counts=True) for a in (entry, end))
        powers = _SHAPES[:, None]
        exposure = (ends**powers @ ended - starts**powers @ started).clip(1e-300)
        likelihood = count * np.log(_SHAPES / exposure) + _SHAPES * np.log(end[failed]).sum()
        best = likelihood.argmax()
        weights = np.exp(likelihood - likelihood.max())
        shape = float(_SHAPES[best])
        error = np.average(np.log(_SHAPES / shape) ** 2, weights=weights) ** 0.5
        scale = oldest * (exposure[best] / count) ** (1 / shape)
        return cls(shape, float(scale), float(error), float(likelihood[best] - likelihood[0]))

    def rates(self, ages: Floats, costs: Costs) -> Floats:
        """The cost of each unit of time, if units are replaced at each of these ages."""
        grid = np.linspace(0, self.scale * 12 ** (1 / self.shape), _AGES_IN_A_LIFE)
        alive = np.exp(-((grid / self.scale) ** self.shape))
        served = np.append(0, (alive[1:] + alive[:-1]).cumsum() * grid[1] / 2)
        failing = 1 - np.interp(ages, grid, alive)
        cost = costs.preventive + (costs.corrective - costs.preventive) * failing
        return cost / np.interp(ages, grid, served).clip(1e-9)
