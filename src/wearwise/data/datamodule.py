"""Serves a fleet to Lightning, for a block of models at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import LightningDataModule
from pydantic import ValidationError
from torch import Tensor
from torch.utils.data import DataLoader

from wearwise.costs import Costs
from wearwise.data.augmentation import Augmentation
from wearwise.data.batches import Batch, DrawnItems, EpochSampler, InOrder, Pool, loader_of, rows_of
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.folds import FOLDS
from wearwise.data.lives import LifeBatches
from wearwise.data.pacing import fit_timescale
from wearwise.data.samples import Labels, Samples
from wearwise.data.scenario import (
    SCENARIOS,
    Scenario,
    Split,
    cut_validation,
    inspection_rows,
    sample_rows,
    split_fold,
    split_mixed,
)
from wearwise.datasets.sources import CmapssSource
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.registry import explain
from wearwise.seeding import model_names
from wearwise.stage import Stage
from wearwise.timescale import Timescale

# Rows within this many inspections of a failure are oversampled.
_NEAR_FAILURE = 3
_LIVES_IN_A_BATCH = 16


class FleetDataModule(LightningDataModule):
    """A fleet's inputs and labels, kept on the device. Build it by `from_table` or `from_cmapss`.

    A batch is `(x, labels)`. In training, `x` is (models, batch, window, sensors), since each model
    draws its own rows. In validation and testing it is (batch, window, sensors).

    Args:
        split: with cross-validation folds, each seed is an ensemble. Each of its members leaves
            one fold out.
        scenario: which rows to train and test on.
        encoder: turns readings into inputs.
        rare_share: oversampling: the share of each batch that is drawn from just before a failure.
        price: works out all of a fleet's costs from those that a user gave.

    Attributes:
        train: the training units' samples, then those of their augmented copies.
        original: `train` without the augmented copies.
        members: the size of each seed's ensemble.
        test_rows: the rows of the test fleet that `test` holds.
        stage: the fit that batches are served for.
    """

    def __init__(
        self,
        split: Split,
        scenario: Scenario,
        encoder: Encoder,
        seeds: Sequence[int] = (0,),
        batch_size: int = 64,
        augmentation: Augmentation | None = None,
        device: torch.device | str = "cpu",
        rare_share: float | None = None,
        price: Callable[[Mapping[str, float], Fleet, Timescale], Costs] | None = None,
    ) -> None:
        super().__init__()
        self.split = split
        self.scenario = scenario
        self.encoder = encoder
        self.seeds = seeds
        self.batch_size = batch_size
        self.device = torch.device(device)
        self.rare_share = rare_share
        self.price = price
        self.members = 1 if split.folds is None else FOLDS * split.replicas
        self.timescale = encoder.features.timescale
        self.stage = Stage()
        augment = augmentation or Augmentation()
        copies = augment(split.train, encoder.scaler.transform(split.train))
        parts = [self._training_samples(fleet, scaled) for fleet, scaled in copies]
        self.train = Samples.join(parts, len(split.train.units)).to(self.device)
        self.original = self.train[: len(parts[0])]
        self.any_censored = not split.train.failed.all()
        _, self.validation = self._scored_samples(split.validation)
        self.test_rows, self.test = self._scored_samples(split.test)

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame | str | PathLike[str],
        *,
        inspection: float | None = None,
        horizon: float | None = None,
        batch_size: int = 128,
        seed: int = 0,
        data: Mapping[str, Any] | None = None,
        features: str = "condition",
    ) -> "FleetDataModule":
        """A fleet's own table. A fifth of its machines test, and a fifth validate.

        Args:
            table: a DataFrame or a file, with a row for each unit and time.
            inspection: the time between two inspections; by default about a 50th of a mean life.
            horizon: how far ahead life is predicted; by default about a mean life.
            batch_size: the rows in a training batch.
            seed: of the batches, and of the weights of a module that is built for this data.
            data: how to read it, by the keys of `data=table`, such as `{"unit": "Tag"}`.
            features: the feature set. `window` gives raw windows, which suit a sequence model.

        >>> from wearwise.datasets.simulator import simulate, to_frame
        >>> table = to_frame(simulate(units=10))  # Columns: unit, cycle, failed and ten sensors.
        >>> data = FleetDataModule.from_table(table, horizon=150, features="window")
        >>> x, labels = next(iter(data.train_dataloader()))
        >>> x.shape, labels.rul.shape  # (models, batch, window, sensors) and (models, batch)
        (torch.Size([1, 128, 30, 10]), torch.Size([1, 128]))
        """
        # One of the core's two ties to the plant, imported here so that the core loads without it.
        from wearwise.plant.evidence.pricing import fleet_costs
        from wearwise.plant.reading.training import read_training_source

        split = split_mixed(read_training_source(table, data))
        timescale = fit_timescale(split.train, horizon, inspection)
        encoder = Encoder.fit(split.train, FEATURES.build({"name": features}, timescale), None)
        scenario = Scenario(skips_last_row=True)
        return cls(split, scenario, encoder, [seed], batch_size, rare_share=0.5, price=fleet_costs)

    @classmethod
    def from_cmapss(
        cls,
        subset: str = "FD001",
        *,
        path: str | None = None,
        batch_size: int = 64,
        seed: int = 0,
        features: str = "history",
    ) -> "FleetDataModule":
        """NASA's training engines, split as in the paper, with a tenth of the rest to validate.

        Args:
            subset: `FD001` to `FD004`.
            path: NASA's zip or its folder; by default `$WEARWISE_CMAPSS`, or else a download.
            batch_size: the rows in a training batch.
            seed: of the batches, and of the weights of a module that is built for this data.
            features: the feature set. `window` gives raw windows, which suit a sequence model.

        >>> data = FleetDataModule.from_cmapss("FD001", features="window")  # doctest: +SKIP
        >>> next(iter(data.train_dataloader()))[0].shape  # doctest: +SKIP
        torch.Size([1, 64, 30, 14])
        """
        try:
            source = CmapssSource.model_validate({"name": subset.lower(), "path": path})
        except ValidationError as error:
            raise explain(error, "data") from error
        split = cut_validation(split_fold(source.read(), 0), share=0.1, part=0, score=False)
        feature_set = FEATURES.build({"name": features}, Timescale.derive())
        encoder = Encoder.fit(split.train, feature_set, None)
        return cls(split, SCENARIOS["long_term"], encoder, [seed], batch_size)

    def _training_samples(self, fleet: Fleet, scaled: Floats) -> Samples:
        rows = sample_rows(fleet, self.timescale, self.encoder.features.first_row, self.scenario)
        inputs = self.encoder.features.encode(fleet, scaled, rows)
        return Samples(inputs, Labels.of(fleet, rows, self.timescale))

    def _scored_samples(self, fleet: Fleet | None) -> tuple[Ints | None, Samples | None]:
        if fleet is None:
            return None, None
        # The same rows whatever the features, so that recipes can be compared.
        rows = sample_rows(fleet, self.timescale, self.timescale.window_rows - 1, self.scenario)
        rows = rows[:: self.scenario.scored_every]
        if self.scenario.official and fleet is not self.split.validation:
            rows = fleet.last_rows
        return rows, self.encoder.samples(fleet, rows).to(self.device)

    def inspections(self, fleet: Fleet) -> tuple[Ints, Samples]:
        """The rows at which a fleet is inspected, and their samples."""
        if fleet is self.split.train:
            return self._training_inspections
        return self._inspections(fleet)

    @cached_property
    def _training_inspections(self) -> tuple[Ints, Samples]:
        return self._inspections(self.split.train)

    def _inspections(self, fleet: Fleet) -> tuple[Ints, Samples]:
        rows = inspection_rows(fleet, self.timescale)
        return rows, self.encoder.samples(fleet, rows).to(self.device)

    def fold_of(self, unit: Tensor) -> Tensor | None:
        """The cross-validation fold of each of these training units, or of an augmented copy."""
        folds = self.split.folds
        if folds is None:
            return None
        return torch.from_numpy(folds).to(unit.device)[unit % len(folds)]

    def _near_failure(self, labels: Labels) -> Tensor:
        soon = labels.rul <= _NEAR_FAILURE * self.timescale.interval
        return soon & ~labels.censored & ~labels.capped

    def _pools(self, unit: Tensor, rare: Tensor, rare_share: float | None) -> list[Pool]:
        """Each model's pool, from (items) each item's unit and whether it is oversampled."""
        fold = self.fold_of(unit.cpu())
        rare = rare.cpu()
        masks = [torch.ones_like(rare)] if fold is None else [fold != k for k in range(FOLDS)]
        if rare_share:
            pools = [Pool(_where(mask), _where(mask & rare), rare_share) for mask in masks]
        else:
            pools = [Pool(_where(mask)) for mask in masks]
        return pools * len(self.seeds) * self.split.replicas

    def held_out(self, rows_of_a_kind: int = 1024) -> Batch:
        """A batch in which each ensemble member gets rows from the fold that it leaves out.

        It is stratified: `rows_of_a_kind` evenly spaced rows near a failure, and as many others.
        Its weights make a mean over the batch an estimate of the sum over that fold.
        """
        labels = self.original.labels
        fold = self.fold_of(labels.unit)
        near = self._near_failure(labels)
        picks, weights = [], []
        for left_out in list(range(FOLDS)) * len(self.seeds) * self.split.replicas:
            for stratum in (near, ~near):
                rows = _where((fold == left_out) & stratum)
                places = torch.arange(rows_of_a_kind, device=rows.device)
                spaced = places * len(rows) // rows_of_a_kind
                # An empty stratum is filled with row 0, at a weight of 0.
                picks.append(rows[spaced] if len(rows) else spaced)
                weights.append(torch.full_like(spaced, 2 * len(rows), dtype=torch.float32))
        rows, weight = (torch.cat(part).view(-1, 2 * rows_of_a_kind) for part in (picks, weights))
        return self.original.inputs.windows(rows), replace(labels[rows], weight=weight)

    def enter(self, stage: Stage) -> None:
        """Serve the batches of this stage from now on."""
        self.stage = stage

    def train_dataloader(self) -> DataLoader[Any]:
        """Single rows; or whole lives, where the stage's objective is their cost."""
        if self.stage.whole_lives:
            fleet = self.split.train
            rows, samples = self._training_inspections
            gather: Any = LifeBatches(fleet, rows, samples.inputs).gather
            pools = self._pools(torch.arange(len(fleet.units)), torch.tensor(fleet.failed), 0.5)
            size = _LIVES_IN_A_BATCH
        else:
            labels = self.train.labels
            gather = partial(rows_of, self.train)
            pools = self._pools(labels.unit, self._near_failure(labels), self.rare_share)
            size = self.batch_size
        steps = self.stage.steps or int(np.ceil(max(len(pool.items) for pool in pools) / size))
        names = model_names(self.seeds, self.members)
        count = steps * size
        purpose = f"{self.stage.stream}/batches"
        draws = DrawnItems(gather, pools, names, purpose, count, self.device)
        return loader_of(draws, size, EpochSampler(count))

    def val_dataloader(self) -> Any:
        if self.validation is not None:
            return InOrder(self.validation)
        return loader_of([self.held_out()], None) if self.members > 1 else []

    def test_dataloader(self) -> Any:
        return [] if self.test is None else InOrder(self.test)

    def predict_dataloader(self) -> Any:
        return self.test_dataloader()

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if isinstance(batch, Tensor):  # An example input, such as that of an export.
            return batch.to(device)
        x, labels = batch
        return batch if x.device == device else (x.to(device), labels.to(device))


def _where(mask: Tensor) -> Tensor:
    return mask.nonzero().squeeze(1)
