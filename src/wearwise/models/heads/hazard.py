"""Wear and sudden failure, with no limit on how long a unit may live."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from wearwise.models.heads import HEADS, Head

# Above this range, exp() is extended linearly: failure is certain either way, and the gradient
# stays finite.
_EXPONENTS = (-40.0, 3.0)
_LEAST = 1e-30
_LEAST_SHAPE = 0.2
_SHOCK_SIGMA = 0.3  # Of the perturbation of the log shock.
_LOG2_E = math.log2(math.e)  # On a CPU, exp2 takes as little as a third of the time of exp.


@HEADS.register("hazard")
class Hazard(Head):
    """Cumulative hazard `H(t) = (t / scale)^shape + shock * t`, for a unit that is running now.

    theta = (scale, shape, log shock). The last bin holds every life that passes the horizon.
    """

    names = ("scale", "shape", "log_shock")
    given_survival = True
    link: Tensor
    stays_log: Tensor

    def __init__(self, horizon: float, bins: int) -> None:
        super().__init__(horizon, bins)
        self.horizon = horizon
        # The log of each parameter is linear in the network's output, and clamped.
        origin = torch.tensor([math.log(horizon), 0.7, -math.log(horizon)])
        slope = torch.tensor([1.0, 1, 2])
        below = torch.tensor([15, 2.2, 25])
        above = torch.tensor([15, 3.8, 8])
        link = torch.stack([origin, slope, origin - below, origin + above])
        self.register_buffer("link", link, persistent=False)
        self.register_buffer("stays_log", torch.tensor([False, False, True]), persistent=False)

    def forward(self, raw: Tensor) -> Tensor:
        origin, slope, least, most = self.link.to(raw.dtype).unbind()
        logs = torch.addcmul(origin, raw, slope).clamp(least, most)
        return torch.where(self.stays_log, logs, logs.exp())

    def combine(self, raw: Tensor) -> Tensor:
        """The ensemble's mean output, with the shock raised to keep the median short-term hazard.

        One member may put a short-term risk down to wear, and another to shocks. The plain mean of
        their outputs would have neither.
        """
        theta = super().combine(raw)
        soon = raw.new_full((1,), self.horizon / 50)
        # By sorting, since `median` along an axis has no deterministic form on CUDA.
        median = self.cumulative(self(raw), soon).sort(dim=1).values[:, (raw.shape[1] - 1) // 2]
        shortfall = (median - self.cumulative(theta, soon)).clamp_min(0) / soon
        return torch.cat([theta[..., :2], (theta[..., 2:].exp() + shortfall).log()], dim=-1)

    def start(self, rate: float) -> Tensor:
        log_failures = math.log(rate * self.horizon)  # Of the number expected within the horizon.
        return torch.tensor([-log_failures, 0, (log_failures - math.log(2)) / 2])

    def cumulative(self, theta: Tensor, times: Tensor) -> Tensor:
        """(..., 3) and (..., times) -> (..., times) H. It has no gradient for `times`."""
        return _CumulativeHazard.apply(theta, times)

    def first_bins(self, theta: Tensor, count: int) -> Tensor:
        cumulative, survival = self._at_starts(theta, count)
        # P(bin) = S * (1 - exp(-dH)). A difference of S would round a healthy unit's risks away.
        change = (cumulative[..., :-1] - cumulative[..., 1:]).clamp_max_(0).expm1_()
        return pad(change, (0, 1), value=-1.0).neg_() * survival

    def pmf(self, theta: Tensor) -> Tensor:
        return self.first_bins(theta, len(self.midpoints))

    def rough_pmf(self, theta: Tensor) -> Tensor:
        _, survival = self._at_starts(theta, len(self.midpoints))
        pmf = survival.clone()
        pmf[..., :-1].sub_(survival[..., 1:])
        return pmf

    def _at_starts(self, theta: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """(..., count) the cumulative hazard H and the survival S where the first bins start."""
        # A unit whose failure is on the next row fails within one step from now.
        starts = (self.midpoints[:count] - self.midpoints[0] - self.step).clamp_min(0)
        cumulative = self.cumulative(theta, starts.to(theta.dtype))
        return cumulative, (cumulative * -_LOG2_E).clamp_min_(math.log2(_LEAST)).exp2_()

    def log_density(self, theta: Tensor) -> Tensor:
        return self.pmf(theta).clamp_min(_LEAST).log()

    def perturbation(self, sigma: Tensor) -> Tensor:
        return torch.block_diag(super().perturbation(sigma), sigma.new_tensor([_SHOCK_SIGMA]))


class _CumulativeHazard(torch.autograd.Function):
    """Left to autograd, the many small operations of this formula took a fifth of a step."""

    @staticmethod
    def forward(ctx: Any, theta: Tensor, times: Tensor) -> Tensor:
        scale, shape, log_shock = theta.unsqueeze(-2).unbind(-1)
        scale = scale.clamp_min(_LEAST)
        shape = shape.clamp_min(_LEAST_SHAPE)
        shock = log_shock.exp()
        log_ratio = times.clamp_min(_LEAST).log_() - scale.log()
        exponent = (log_ratio * shape).clamp_min_(_EXPONENTS[0])
        bounded = exponent.clamp_max(_EXPONENTS[1])
        beyond = exponent.sub_(bounded)
        wear = bounded.mul_(_LOG2_E).exp2_()
        ctx.save_for_backward(scale, shape, shock, times, log_ratio, wear)
        return beyond.add_(1).mul_(wear).addcmul_(shock, times)

    @staticmethod
    def backward(ctx: Any, *grad_outputs: Tensor) -> tuple[Tensor, None]:
        scale, shape, shock, times, log_ratio, wear = ctx.saved_tensors
        by_exponent = grad_outputs[0] * wear
        by_theta = (
            by_exponent.sum(-1, keepdim=True).mul_(shape).div_(scale).neg_(),
            by_exponent.mul_(log_ratio).sum(-1, keepdim=True),
            (grad_outputs[0] * times).sum(-1, keepdim=True).mul_(shock),
        )
        return torch.cat(by_theta, dim=-1), None
