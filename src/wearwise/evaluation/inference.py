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


@torch.no_grad()
def predict(model: Predictor, inputs: Inputs) -> Tensor:
    """(seeds, windows, parameters)."""
    weight = next(model.parameters())
    picks = torch.arange(len(inputs.index), device=weight.device)
    parts = (inputs.gather(picks[chunk]) for chunk in chunks(weight, len(picks)))
    return torch.cat([model(x.expand(len(weight), -1, -1)) for x in parts], dim=1)


def in_chunks(function: Callable[[Tensor], Tensor], theta: Tensor) -> Tensor:
    """`function` of (seeds, windows, parameters), without all windows' bins in memory at once."""
    return torch.cat([function(theta[:, chunk]) for chunk in chunks(theta, theta.shape[1])], dim=1)
