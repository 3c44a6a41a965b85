"""Scales readings to [-1, 1] within each operating regime."""

import warnings
from dataclasses import dataclass

import numpy as np

from wearwise.data.regimes import find_regimes, nearest
from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Fleet, Floats, Ints

# Scaled readings stop here, a whole training range beyond either end. A network answers nonsense
# far outside what it has seen, and one wild value would linger in a unit's averages for life.
LIMIT = 3.0


@dataclass(frozen=True, eq=False)
class Scaler:
    """Min-max scaling, fitted on training units. Sensors that never vary there are left out.

    Attributes:
        setting_mean, setting_std: (settings) standardise the settings.
        centres: (regimes, settings) the regimes, in standardised settings.
        middle, gain: (regimes, sensors) a reading scales to `(reading - middle) * gain`.
        typical: (sensors) the scaled value that stands in before a sensor's first reading.
    """

    sensor_names: tuple[str, ...]
    setting_names: tuple[str, ...]
    setting_mean: Floats
    setting_std: Floats
    centres: Floats
    middle: Floats
    gain: Floats
    typical: Floats

    @classmethod
    def fit(cls, fleet: Fleet, regimes: int | None = None) -> "Scaler":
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
            bounds = [
                (np.nanmin(rows, axis=0), np.nanmax(rows, axis=0), np.nanmedian(rows, axis=0))
                for rows in (fleet.readings[regime == r] for r in range(len(centres)))
            ]
        low, high, median = np.nan_to_num(np.stack(bounds, axis=1)).astype(np.float64)
        varies = (high > low).any(axis=0)
        if not varies.any():
            raise WearwiseError("data: no sensor varies in the training units. Add one that does.")
        middle = (low + high) / 2
        gain = np.divide(2, high - low, out=np.zeros_like(low), where=high > low)
        typical = ((median - middle) * gain).mean(axis=0)
        names = tuple(n for n, keep in zip(fleet.sensor_names, varies, strict=True) if keep)
        scaling = (part[..., varies].astype(np.float32) for part in (middle, gain, typical))
        return cls(names, fleet.setting_names, mean, std, centres, *scaling)

    def standard_settings(self, fleet: Fleet) -> Floats:
        """(rows, settings) in standard deviations from the training mean."""
        columns = [fleet.setting_names.index(name) for name in self.setting_names]
        return np.nan_to_num((fleet.settings[:, columns] - self.setting_mean) / self.setting_std)

    def regimes(self, fleet: Fleet) -> Ints:
        return nearest(self.standard_settings(fleet), self.centres)

    def transform(self, fleet: Fleet) -> Floats:
        """(rows, sensors) scaled readings, each missing one filled from its unit's past.

        Filling comes after scaling, since the reading before may belong to another regime.
        """
        scaled = fleet.readings.take([fleet.sensor_names.index(n) for n in self.sensor_names], 1)
        regime = self.regimes(fleet) if len(self.centres) > 1 else 0
        scaled -= self.middle[regime]
        scaled *= self.gain[regime]
        scaled.clip(-LIMIT, LIMIT, out=scaled)
        for sensor in np.flatnonzero(np.isnan(scaled).any(axis=0)):
            column = scaled[:, sensor]
            column[np.isnan(column) & (fleet.position == 0)] = self.typical[sensor]
            read = np.where(np.isnan(column), 0, np.arange(len(column)))
            column[:] = column[np.maximum.accumulate(read)]
        return scaled
