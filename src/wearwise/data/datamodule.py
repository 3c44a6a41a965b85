"""Serves batches to Lightning, for a block of seeds at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from lightning.pytorch import LightningDataModule
from torch import Tensor

from wearwise.data.augmentation import Augmentation
from wearwise.data.encoder import Encoder
from wearwise.data.samples import Labels, Samples
from wearwise.data.scenario import Scenario, Split, sample_rows
from wearwise.reading.fleet import Fleet, Floats, Ints
from wearwise.seeding import generators

Batch = tuple[Tensor, Labels]


class Batches:
    """(seeds, batch, ...) batches, each gathered by one index. Each seed shuffles on its own."""

    def __init__(
        self, samples: Samples, streams: Sequence[torch.Generator], steps: int, size: int
    ) -> None:
        self.samples = samples
        count, device = len(samples), samples.inputs.index.device
        epochs = range(-(-steps * size // count))
        orders = [
            torch.cat([torch.randperm(count, generator=g) for _ in epochs])[: steps * size].clone()
            for g in streams
        ]
        self.picks = torch.stack([order.view(steps, size) for order in orders], dim=1).to(device)

    def __len__(self) -> int:
        return len(self.picks)

    def __iter__(self) -> Iterator[Batch]:
        for picks in self.picks:
            yield self.samples.inputs.gather(picks), self.samples.labels[picks]


class FleetDataModule(LightningDataModule):
    """A scenario's windows, kept once on the device.

    Attributes:
        train: the training units' samples, then those of their augmented copies.
        original: the first part of `train`.
        test_rows: the rows of the test fleet that `test` holds.
    """

    def __init__(
        self,
        split: Split,
        scenario: Scenario,
        encoder: Encoder,
        seeds: Sequence[int],
        batch_size: int = 64,
        augmentation: Augmentation | None = None,
        device: torch.device | str = "cpu",
    ) -> None:
        super().__init__()
        self.split, self.scenario, self.encoder = split, scenario, encoder
        self.seeds, self.batch_size, self.device = seeds, batch_size, torch.device(device)
        self._stream, self._steps = "warm", 1
        self.timescale = encoder.features.timescale
        copies = (augmentation or Augmentation())(
            split.train, encoder.scaler.transform(split.train)
        )
        parts = [self._training(*copy) for copy in copies]
        self.train = Samples.join(parts).to(self.device)
        self.original = self.train[: len(parts[0])]
        self.validation = self._scored(split.validation)[1]
        self.test_rows, self.test = self._scored(split.test)

    def _training(self, fleet: Fleet, scaled: Floats) -> Samples:
        first_row = self.encoder.features.first_row
        rows = sample_rows(fleet, self.timescale, first_row, self.scenario.near_failure)
        inputs = self.encoder.features.encode(fleet, scaled, rows)
        return Samples(inputs, Labels.of(fleet, rows, self.timescale))

    def _scored(self, fleet: Fleet | None) -> tuple[Ints | None, Samples | None]:
        if fleet is None:
            return None, None
        # The same rows whatever the features, so that recipes can be compared.
        first_row = self.timescale.window_rows - 1
        rows = sample_rows(fleet, self.timescale, first_row, self.scenario.near_failure)
        if self.scenario.official and fleet is not self.split.validation:
            rows = fleet.last_rows
        return rows, self.encoder.samples(fleet, rows).to(self.device)

    def serve(self, stream: str, steps: int) -> None:
        """Have the next fit get `steps` batches; the same ones whenever `stream` is the same."""
        self._stream, self._steps = stream, steps

    def train_dataloader(self) -> Batches:
        streams = generators(self.seeds, f"{self._stream}/batches")
        return Batches(self.train, streams, self._steps, self.batch_size)

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        return batch
