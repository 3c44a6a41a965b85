"""A summary of a unit's whole past: how it read when new, how it has drifted, and its age."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat

from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.data.features.summaries import slow_directions, summarise, with_each_sensor_constant
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.timescale import PAPER_HORIZON, Timescale

# Brings the trends, which are small differences, to the range of the other inputs.
_TREND_GAIN = 4


@FEATURES.register("history")
class History(Features):
    """For each signal its baseline and its trends, then the log of the unit's age.

    The baseline is the mean over the first window, or over the rows so far. A trend is an
    exponential average minus the next slower one, or for the slowest minus the baseline. All take
    one pass over the rows.

    Args:
        half_lives: of the averages, in 150ths of the horizon.
        denoise: the signals are those combinations of sensors whose variance is at least this many
            times their row-to-row noise. With None, they are the sensors themselves.
    """

    age_inputs = 1

    def __init__(
        self,
        timescale: Timescale,
        *,
        half_lives: Sequence[PositiveFloat] = (4, 10, 25, 60),
        denoise: NonNegativeFloat | None = 1.5,
    ) -> None:
        super().__init__(timescale)
        rows = timescale.horizon / timescale.step / PAPER_HORIZON
        self.half_lives = [half_life * rows for half_life in sorted(half_lives)]
        self.denoise = denoise

    def fit(self, fleet: Fleet, scaled: Floats) -> None:
        mixing: Floats = np.eye(scaled.shape[1])
        if self.denoise is not None:
            directions, ratios = slow_directions(fleet, scaled, self.denoise)
            mixing = directions / (2 * np.sqrt(ratios[0]))
        self.learned = {"mean": scaled.mean(axis=0, dtype=np.float64), "mixing": mixing}

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        signals = (scaled - self.learned["mean"]) @ self.learned["mixing"]
        return self._inputs(fleet, rows, self._summaries(fleet, signals, rows))

    def without_each_sensor(
        self, fleet: Fleet, scaled: Floats, rows: Ints, healthy: Floats
    ) -> Iterator[Inputs]:
        mean = self.learned["mean"]
        summaries = self._summaries(fleet, scaled - mean.astype(np.float32), rows)
        for steady in with_each_sensor_constant(summaries, healthy - mean):
            yield self._inputs(fleet, rows, steady @ self.learned["mixing"])

    def _summaries(self, fleet: Fleet, signals: Floats, rows: Ints) -> Floats:
        """(rows, kinds, signals) the baseline, then the trends."""
        pieces = []
        window = self.timescale.window_rows
        for _, means in summarise(fleet, signals, rows, self.half_lives, window):
            trends = (_TREND_GAIN * (fast - slow) for fast, slow in pairwise(means))
            pieces.append(np.stack([means[-1], *trends], axis=1, dtype=np.float32))
        return np.vstack(pieces)

    def _inputs(self, fleet: Fleet, rows: Ints, summaries: Floats) -> Inputs:
        age = np.log(fleet.cycles[rows].clip(0) / self.timescale.horizon + 0.1)
        table = np.hstack([*summaries.swapaxes(0, 1), age[:, None]], dtype=np.float32)
        return Inputs(torch.from_numpy(table), torch.arange(len(rows)))
