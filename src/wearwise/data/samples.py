"""Rows of a fleet as inputs and labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.data.scenario import remaining_life
from wearwise.fleet import Fleet, Ints
from wearwise.timescale import Timescale


# Not frozen, since Lightning rebuilds a batch in order to change its precision.
@dataclass(eq=False)
class Labels:
    """What is known of each row's remaining life.

    Attributes:
        rul: the remaining life, at most the cap; where `censored`, what it is known to exceed.
        bin: the bin that holds `rul`; where `censored`, the first that the life can fall in.
        censored: the life is unknown. A bound at or past the cap is an exact capped label.
        capped: the life is at least the cap.
        unit: index of the row's unit.
        weight: the row's importance weight in the loss, where some rows are oversampled.
    """

    rul: Tensor
    bin: Tensor
    censored: Tensor
    capped: Tensor
    unit: Tensor
    weight: Tensor | None = None

    @classmethod
    def of(cls, fleet: Fleet, rows: Ints, timescale: Timescale) -> "Labels":
        unit = fleet.unit_of_row[rows]
        rul = np.minimum(remaining_life(fleet, rows), timescale.cap)
        capped = rul == timescale.cap
        censored = ~fleet.failed[unit] & ~capped
        earliest_failure = rul + censored * fleet.step
        bins = np.floor((earliest_failure / timescale.tick).round(6)).astype(np.int64)
        parts = (rul.astype(np.float32), bins, censored, capped, unit)
        return cls(*map(torch.from_numpy, parts))

    @classmethod
    def of_tensors(cls, rul: Tensor, censored: Tensor, timescale: Timescale) -> "Labels":
        """Labels of rows whose units are not known, so that each row counts as its own."""
        capped = rul >= timescale.cap
        rul = rul.clamp_max(timescale.cap)
        censored = censored & ~capped
        earliest_failure = rul + censored * timescale.step
        bins = (earliest_failure / timescale.tick + 1e-4).floor().long()
        return cls(rul, bins, censored, capped, torch.arange(len(rul), device=rul.device))

    def _parts(self) -> list[Tensor]:
        return [part for part in vars(self).values() if part is not None]

    def __getitem__(self, picks: Any) -> "Labels":
        return Labels(*(part[picks] for part in self._parts()))

    def select(self, picks: Tensor) -> "Labels":
        """The labels of (...) rows. This is quicker than indexing."""
        return Labels(*(part.take(picks) for part in self._parts()))

    def for_each_model(self, models: int) -> "Labels":
        """(batch) or (1, batch) -> (models, batch) the same labels for every model."""
        return Labels(*(part.expand(models, -1) for part in self._parts()))

    def to(self, device: torch.device | str) -> "Labels":
        return Labels(*(part.to(device) for part in self._parts()))

    @staticmethod
    def join(parts: list["Labels"]) -> "Labels":
        return Labels(*map(torch.cat, zip(*(part._parts() for part in parts), strict=True)))


@dataclass(frozen=True, eq=False)
class Samples:
    inputs: Inputs
    labels: Labels

    def __len__(self) -> int:
        return len(self.inputs.index)

    def __getitem__(self, picks: Tensor | slice) -> "Samples":
        return Samples(replace(self.inputs, index=self.inputs.index[picks]), self.labels[picks])

    def to(self, device: torch.device) -> "Samples":
        return Samples(self.inputs.to(device), self.labels.to(device))

    @staticmethod
    def join(parts: list["Samples"], units: int) -> "Samples":
        """Joins the augmented copies of a fleet of `units`. Each copy's units get new indices."""
        if len(parts) == 1:
            return parts[0]
        labels = [replace(p.labels, unit=p.labels.unit + n * units) for n, p in enumerate(parts)]
        return Samples(Inputs.join([part.inputs for part in parts]), Labels.join(labels))
