"""The paper's head: a Weibull density, taken at the middle of each bin."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import softplus

from wearwise.models.heads import HEADS, Head

FLOOR = 1e-3
# Outside this range, exp() is extended linearly. Above it a bin has no probability either way, but
# its gradient stays finite and points the right way. Below it exp() is slow.
EXPONENTS = (-40.0, 20.0)


@HEADS.register("weibull")
class Weibull(Head):
    """theta = (scale, shape), with the scale in the user's unit of time.

    Args:
        horizon: how far ahead life is predicted; by default the paper's 150.
        bins: the number of equal bins that the horizon is cut into; by default 150.

    >>> pmf = Weibull().pmf(torch.tensor([[100.0, 15.0]]))  # (batch, 2) -> (batch, bins)
    >>> pmf.shape, pmf.argmax().item()
    (torch.Size([1, 150]), 99)
    """

    names: tuple[str, ...] = ("scale", "shape")

    def forward(self, raw: Tensor) -> Tensor:
        # An untrained network must already predict plausible lives: with a bare softplus, a few
        # hundred steps do not reach them.
        scale, shape = softplus(raw).unbind(-1)
        return torch.stack([(100 * scale + 0.1) * self.unit, 5 * shape + 0.5], dim=-1)

    def log_density(self, theta: Tensor) -> Tensor:
        scale, shape = theta.unsqueeze(-2).unbind(-1)
        log_scale = scale.clamp_min(FLOOR * self.unit).log()
        log_time = self.midpoints.to(theta.dtype).log()
        return _LogDensity.apply(log_time, log_scale, shape.clamp_min(FLOOR))


class _LogDensity(torch.autograd.Function):
    """`t - log(time) - exp(t)`, with `t = shape * log(time / scale)`.

    Left to autograd, its passes over every bin cost more than a small network does.
    """

    @staticmethod
    def forward(ctx: Any, log_time: Tensor, log_scale: Tensor, shape: Tensor) -> Tensor:
        log_ratio = log_time - log_scale
        exponent = log_ratio * shape
        bounded = exponent.clamp(*EXPONENTS)
        hazard = bounded.exp()
        ctx.save_for_backward(log_ratio, hazard, shape)
        beyond = bounded.sub_(exponent).sub_(1)
        return exponent.sub_(log_time).addcmul_(hazard, beyond)

    @staticmethod
    def backward(ctx: Any, *grad_outputs: Tensor) -> tuple[None, Tensor, Tensor]:
        log_ratio, hazard, shape = ctx.saved_tensors
        grad = torch.addcmul(grad_outputs[0], grad_outputs[0], hazard, value=-1)
        by_log_scale = -shape * grad.sum(-1, keepdim=True)
        return None, by_log_scale, grad.mul_(log_ratio).sum(-1, keepdim=True)
