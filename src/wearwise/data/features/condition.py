"""The state of each sensor, for fleets where one odd counter may be the only warning."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat

from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.data.features.summaries import slow_directions, summarise, with_each_sensor_constant
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.timescale import PAPER_HORIZON, Timescale

_MOST_COMBINATIONS = 2
_ROWS_TO_FIT = 200_000
_LARGEST_INPUT = 8.0  # Standardised inputs are clipped here.


@FEATURES.register("condition")
class Condition(Features):
    """For each signal its level, its latest jump, its trends and its drift since new.

    The signals are the sensors, and the two combinations of them that change most slowly. The
    unit's traits and age follow.

    Args:
        half_lives: of the moving averages, in 150ths of the horizon. The first is at least 1 row,
            the second 4, the third 9, and so on.
        denoise: the least ratio of a combination's variance to that of its row-to-row noise.
            With None, no combinations are added.
    """

    robust = True
    age_inputs = 2

    def __init__(
        self,
        timescale: Timescale,
        *,
        half_lives: Sequence[PositiveFloat] = (1, 4, 16),
        denoise: NonNegativeFloat | None = 1.5,
    ) -> None:
        super().__init__(timescale)
        rows = timescale.horizon / timescale.step / PAPER_HORIZON
        self.half_lives = [max(h * rows, n**2) for n, h in enumerate(sorted(half_lives) or [0], 1)]
        self.denoise = denoise

    def fit(self, fleet: Fleet, scaled: Floats) -> None:
        mixing: Floats = np.eye(scaled.shape[1])
        if self.denoise is not None and scaled.shape[1] > 1:
            slow, _ = slow_directions(fleet, scaled, self.denoise)
            mixing = np.hstack([mixing, slow[:, :_MOST_COMBINATIONS]])
        self.learned = {"mixing": mixing, **_trait_medians(fleet)}
        rows = np.arange(0, len(scaled), len(scaled) // _ROWS_TO_FIT + 1)
        table = np.vstack([self._columns(fleet, *p) for p in self._pieces(fleet, scaled, rows)])
        mean = table.mean(axis=0)
        # By its deviation alone, a counter that is nearly always zero would give huge inputs.
        extreme = np.quantile(np.abs(table - mean), 0.9995, axis=0)
        spread = np.maximum(table.std(axis=0), extreme / 4)
        gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
        self.learned = {**self.learned, "mean": mean, "gain": gain}

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        table = np.empty((len(rows), len(self.learned["mean"])), np.float32)
        done = 0
        for wanted, summaries in self._pieces(fleet, scaled, rows):
            table[done : done + len(wanted)] = self._standardised(fleet, wanted, summaries)
            done += len(wanted)
        return Inputs(torch.from_numpy(table), torch.arange(len(rows)))

    def without_each_sensor(
        self, fleet: Fleet, scaled: Floats, rows: Ints, healthy: Floats
    ) -> Iterator[Inputs]:
        summaries = np.vstack([piece for _, piece in self._pieces(fleet, scaled, rows)])
        for steady in with_each_sensor_constant(summaries, healthy):
            table = self._standardised(fleet, rows, steady).astype(np.float32)
            yield Inputs(torch.from_numpy(table), torch.arange(len(rows)))

    def _pieces(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
        """`rows`, some whole units at a time, with their (rows, kinds, sensors) summaries."""
        window = self.timescale.window_rows
        for wanted, (*averages, new) in summarise(fleet, scaled, rows, self.half_lives, window):
            level = averages[0]
            trends = [fast - slow for fast, slow in pairwise(averages)]
            yield wanted, np.stack([level, scaled[wanted] - level, *trends, level - new], axis=1)

    def _columns(self, fleet: Fleet, rows: Ints, summaries: Floats) -> Floats:
        mixing = self.learned["mixing"]
        unit = fleet.unit_of_row[rows]
        signals = summaries.reshape(len(rows) * summaries.shape[1], len(mixing)) @ mixing
        columns = [signals.reshape(len(rows), summaries.shape[1] * mixing.shape[1])]
        for key in sorted(key for key in self.learned if key.startswith("trait/")):
            values = fleet.traits.get(key.removeprefix("trait/"), np.full(len(fleet.units), np.nan))
            columns.append(np.where(np.isnan(values[unit]), self.learned[key], values[unit]))
        age = np.log(fleet.cycles[rows].clip(0) / self.timescale.horizon + 0.1)
        return np.column_stack([*columns, ~fleet.age_known[unit], age])

    def _standardised(self, fleet: Fleet, rows: Ints, summaries: Floats) -> Floats:
        centred = self._columns(fleet, rows, summaries) - self.learned["mean"]
        return (centred * self.learned["gain"]).clip(-_LARGEST_INPUT, _LARGEST_INPUT)


def _trait_medians(fleet: Fleet) -> dict[str, Floats]:
    """The median of each trait that varies, which is imputed where a unit has no value."""
    medians = {}
    for name, values in fleet.traits.items():
        known = values[~np.isnan(values)]
        if len(set(known)) > 1:
            medians[f"trait/{name}"] = np.array([np.median(known)])
    return medians
