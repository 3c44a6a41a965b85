"""Whether sensors still read as they did in training, among units of the same age."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Fleet, Floats

_AGE_BANDS, _FEWEST_MACHINES = 6, 5
# A sensor has drifted if the median machine has moved by this many times the spread between lives,
# and by this many standard errors. With less, ten sensors would often raise a false alarm.
_LEAST_SHIFT, _CLEAR = 0.75, 4.5
# The standard error of the median of normal values, over that of their mean.
_MEDIAN_ERROR = 1.25


@dataclass(frozen=True)
class SensorProfile:
    """How a fleet's scaled sensors read, in bands of age that hold equally many rows.

    Attributes:
        edges: the ages between the bands, and the oldest.
        middle, spread: (bands, sensors) the median and standard deviation of the lives' means.
        machines: how many were seen.
    """

    edges: list[float]
    middle: list[list[float]]
    spread: list[list[float]]
    machines: int

    @classmethod
    def of(cls, fleet: Fleet, scaled: Floats) -> "SensorProfile":
        shares = np.linspace(0, 1, _AGE_BANDS + 1)[1:]
        edges = np.unique(np.quantile(fleet.cycles, shares, method="lower"))
        means = _means(fleet, scaled, edges, np.ones(len(scaled), dtype=bool))
        middle = np.nanmedian(means, axis=0)
        spread = np.nanstd(means, axis=0)
        machines = int(fleet.machine_of_unit.max()) + 1
        return cls(edges.tolist(), middle.tolist(), spread.clip(1e-3).tolist(), machines)

    def shifts(self, fleet: Fleet, scaled: Floats, rows: Bools) -> Floats:
        """(sensors) how far these rows have moved, in spreads; 0 where that is not clear."""
        means = _means(fleet, scaled, np.array(self.edges), rows)
        away = (means - self.middle) / self.spread
        bands = (~np.isnan(away[..., 0])).sum(axis=1)
        total = np.zeros((fleet.machine_of_unit.max() + 1, scaled.shape[1]))
        np.add.at(total, fleet.machine_of_unit, np.nansum(away, axis=1))
        count = np.bincount(fleet.machine_of_unit, bands)
        by_machine = total[count > 0] / count[count > 0, None]
        if len(by_machine) < _FEWEST_MACHINES:
            return np.zeros(scaled.shape[1])
        shift = np.median(by_machine, axis=0)
        # The training machines are a sample too, and add their own error.
        variance = by_machine.var(axis=0, ddof=1) / len(by_machine) + 0.5 / self.machines
        clear = np.abs(shift) > np.maximum(_LEAST_SHIFT, _CLEAR * _MEDIAN_ERROR * variance**0.5)
        return shift * clear


def _means(fleet: Fleet, values: Floats, edges: Floats, rows: Bools) -> Floats:
    """(units, bands, sensors) the mean of these rows; NaN where a life has none in a band."""
    band = np.searchsorted(edges, fleet.cycles)
    rows = rows & (band < len(edges))
    cell = (fleet.unit_of_row * len(edges) + band)[rows]
    size = len(fleet.units) * len(edges)
    sums = np.stack([np.bincount(cell, column[rows], size) for column in values.T], axis=1)
    counts = np.bincount(cell, minlength=size)[:, None]
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return means.reshape(len(fleet.units), len(edges), -1)
