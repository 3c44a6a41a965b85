"""Feature sets: what the network sees of a unit's past."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from wearwise.reading.fleet import Fleet, Floats, Ints
from wearwise.registry import Registry
from wearwise.timescale import Timescale


@dataclass(frozen=True, eq=False)
class Inputs:
    """A network's inputs, stored once. Input i is `span` rows of `table` from `index[i]` on."""

    table: Tensor
    index: Tensor
    span: int = 1
    stride: int = 1

    @property
    def width(self) -> int:
        return self.span * self.table.shape[1]

    def gather(self, picks: Tensor) -> Tensor:
        """(...) which inputs -> (..., width)."""
        rows, columns = self.table.shape
        size = (max(0, rows - (self.span - 1) * self.stride), self.span, columns)
        windows = self.table.as_strided(size, (columns, self.stride * columns, 1))
        return windows.index_select(0, self.index[picks.flatten()]).view(*picks.shape, self.width)

    def to(self, device: torch.device) -> "Inputs":
        return replace(self, table=self.table.to(device), index=self.index.to(device))

    @staticmethod
    def join(parts: list["Inputs"]) -> "Inputs":
        starts = torch.tensor([0, *(len(part.table) for part in parts)]).cumsum(0)
        index = torch.cat([part.index + start for part, start in zip(parts, starts, strict=False)])
        return replace(parts[0], table=torch.cat([part.table for part in parts]), index=index)


class Features:
    """Built as `cls(timescale, **options)`. An input may use its unit's rows up to its own.

    Attributes:
        learned: what `fit` found, which is saved with the model.
        first_row: how many rows of a unit must come before one that is trained on.
    """

    first_row = 0

    def __init__(self, timescale: Timescale) -> None:
        self.timescale = timescale
        self.learned: Mapping[str, Floats] = {}

    def fit(self, fleet: Fleet, scaled: Floats) -> None:
        """Learn from the training units and their (rows, sensors) scaled readings."""

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        """One input for each of the fleet's `rows`, which are in increasing order."""
        raise NotImplementedError


FEATURES: Registry[Features] = Registry("features", __name__)
