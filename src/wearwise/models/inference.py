"""Runs a model over many windows: in eval mode, and in pieces of bounded size."""

from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.data.folds import FOLDS
from wearwise.models.ordinary import evaluating
from wearwise.models.predictor import Predictor

# Rows of all models at once, which fit a CPU's cache or fill a GPU.
_CPU_ROWS, _GPU_ROWS = 2048, 65536
# Rows of one ordinary module at once. It is fixed, since another size could round differently.
_MODULE_ROWS = 512
# Those counts are for rows of up to this many inputs. Wider rows come in smaller chunks.
_USUAL_WIDTH = 512


def chunks(theta_like: Tensor, count: int) -> Iterator[slice]:
    """Slices of `count` windows, for a tensor whose first axis is the seeds."""
    return _slices(count, (_GPU_ROWS if theta_like.is_cuda else _CPU_ROWS) // len(theta_like))


def model_chunks(model: Predictor, count: int, width: int) -> Iterator[slice]:
    """Slices of `count` windows, of `width` inputs each, that the model can take at once."""
    rows = (_GPU_ROWS if model.head.midpoints.is_cuda else _CPU_ROWS) // model.models
    if model.ordinary_modules:
        rows = _MODULE_ROWS
    return _slices(count, rows * _USUAL_WIDTH // max(width, _USUAL_WIDTH))


def _slices(count: int, size: int) -> Iterator[slice]:
    size = max(64, size)
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


def _in_pieces(
    function: Callable[[Tensor], Tensor], model: Predictor, inputs: Inputs, picks: Tensor
) -> Tensor:
    """(models, windows, ...) a method of `model`, for the inputs at (..., windows) `picks`."""
    with torch.no_grad(), evaluating(model):
        pieces = [
            function(inputs.windows(picks[..., chunk]).to(model.head.midpoints))
            for chunk in model_chunks(model, picks.shape[-1], inputs.width)
        ]
    return torch.cat(pieces, dim=1)


def _every(inputs: Inputs) -> Tensor:
    return torch.arange(len(inputs.index), device=inputs.index.device)


def predict(
    model: Predictor, inputs: Inputs, member: Tensor | None = None, each_replica: bool = False
) -> Tensor:
    """(seeds, windows, parameters) the prediction of each seed's ensemble.

    Args:
        member: (windows) each one's cross-validation fold, for out-of-fold predictions. Only the
            ensemble members that left that fold out then count.
        each_replica: do not average those members, but return each along the first axis.
    """
    if member is None or not len(member):
        return _in_pieces(model.combined, model, inputs, _every(inputs))
    # Each fold gets a queue of its own windows, padded with window 0 to a common length.
    belongs = member == torch.arange(FOLDS, device=member.device).unsqueeze(-1)
    place = belongs.cumsum(1).gather(0, member.unsqueeze(0)).squeeze(0) - 1
    queues = member.new_zeros(FOLDS, int(place.max()) + 1)
    queues[member, place] = torch.arange(len(member), device=member.device)
    raw = _in_pieces(model.raw, model, inputs, queues.repeat(model.models // FOLDS, 1))
    raw = raw.unflatten(0, (-1, FOLDS))[:, member, place]
    if each_replica or model.members == FOLDS:
        return model.head(raw)
    return model.head.combine(raw.unflatten(0, (-1, model.members // FOLDS)))


def predict_each(model: Predictor, inputs: Inputs) -> Tensor:
    """(models, windows, parameters) the prediction of each ensemble member of each seed."""
    return _in_pieces(lambda x: model(model.for_each_model(x)), model, inputs, _every(inputs))


def in_chunks(function: Callable[[Tensor], Tensor], theta: Tensor) -> Tensor:
    """`function` of (seeds, windows, parameters), without all windows' bins in memory at once."""
    return torch.cat([function(theta[:, chunk]) for chunk in chunks(theta, theta.shape[1])], dim=1)
