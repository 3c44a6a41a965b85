"""Batches for a block of models. Each model draws its own, from the rows that it may see."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, Sampler

from wearwise.data.samples import Labels, Samples
from wearwise.seeding import generators

Batch = tuple[Tensor, Labels]


@dataclass(frozen=True)
class Pool:
    """The items that one model may train on, and among them the `rare` ones."""

    items: Tensor
    rare: Tensor | None = None
    rare_share: float = 0.0

    def draw(self, count: int, generator: torch.Generator) -> Tensor:
        """(count) items: shuffled passes over all, and over the rare ones for their share."""
        drawn = _passes(self.items, count, generator)
        if self.rare is not None and len(self.rare):
            turns = (torch.arange(count + 1) * self.rare_share).floor().diff() > 0
            drawn[turns] = _passes(self.rare, int(turns.sum()), generator)
        return drawn

    def weights(self, drawn: Tensor) -> Tensor:
        """(count) weights that make up for drawing the rare items more often.

        A weighted mean loss then estimates all items' summed loss over the count of rare ones.
        """
        if self.rare is None or not len(self.rare):
            return torch.ones(len(drawn))
        usual = (1 - self.rare_share) * len(self.rare) / len(self.items)
        is_rare = torch.zeros(int(self.items.max()) + 1, dtype=torch.bool)
        is_rare[self.rare] = True
        return 1 / (usual + self.rare_share * is_rare[drawn])


def _passes(items: Tensor, count: int, generator: torch.Generator) -> Tensor:
    passes = range(max(1, -(-count // len(items))))
    return items[
        torch.cat([torch.randperm(len(items), generator=generator) for _ in passes])[:count]
    ]


class Draws(Dataset[Any]):
    """What the models draw. Each of an epoch's `count` positions holds one item for each model.

    The keys from `count` on are the positions of later epochs, each shuffled anew and the same in
    every run. So Lightning can shard or fix the batches as it does any others, through the sampler.

    Args:
        gather: makes a batch of (models, batch) items and their weights, if they have any.
        names: of each model's random stream.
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
        self.gather, self.pools, self.names, self.purpose = gather, pools, names, purpose
        self.count, self.device = count, device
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
    """The keys of `Draws`, one epoch after another."""

    def __init__(self, count: int) -> None:
        self.count, self.epoch = count, 0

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

    def __init__(self, samples: Samples, size: int = 2048) -> None:
        self.samples, self.size = samples, size

    def __len__(self) -> int:
        return -(-len(self.samples) // self.size)

    def __iter__(self) -> Iterator[Batch]:
        rows = torch.arange(len(self.samples), device=self.samples.inputs.index.device)
        for picks in rows.split(self.size):
            yield self.samples.inputs.windows(picks), self.samples.labels[picks]
