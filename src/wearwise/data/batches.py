"""Batches for a block of models. Each model draws its own, from the rows that it may see."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from wearwise.data.samples import Labels, Samples
from wearwise.seeding import generators

Batch = tuple[Tensor, Labels]
_STEPS_AT_ONCE = 64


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


class Batches:
    """An epoch of `steps` batches. Each epoch is shuffled anew, and the same in every run.

    Args:
        gather: makes batches of (steps, models, batch) items and their weights, if they have any.
        names: of each model's random stream.
    """

    def __init__(
        self,
        gather: Callable[[Tensor, Tensor | None], Iterator[object]],
        pools: Sequence[Pool],
        names: Sequence[int | str],
        purpose: str,
        steps: int,
        size: int,
        device: torch.device,
    ) -> None:
        self.gather, self.pools, self.names, self.purpose = gather, pools, names, purpose
        self.steps, self.size, self.device, self.epoch = steps, size, device, 0
        self.sampler = self  # Where Lightning looks for `set_epoch`, also on a resumed fit.

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[object]:
        streams = generators(self.names, self.purpose + f"/{self.epoch}" * (self.epoch > 0))
        self.epoch += 1
        count = self.steps * self.size
        drawn = [pool.draw(count, g) for pool, g in zip(self.pools, streams, strict=True)]
        weights = None
        if any(pool.rare is not None for pool in self.pools):
            weights = self._stack([p.weights(d) for p, d in zip(self.pools, drawn, strict=True)])
        yield from self.gather(self._stack(drawn), weights)

    def _stack(self, parts: list[Tensor]) -> Tensor:
        return torch.stack([part.view(self.steps, -1) for part in parts], dim=1).to(self.device)


def rows_of(samples: Samples, picks: Tensor, weights: Tensor | None) -> Iterator[Batch]:
    """Batches of single rows. Labels are gathered for many steps at once, which is faster."""
    for start in range(0, len(picks), _STEPS_AT_ONCE):
        steps = slice(start, start + _STEPS_AT_ONCE)
        labels = samples.labels[picks[steps]]
        labels = labels if weights is None else replace(labels, weight=weights[steps])
        for rows, step_labels in zip(picks[steps], labels.unbind(), strict=True):
            yield samples.inputs.gather(rows), step_labels


class InOrder:
    """Every sample once, as (batch, inputs) that all models share."""

    def __init__(self, samples: Samples, size: int = 2048) -> None:
        self.samples, self.size = samples, size

    def __len__(self) -> int:
        return -(-len(self.samples) // self.size)

    def __iter__(self) -> Iterator[Batch]:
        rows = torch.arange(len(self.samples), device=self.samples.inputs.index.device)
        for picks in rows.split(self.size):
            yield self.samples.inputs.gather(picks), self.samples.labels[picks]
