"""Wear and sudden failure, with no limit on how long a unit may live."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from wearwise.models.heads import HEADS, Head

# Above this exponent the hazard goes on along its tangent: failure is certain either way, and the
# gradient stays finite.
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
        # The log of each parameter is a line in the network's output, between two bounds.
        origin = torch.tensor([math.log(horizon), 0.7, -math.log(horizon)])
        slope, below, above = torch.tensor([[1, 1, 2], [15, 2.2, 25], [15, 3.8, 8]])
        link = torch.stack([origin, slope, origin - below, origin + above])
        self.register_buffer("link", link, persistent=False)
        self.register_buffer("stays_log", torch.tensor([False, False, True]), persistent=False)

    def forward(self, raw: Tensor) -> Tensor:
        origin, slope, least, most = self.link.to(raw.dtype).unbind()
        logs = torch.addcmul(origin, raw, slope).clamp(least, most)
        return torch.where(self.stays_log, logs, logs.exp())

    def combine(self, raw: Tensor) -> Tensor:
        """The mean of the members' outputs, with a shock that keeps their median near risk.

        One member may put a near risk down to wear, and another to shocks. The plain mean of their
        outputs would have neither.
        """
        theta, soon = super().combine(raw), raw.new_full((1,), self.horizon / 50)
        # By sorting, since `median` along an axis has no deterministic form on CUDA.
        wanted = self.cumulative(self(raw), soon).sort(dim=1).values[:, (raw.shape[1] - 1) // 2]
        lost = (wanted - self.cumulative(theta, soon)).clamp_min(0) / soon
        return torch.cat([theta[..., :2], (theta[..., 2:].exp() + lost).log()], dim=-1)

    def start(self, rate: float) -> Tensor:
        in_a_horizon = math.log(rate * self.horizon)
        return torch.tensor([-in_a_horizon, 0, (in_a_horizon - math.log(2)) / 2])

    def cumulative(self, theta: Tensor, times: Tensor) -> Tensor:
        """(..., 3) and (..., times) -> (..., times) H. It has no gradient for `times`."""
        return _CumulativeHazard.apply(theta, times)

    def first_bins(self, theta: Tensor, count: int) -> Tensor:
        before, alive = self._at_starts(theta, count)
        # A difference of `alive` would round the small risks of a healthy unit away.
        lost = (before[..., :-1] - before[..., 1:]).clamp_max_(0).expm1_()
        return pad(lost, (0, 1), value=-1.0).neg_() * alive

    def pmf(self, theta: Tensor) -> Tensor:
        return self.first_bins(theta, len(self.midpoints))

    def rough_pmf(self, theta: Tensor) -> Tensor:
        alive = self._at_starts(theta, len(self.midpoints))[1]
        pmf = alive.clone()
        pmf[..., :-1].sub_(alive[..., 1:])
        return pmf

    def _at_starts(self, theta: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """(..., count) H at the start of each of the first bins, and the chance of reaching it."""
        # A unit whose failure is on the next row fails within one step from now.
        starts = (self.midpoints[:count] - self.midpoints[0] - self.step).clamp_min(0)
        before = self.cumulative(theta, starts.to(theta.dtype))
        return before, (before * -_LOG2_E).clamp_min_(math.log2(_LEAST)).exp2_()

    def log_density(self, theta: Tensor) -> Tensor:
        return self.pmf(theta).clamp_min(_LEAST).log()

    def perturbation(self, sigma: Tensor) -> Tensor:
        return torch.block_diag(super().perturbation(sigma), sigma.new_tensor([_SHOCK_SIGMA]))


class _CumulativeHazard(torch.autograd.Function):
    """Left to autograd, the many small operations of this formula took a fifth of a step."""

    @staticmethod
    def forward(ctx: Any, theta: Tensor, times: Tensor) -> Tensor:
        scale, shape, log_shock = theta.unsqueeze(-2).unbind(-1)
        scale, shape = scale.clamp_min(_LEAST), shape.clamp_min(_LEAST_SHAPE)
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
