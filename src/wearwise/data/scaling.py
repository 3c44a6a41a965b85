"""Scales readings to [-1, 1] within each operating regime."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from wearwise.data.regimes import find_regimes, nearest
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Floats, Ints

# Scaled readings stop here, a whole training range beyond either end. A network answers nonsense
# far outside what it has seen, and one wild value would linger in a unit's averages for life.
LIMIT = 3.0


@dataclass(frozen=True, eq=False)
class Scaler:
    """Fitted on training units. Sensors that never vary there are left out.

    Plain scaling is min-max. Robust scaling puts the median at 0, and compresses readings beyond
    the usual spread by `asinh`. A count of one then still shows beside a spike of thousands.

    Attributes:
        setting_mean, setting_std: (settings) standardise the settings.
        centres: (regimes, settings) the regimes, in standardised settings.
        middle, gain: (regimes, sensors) a reading scales to `(reading - middle) * gain`.
        typical: (sensors) the scaled value that is imputed before a sensor's first reading.
        bend: (sensors) the factor before `asinh`: the largest distance of a training reading from
            the median, in usual spreads. Empty for plain scaling.
    """

    sensor_names: tuple[str, ...]
    setting_names: tuple[str, ...]
    setting_mean: Floats
    setting_std: Floats
    centres: Floats
    middle: Floats
    gain: Floats
    typical: Floats
    bend: Floats = field(default_factory=lambda: np.empty(0, np.float32))

    @classmethod
    def fit(cls, fleet: Fleet, regimes: int | None = None, robust: bool = False) -> "Scaler":
        with warnings.catch_warnings():
            # A column can be empty in the training units, or in one regime.
            warnings.simplefilter("ignore", RuntimeWarning)
            mean = np.nan_to_num(np.nanmean(fleet.settings, axis=0, dtype=np.float64))
            std = np.nanstd(fleet.settings, axis=0, dtype=np.float64)
            std = np.where(std > 0, std, 1.0)
            settings = np.nan_to_num((fleet.settings - mean) / std)
            known = ~np.isnan(fleet.settings).any(axis=1)
            centres = find_regimes(settings[known], fleet.readings[known], regimes)
            centres = centres[np.unique(nearest(settings[known], centres))]
            regime = nearest(settings, centres)
            by_regime = [fleet.readings[regime == r] for r in range(len(centres))]
            bounds = [
                (np.nanmin(rows, axis=0), np.nanmax(rows, axis=0), np.nanmedian(rows, axis=0))
                for rows in by_regime
            ]
            if robust:
                spread = np.stack([_spread(rows) for rows in by_regime])
        low, high, median = np.nan_to_num(np.stack(bounds, axis=1)).astype(np.float64)
        varies = (high > low).any(axis=0)
        if fleet.sensor_names and not varies.any():
            raise WearwiseError("data: no sensor varies in the training units. Add one that does.")
        middle = (low + high) / 2
        gain = np.divide(2, high - low, out=np.zeros_like(low), where=high > low)
        bend = np.empty(0, np.float32)
        if robust:
            middle = median
            per_spread = np.divide(1, spread, out=np.zeros_like(low), where=spread > 0)
            reach = (np.maximum(high - median, median - low) * per_spread).max(axis=0).clip(1)
            gain = per_spread / reach
            bend = reach[varies].astype(np.float32)
        typical = ((median - middle) * gain).mean(axis=0)
        names = tuple(n for n, keep in zip(fleet.sensor_names, varies, strict=True) if keep)
        middle, gain, typical = (p[..., varies].astype(np.float32) for p in (middle, gain, typical))
        return cls(names, fleet.setting_names, mean, std, centres, middle, gain, typical, bend)

    def standard_settings(self, fleet: Fleet) -> Floats:
        """(rows, settings) in standard deviations from the training mean."""
        columns = [fleet.setting_names.index(name) for name in self.setting_names]
        return np.nan_to_num((fleet.settings[:, columns] - self.setting_mean) / self.setting_std)

    def regimes(self, fleet: Fleet) -> Ints:
        return nearest(self.standard_settings(fleet), self.centres)

    def transform(self, fleet: Fleet) -> Floats:
        """(rows, sensors) what features are made from."""
        scaled = np.ascontiguousarray(self.linear(fleet))
        if len(self.bend):
            scaled *= self.bend
            np.arcsinh(scaled, out=scaled)
        return scaled

    def filled(self, fleet: Fleet) -> Floats:
        """(rows, sensors) readings without gaps: as they were read, unless regimes shift them."""
        if len(self.centres) > 1:
            return self.linear(fleet)
        typical = self.middle[0] + self.typical / self.gain[0]
        return _forward_fill(self._readings(fleet), fleet.position, typical)

    def linear(self, fleet: Fleet) -> Floats:
        """(rows, sensors) the scaled readings before `asinh`, with gaps filled forward.

        Filling comes after scaling, since the reading before may belong to another regime.
        """
        scaled = self._readings(fleet)
        regime = self.regimes(fleet) if len(self.centres) > 1 else 0
        scaled -= self.middle[regime]
        scaled *= self.gain[regime]
        scaled.clip(-LIMIT, LIMIT, out=scaled)
        return _forward_fill(scaled, fleet.position, self.typical)

    def _readings(self, fleet: Fleet) -> Floats:
        """(rows, sensors) a copy in column-major order, in which scaling is much faster."""
        return fleet.readings.T[[fleet.sensor_names.index(name) for name in self.sensor_names]].T


def _forward_fill(values: Floats, position: Ints, typical: Floats) -> Floats:
    """Fill gaps in place from the unit's last reading, or with `typical` before its first."""
    for sensor in np.flatnonzero(np.isnan(values).any(axis=0)):
        column = values[:, sensor]
        column[np.isnan(column) & (position == 0)] = typical[sensor]
        read = np.where(np.isnan(column), 0, np.arange(len(column)))
        column[:] = column[np.maximum.accumulate(read)]
    return values


def _spread(readings: Floats) -> Floats:
    """(sensors) half the range from 10% to 90%; if that is 0, the smallest departure from it."""
    low, high = np.nanquantile(readings, [0.1, 0.9], axis=0).reshape(2, -1).astype(np.float64)
    spread = (high - low) / 2
    for sensor in np.flatnonzero(spread == 0):
        moves = np.abs(readings[:, sensor] - low[sensor])
        spread[sensor] = moves[moves > 0].min() if (moves > 0).any() else 0
    return spread
