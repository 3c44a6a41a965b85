"""Batches for a block of models. Each model draws its own, from the rows that it may see."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, Sampler

from wearwise.data.samples import Labels, Samples
from wearwise.seeding import generators

Batch = tuple[Tensor, Labels]
_SCORING_BATCH_SIZE = 2048


@dataclass(frozen=True)
class Pool:
    """The items that one model may train on: indices of rows, or of whole lives.

    Attributes:
        rare: the items to oversample, such as the rows just before a failure.
        rare_share: the share of the draws that go to them.
    """

    items: Tensor
    rare: Tensor | None = None
    rare_share: float = 0.0

    def draw(self, count: int, generator: torch.Generator) -> Tensor:
        """(count) items from shuffled passes, with the rare ones oversampled at even intervals."""
        drawn = _passes(self.items, count, generator)
        if self.rare is not None and len(self.rare):
            is_rare_draw = (torch.arange(count + 1) * self.rare_share).floor().diff() > 0
            drawn[is_rare_draw] = _passes(self.rare, int(is_rare_draw.sum()), generator)
        return drawn

    def weights(self, drawn: Tensor) -> Tensor:
        """(count) importance weights, which undo the oversampling.

        The weighted mean of a loss estimates its sum over all items, divided by the number of
        rare ones.
        """
        if self.rare is None or not len(self.rare):
            return torch.ones(len(drawn))
        usual = (1 - self.rare_share) * len(self.rare) / len(self.items)
        is_rare = torch.zeros(int(self.items.max()) + 1, dtype=torch.bool)
        is_rare[self.rare] = True
        return 1 / (usual + self.rare_share * is_rare[drawn])


def _passes(items: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """(count) items, from as many shuffled passes over them as that takes."""
    passes = max(1, math.ceil(count / len(items)))
    order = torch.cat([torch.randperm(len(items), generator=generator) for _ in range(passes)])
    return items[order[:count]]


class DrawnItems(Dataset[Any]):
    """The training items in the order that they are drawn: at each key, one for each model.

    An epoch has `count` keys, and epoch n starts at the key `n * count`. Each epoch is shuffled
    anew, the same in every run. So Lightning can shard or repeat batches through the sampler.

    Args:
        gather: makes a batch of (models, batch) items and their weights, if they have any.
        pools: what each model draws from.
        names, purpose: those of the models' random streams.
    """

    def __init__(
        self,
        gather: Callable[[Tensor, Tensor | None], Any],
        pools: Sequence[Pool],
        names: Sequence[int | str],
        purpose: str,
        count: int,
        device: torch.device,
    ) -> None:
        self.gather = gather
        self.pools = pools
        self.names = names
        self.purpose = purpose
        self.count = count
        self.device = device
        self._epoch: int | None = None

    def __len__(self) -> int:
        return self.count

    def __getitems__(self, keys: list[int]) -> Any:
        epoch, first = divmod(keys[0], self.count)
        if epoch != self._epoch:
            self._draw(epoch)
        positions: slice | Tensor = slice(first, first + len(keys))
        if keys != list(range(keys[0], keys[0] + len(keys))):
            positions = torch.tensor(keys, device=self.device) % self.count
        weights = None if self._weights is None else self._weights[:, positions]
        return self.gather(self._items[:, positions], weights)

    def _draw(self, epoch: int) -> None:
        streams = generators(self.names, f"{self.purpose}/{epoch}" if epoch else self.purpose)
        drawn = [pool.draw(self.count, g) for pool, g in zip(self.pools, streams, strict=True)]
        self._epoch = epoch
        self._items = torch.stack(drawn).to(self.device)
        self._weights = None
        if any(pool.rare is not None for pool in self.pools):
            weights = [pool.weights(items) for pool, items in zip(self.pools, drawn, strict=True)]
            self._weights = torch.stack(weights).to(self.device)


class EpochSampler(Sampler[int]):
    """The keys of `DrawnItems`, one epoch after another."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[int]:
        first = self.epoch * self.count
        self.epoch += 1
        yield from range(first, first + self.count)


def loader_of(dataset: Any, batch_size: int | None, sampler: Any = None) -> DataLoader[Any]:
    """A DataLoader for a dataset that makes whole batches itself."""
    # Without a generator of its own, a DataLoader draws from the global one.
    return DataLoader(
        dataset, batch_size, sampler=sampler, collate_fn=_unchanged, generator=torch.Generator()
    )


def _unchanged(batch: Any) -> Any:
    return batch


def rows_of(samples: Samples, picks: Tensor, weights: Tensor | None) -> Batch:
    """A batch of the single rows at (models, batch) `picks`."""
    labels = samples.labels.select(picks)
    labels.weight = weights
    return samples.inputs.windows(picks), labels


class InOrder:
    """Every sample once, as (batch, window, sensors) that all models share."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples

    def __len__(self) -> int:
        return math.ceil(len(self.samples) / _SCORING_BATCH_SIZE)

    def __iter__(self) -> Iterator[Batch]:
        rows = torch.arange(len(self.samples), device=self.samples.inputs.index.device)
        for picks in rows.split(_SCORING_BATCH_SIZE):
            yield self.samples.inputs.windows(picks), self.samples.labels[picks]
