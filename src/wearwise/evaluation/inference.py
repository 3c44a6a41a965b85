"""Runs a model over many windows, in pieces of bounded size."""

from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.models.predictor import Predictor


def chunks(theta_like: Tensor, count: int) -> Iterator[slice]:
    """Slices of `count` windows, such that seeds x windows fit a cache, or fill a GPU."""
    size = max(64, (65536 if theta_like.is_cuda else 2048) // len(theta_like))
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


def _pieces(model: Predictor, inputs: Inputs) -> Iterator[tuple[slice, Tensor]]:
    weight = next(model.parameters())
    picks = torch.arange(len(inputs.index), device=inputs.index.device)
    return (
        (chunk, inputs.gather(picks[chunk]).to(weight.device))
        for chunk in chunks(weight, len(picks))
    )


@torch.no_grad()
def predict(model: Predictor, inputs: Inputs, member: Tensor | None = None) -> Tensor:
    """(seeds, windows, parameters) by each window's `member`, or by the mean of all members."""
    parts = [
        model.combined(x, None if member is None else member[chunk])
        for chunk, x in _pieces(model, inputs)
    ]
    return torch.cat(parts, dim=1)


@torch.no_grad()
def predict_each(model: Predictor, inputs: Inputs) -> Tensor:
    """(models, windows, parameters) by every member of every seed."""
    models = len(next(model.parameters()))
    return torch.cat([model(x.expand(models, -1, -1)) for _, x in _pieces(model, inputs)], dim=1)


def in_chunks(function: Callable[[Tensor], Tensor], theta: Tensor) -> Tensor:
    """`function` of (seeds, windows, parameters), without all windows' bins in memory at once."""
    return torch.cat([function(theta[:, chunk]) for chunk in chunks(theta, theta.shape[1])], dim=1)
