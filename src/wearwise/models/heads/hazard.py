"""Wear and sudden failure, with no limit on how long a unit may live."""

import math

import torch
from torch import Tensor

from wearwise.models.heads import HEADS, Head

# Above this exponent the hazard goes on along its tangent: failure is certain either way, and the
# gradient stays finite.
_EXPONENTS = (-40.0, 3.0)
_LEAST = 1e-30
_SHOCK_SIGMA = 0.3  # Of the perturbation of the log shock.


@HEADS.register("hazard")
class Hazard(Head):
    """Cumulative hazard `H(t) = (t / scale)^shape + shock * t`, for a unit that is running now.

    theta = (scale, shape, log shock). The last bin holds every life that passes the horizon.
    """

    names = ("scale", "shape", "log_shock")
    running = True

    def __init__(self, horizon: float, bins: int) -> None:
        super().__init__(horizon, bins)
        self.horizon = horizon

    def forward(self, raw: Tensor) -> Tensor:
        scale, shape, shock = raw.unbind(-1)
        theta = (
            scale.clamp(-15, 15).exp() * self.horizon,
            (shape + 0.7).clamp(-1.5, 4.5).exp(),
            (2 * shock).clamp(-25, 8) - math.log(self.horizon),
        )
        return torch.stack(theta, dim=-1)

    def combine(self, raw: Tensor) -> Tensor:
        """One member may put a near risk down to wear, and another to shocks. The mean of their
        outputs would have neither, so the shock makes up what is lost.
        """
        theta, soon = super().combine(raw), raw.new_full((1,), self.horizon / 50)
        wanted = self.cumulative(self(raw), soon).median(dim=1).values
        lost = (wanted - self.cumulative(theta, soon)).clamp_min(0) / soon
        return torch.cat([theta[..., :2], (theta[..., 2:].exp() + lost).log()], dim=-1)

    def start(self, rate: float) -> Tensor:
        in_a_horizon = math.log(rate * self.horizon)
        return torch.tensor([-in_a_horizon, 0, (in_a_horizon - math.log(2)) / 2])

    def cumulative(self, theta: Tensor, times: Tensor) -> Tensor:
        """(..., 3) and (..., times) -> (..., times) H."""
        scale, shape, log_shock = theta.unsqueeze(-2).unbind(-1)
        ratio = times.clamp_min(_LEAST).log() - scale.clamp_min(_LEAST).log()
        exponent = (shape.clamp_min(0.2) * ratio).clamp_min(_EXPONENTS[0])
        bounded = exponent.clamp_max(_EXPONENTS[1])
        return bounded.exp() * (1 + exponent - bounded) + log_shock.exp() * times

    def log_density(self, theta: Tensor) -> Tensor:
        # A unit whose failure is on the next row fails within one step from now.
        starts = (self.midpoints - self.midpoints[0] - self.step).clamp_min(0)
        before = self.cumulative(theta, starts.to(theta.dtype))
        fails = (-torch.expm1(-before.diff(dim=-1))).clamp_min(_LEAST).log()
        return (torch.nn.functional.pad(fails, (0, 1)) - before).clamp_min(math.log(_LEAST))

    def perturbation(self, sigma: Tensor) -> Tensor:
        return torch.block_diag(super().perturbation(sigma), sigma.new_tensor([_SHOCK_SIGMA]))
