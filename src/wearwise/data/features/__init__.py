"""Feature sets: what the network sees of a unit's past."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from wearwise.fleet import Fleet, Floats, Ints
from wearwise.registry import Registry
from wearwise.timescale import Timescale


@dataclass(frozen=True, eq=False)
class Inputs:
    """A network's inputs, stored once, although their windows overlap.

    Attributes:
        table: (rows, columns) the values.
        index: (inputs) the row of `table` at which each input starts.
        span, stride: an input is `span` rows, which are `stride` apart.
        stays_on_host: the table is too large for a GPU, and goes there a batch at a time.
    """

    table: Tensor
    index: Tensor
    span: int = 1
    stride: int = 1
    stays_on_host: bool = False

    def __post_init__(self) -> None:
        # `windows` strides over the table's memory, and a plugin's may be laid out by columns.
        object.__setattr__(self, "table", self.table.float().contiguous())

    @property
    def width(self) -> int:
        return self.span * self.table.shape[1]

    def gather(self, picks: Tensor) -> Tensor:
        """(...) which inputs -> (..., width)."""
        return self.windows(picks).flatten(-2)

    def windows(self, picks: Tensor) -> Tensor:
        """(...) which inputs -> (..., span, columns)."""
        rows, columns = self.table.shape
        size = (max(0, rows - (self.span - 1) * self.stride), self.span, columns)
        windows = self.table.as_strided(size, (columns, self.stride * columns, 1))
        starts = self.index.index_select(0, picks.flatten())
        found = windows.index_select(0, starts.to(windows.device)).to(starts.device)
        return found.view(*picks.shape, self.span, columns)

    def to(self, device: torch.device) -> "Inputs":
        table = self.table if self.stays_on_host else self.table.to(device)
        return replace(self, table=table, index=self.index.to(device))

    @staticmethod
    def join(parts: list["Inputs"]) -> "Inputs":
        if all(part.table.is_set_to(parts[0].table) for part in parts):
            return replace(parts[0], index=torch.cat([part.index for part in parts]))
        starts = torch.tensor([0, *(len(part.table) for part in parts)]).cumsum(0)
        index = torch.cat([part.index + start for part, start in zip(parts, starts, strict=False)])
        return replace(parts[0], table=torch.cat([part.table for part in parts]), index=index)


class Features:
    """A feature set, built as `cls(timescale, **options)`.

    A subclass implements `encode`, and `fit` if it learns anything. The input for a row may use its
    unit's rows up to that one, and no later ones. `@FEATURES.register("name")` gives it a name.

    >>> import numpy as np
    >>> from wearwise.data.features import FEATURES
    >>> from wearwise.datasets.simulator import simulate
    >>> fleet = simulate(units=2)
    >>> features = FEATURES.build({"name": "window"}, Timescale.derive())
    >>> inputs = features.encode(fleet, fleet.readings, rows=np.array([40, 41, 42]))
    >>> inputs.windows(torch.arange(3)).shape  # (rows, window, sensors)
    torch.Size([3, 30, 10])

    Args:
        timescale: the job's lengths of time, such as its `window` and `horizon`.

    Attributes:
        learned: what `fit` found, which is saved with the model.
        first_row: how many rows of a unit must come before one that is trained on.
        robust: readings are scaled about their median, so that rare spikes hide nothing.
        age_inputs: how many of the last inputs say nothing but the unit's age.
    """

    spec: dict[str, Any]
    first_row = 0
    robust = False
    age_inputs = 0

    def __init__(self, timescale: Timescale) -> None:
        self.timescale = timescale
        self.learned: Mapping[str, Floats] = {}

    def fit(self, fleet: Fleet, scaled: Floats) -> None:
        """Learn from the training units and their (rows, sensors) scaled readings."""

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        """One input for each of the `rows`, which increase, from all (rows, sensors) `scaled`."""
        raise NotImplementedError

    def without_each_sensor(
        self, fleet: Fleet, scaled: Floats, rows: Ints, healthy: Floats
    ) -> Iterator[Inputs]:
        """An ablation: for each sensor, the inputs had it always read its `healthy` value."""
        for sensor, level in enumerate(healthy):
            steady = scaled.copy()
            steady[:, sensor] = level
            yield self.encode(fleet, steady, rows)


FEATURES: Registry[Features] = Registry("features", __name__)
