"""Runs a model over many windows, in pieces of bounded size."""

from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.data.folds import FOLDS
from wearwise.models.predictor import Predictor


def chunks(theta_like: Tensor, count: int) -> Iterator[slice]:
    """Slices of `count` windows, such that seeds x windows fit a cache, or fill a GPU."""
    size = max(64, (65536 if theta_like.is_cuda else 2048) // len(theta_like))
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


def _pieces(model: Predictor, inputs: Inputs) -> Iterator[Tensor]:
    weight = next(model.parameters())
    picks = torch.arange(len(inputs.index), device=inputs.index.device)
    return (inputs.gather(picks[chunk]).to(weight.device) for chunk in chunks(weight, len(picks)))


@torch.no_grad()
def predict(
    model: Predictor, inputs: Inputs, member: Tensor | None = None, each_replica: bool = False
) -> Tensor:
    """(seeds, windows, parameters) by the mean of each seed's members.

    Args:
        member: (windows) each one's fold. Only the members that never saw that fold then count.
        each_replica: return those members one by one, as if they were seeds.
    """
    if member is None or not len(member):
        return torch.cat([model.combined(x) for x in _pieces(model, inputs)], dim=1)
    # Each fold gets a queue of its own windows, filled up with the first to a common length.
    weight = next(model.parameters())
    belongs = member == torch.arange(FOLDS, device=member.device).unsqueeze(-1)
    place = belongs.cumsum(1).gather(0, member.unsqueeze(0)).squeeze(0) - 1
    queues = member.new_zeros(FOLDS, int(place.max()) + 1)
    queues[member, place] = torch.arange(len(member), device=member.device)
    queues = queues.repeat(len(weight) // FOLDS, 1)
    parts = [
        model.network(inputs.gather(queues[:, chunk]).to(weight.device)).float()
        for chunk in chunks(weight, queues.shape[1])
    ]
    raw = torch.cat(parts, dim=1).unflatten(0, (-1, FOLDS))[:, member, place]
    if each_replica or model.members == FOLDS:
        return model.head(raw)
    return model.head.combine(raw.unflatten(0, (-1, model.members // FOLDS)))


@torch.no_grad()
def predict_each(model: Predictor, inputs: Inputs) -> Tensor:
    """(models, windows, parameters) by every member of every seed."""
    models = len(next(model.parameters()))
    return torch.cat([model(x.expand(models, -1, -1)) for x in _pieces(model, inputs)], dim=1)


def in_chunks(function: Callable[[Tensor], Tensor], theta: Tensor) -> Tensor:
    """`function` of (seeds, windows, parameters), without all windows' bins in memory at once."""
    return torch.cat([function(theta[:, chunk]) for chunk in chunks(theta, theta.shape[1])], dim=1)
