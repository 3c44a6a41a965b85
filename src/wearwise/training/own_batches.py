"""Checks the batches of a user's own loader, and gives them labels."""

import warnings
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor

from wearwise.data.lives import LifeLabels
from wearwise.data.samples import Labels
from wearwise.errors import WearwiseError
from wearwise.timescale import Timescale

if TYPE_CHECKING:
    from wearwise.training.module import LifeModule

_FAR_BEYOND = 4  # horizons
_EXPECTED = (
    "batch: should be tensors (x, rul) or (x, rul, censored), with x of (batch, ...) and the "
    "others of (batch)"
)


def unpack(batch: Any, module: "LifeModule") -> tuple[Tensor, Any]:
    """The inputs and labels of any batch. That of a FleetDataModule needs no checks."""
    if isinstance(batch, tuple | list) and batch and isinstance(batch[-1], Labels | LifeLabels):
        return batch[0], batch[1]
    x, labels = _labelled(batch, module.timescale, module.problem.support.dtype)
    return as_windows(x, module.hparams["inputs"], module.hparams["window"]), labels


def _labelled(batch: Any, timescale: Timescale, dtype: torch.dtype) -> tuple[Tensor, Labels]:
    """The inputs and labels of `(x, rul)` or `(x, rul, censored)`."""
    is_sequence = isinstance(batch, tuple | list) and len(batch) in (2, 3)
    if not (is_sequence and all(isinstance(part, Tensor) for part in batch)):
        raise WearwiseError(f"{_EXPECTED}, but it was {_described(batch)}.")
    x, *columns = batch
    if x.dim() < 2 or any(part.shape not in ((len(x),), (len(x), 1)) for part in columns):
        raise WearwiseError(f"{_EXPECTED}, but it was {_described(batch)}.")
    rul = columns[0].flatten().to(dtype)
    wrong = rul[~(rul >= 0)]  # NaN too.
    if len(wrong):
        raise WearwiseError(f"batch: rul should be 0 or more, but it held {float(wrong[0]):g}.")
    if rul.median() > _FAR_BEYOND * timescale.horizon:
        warnings.warn(
            f"batch: most lives are far beyond the horizon of {timescale.horizon:g}, and are "
            f"labelled {timescale.cap:g}. Give from_network a horizon in the unit of rul.",
            stacklevel=1,
        )
    censored = columns[1].flatten() if columns[1:] else torch.zeros_like(rul)
    wrong = censored[(censored != 0) & (censored != 1)]
    if len(wrong):
        raise WearwiseError(f"batch: censored should be 0 or 1, but it held {float(wrong[0]):g}.")
    return as_inputs(x, dtype), Labels.of_tensors(rul, censored.bool(), timescale)


def as_inputs(x: Any, dtype: torch.dtype) -> Tensor:
    """`x` in the module's precision. Whole numbers stay as they are, for an embedding."""
    if not isinstance(x, Tensor):
        raise WearwiseError(f"batch: should be a tensor x, or start with it, not {_described(x)}.")
    return x.to(dtype) if x.is_floating_point() else x


def as_windows(x: Tensor, inputs: int | None, window: int) -> Tensor:
    """(batch, ...) -> (batch, window, sensors), if the number of a row's `inputs` is known."""
    if inputs is None:
        return x
    if x.shape[1:] not in ((inputs,), (window, inputs // window)):
        raise WearwiseError(
            f"batch: x should be (batch, {window}, {inputs // window}) or (batch, {inputs}), "
            f"but it was {tuple(x.shape)}."
        )
    return x.reshape(-1, window, inputs // window)


def _described(value: Any) -> str:
    if isinstance(value, Tensor):
        return f"a tensor of {tuple(value.shape)}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_described, value[:6]))}]"
    return f"a {type(value).__name__}"
