"""A policy's decision boundaries on a Weibull head, as curves in the plane of scale and shape."""

import math

import torch
from torch import Tensor, nn

from wearwise.decision.policies import Policy
from wearwise.decision.solutions import solved_once
from wearwise.models.heads.weibull import FLOOR, Weibull

# Shapes are tabulated evenly in log(1 + shape). Past the largest, the curves are flat.
_SHAPES = 384
_LARGEST_SHAPE = 400.0
_SPACING = math.log1p(_LARGEST_SHAPE) / (_SHAPES - 1)
_BISECTIONS = 10
# Stands for infinity, in 150ths of the horizon: finite, so that it can be interpolated.
_FAR = 1e5


class NotMonotoneError(ValueError):
    """The chosen slot falls somewhere as the scale grows, so curves do not describe the policy."""


class Boundaries(nn.Module):
    """For each slot j but the last, the scale `b_j(shape)` above which the choice passes it."""

    table: Tensor
    slope: Tensor

    def __init__(self, head: Weibull, policy: Policy) -> None:
        super().__init__()
        if not policy.problem.has_slots:
            raise NotMonotoneError("the decisions are not slots")
        table = solved_once(_trace, head, policy).to(head.midpoints.device, copy=True)
        self.register_buffer("table", table, persistent=False)
        self.register_buffer("slope", table.diff(dim=0, append=table[-1:]), persistent=False)

    def forward(self, shape: Tensor) -> Tensor:
        """(...) shapes -> (..., slots - 1) scales."""
        # A diverged seed brings NaN, which must not become an index.
        place = (shape.nan_to_num().clamp(0, _LARGEST_SHAPE).log1p() / _SPACING).flatten()
        row = place.long()
        scales = self.table.index_select(0, row)
        scales.addcmul_(self.slope.index_select(0, row), (place - row).unsqueeze(-1))
        return scales.unflatten(0, shape.shape)


def _trace(head: Weibull, policy: Policy) -> Tensor:
    """(shapes, slots - 1) boundaries: bracketed by a scan of scales, then bisected."""
    shapes = (torch.arange(_SHAPES, dtype=torch.float64) * _SPACING).expm1()

    def choose(scale: Tensor, shape: Tensor) -> Tensor:
        theta = torch.stack(torch.broadcast_tensors(scale, shape), dim=-1)
        choices = [policy(head.pmf(chunk)) for chunk in theta.flatten(end_dim=-2).split(1024)]
        return torch.cat(choices).view(theta.shape[:-1])

    scan = [
        torch.logspace(math.log10(FLOOR), 0, 6),
        torch.arange(2, 180, 2),
        torch.logspace(math.log10(180), math.log10(_FAR), 48),
    ]
    scales = torch.cat(scan).to(shapes) * head.unit
    choices = choose(scales, shapes.unsqueeze(-1))
    if (choices.diff(dim=1) < 0).any():
        raise NotMonotoneError("the policy's slot does not always rise with the scale")

    slots = torch.arange(len(policy.problem.slots) - 1)
    # (shapes, slots - 1) the index of the first scanned scale at which the choice passes each slot.
    passes = (choices.unsqueeze(-1) <= slots).sum(1)
    table = torch.where(passes == 0, -scales[-1], scales[-1])
    row, slot = ((passes > 0) & (passes < len(scales))).nonzero(as_tuple=True)
    if len(row):
        low, high = scales[passes[row, slot] - 1], scales[passes[row, slot]]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            passed = choose(middle, shapes[row]) > slot
            low, high = torch.where(passed, low, middle), torch.where(passed, middle, high)
        table[row, slot] = (low + high) / 2
    return table.float()
