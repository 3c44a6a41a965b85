"""A summary of a unit's whole past: how it read when new, how it has drifted, and its age."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.linalg import eigh
from scipy.signal import lfilter

from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.reading.fleet import Fleet, Floats, Ints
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

    def __init__(
        self,
        timescale: Timescale,
        *,
        half_lives: Sequence[PositiveFloat] = (4, 10, 25, 60),
        denoise: NonNegativeFloat | None = 1.5,
    ) -> None:
        super().__init__(timescale)
        rows = timescale.horizon / timescale.step / PAPER_HORIZON
        self.decays = [0.5 ** (1 / (half_life * rows)) for half_life in sorted(half_lives)]
        self.denoise = denoise

    def fit(self, fleet: Fleet, scaled: Floats) -> None:
        mixing: Floats = np.eye(scaled.shape[1])
        if self.denoise is not None:
            mixing = _slow_directions(fleet, scaled, self.denoise)
        self.learned = {"mean": scaled.mean(axis=0, dtype=np.float64), "mixing": mixing}

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        mean, mixing = self.learned["mean"], self.learned["mixing"]
        table = np.empty((len(rows), mixing.shape[1] * (1 + len(self.decays)) + 1), np.float32)
        table[:, -1] = np.log(fleet.cycles[rows].clip(0) / self.timescale.horizon + 0.1)
        edges = np.searchsorted(rows, np.append(fleet.starts, len(scaled)))
        for start, first, end in zip(fleet.starts, edges, edges[1:], strict=False):
            if first < end:
                wanted = rows[first:end] - start
                signals = (scaled[start : start + wanted[-1] + 1] - mean) @ mixing
                table[first:end, :-1] = self._summarise(signals, wanted)
        return Inputs(torch.from_numpy(table), torch.arange(len(rows)))

    def _summarise(self, signals: Floats, wanted: Ints) -> Floats:
        early = np.minimum(wanted, self.timescale.window_rows - 1)
        baseline = signals[: early[-1] + 1].cumsum(axis=0)[early] / (early[:, None] + 1)
        averages = [
            lfilter([1 - decay], [1, -decay], signals, axis=0)[wanted]
            / (1 - decay ** (wanted[:, None] + 1))
            for decay in self.decays
        ]
        trends = (_TREND_GAIN * (fast - slow) for fast, slow in pairwise([*averages, baseline]))
        return np.hstack([baseline, *trends])


def _slow_directions(fleet: Fleet, scaled: Floats, least_ratio: float) -> Floats:
    """(sensors, signals) the combinations of sensors that drift most against their noise.

    Wear moves many sensors together, so a few combinations hold it. The others are noise, by
    which a network would recognise each training unit and learn its life by heart.
    """
    changes = np.diff(scaled, axis=0)
    # A row that was filled in repeats the one before, and would make the noise look smaller.
    changes = changes[(fleet.position[1:] > 0) & changes.any(axis=1)].astype(np.float64)
    spread = np.atleast_2d(np.cov(scaled, rowvar=False, dtype=np.float64))
    noise = changes.T @ changes / (2 * max(1, len(changes)))
    # The floor keeps a counter, which has no noise, from drowning out every real sensor.
    ratios, directions = eigh(spread, noise + np.diag(1e-3 * spread.diagonal() + 1e-12))
    directions = directions[:, ratios >= min(least_ratio, ratios[-1])][:, ::-1]
    largest = directions[np.abs(directions).argmax(axis=0), range(directions.shape[1])]
    return directions * np.sign(largest) / (2 * np.sqrt(ratios[-1]))
