"""A normalising flow on the log of life, for distributions that a Weibull does not fit."""

from typing import Annotated

import torch
from pydantic import Field, PositiveFloat
from torch import Tensor
from torch.nn.functional import pad

from wearwise.models.heads import HEADS, Head
from wearwise.models.heads.weibull import EXPONENTS, FLOOR, Weibull

# The first and last knot, between which a Weibull has 98% of its lives.
_KNOTS_FROM, _KNOTS_TO = -4.0, 2.0
_STEEPEST = 8.0  # The largest log slope, up or down.


@HEADS.register("flow")
class Flow(Head):
    """A Weibull whose log cumulative hazard, `x = shape * log(t / scale)`, is bent by a spline.

    The spline's slope is positive at evenly spaced knots, linear between them and constant outside.
    So the spline is quadratic and rises everywhere. The density is high where it is steep, and two
    steep stretches make two modes. With a shift of 0 and slopes of 1, this is the Weibull head.

    theta = (scale, shape, the spline's shift, the log of its slope at each knot).

    Args:
        spline_sigma: the standard deviation of the perturbation of the shift and of each log slope.
            It also multiplies that of the shape.
    """

    def __init__(
        self,
        horizon: float,
        bins: int,
        *,
        knots: Annotated[int, Field(ge=2, le=64)] = 8,
        spline_sigma: PositiveFloat = 0.1,
    ) -> None:
        super().__init__(horizon, bins)
        self.weibull = Weibull(horizon, bins)
        self.knots = knots
        self.spline_sigma = spline_sigma
        self.spacing = (_KNOTS_TO - _KNOTS_FROM) / (knots - 1)
        self.names = (*self.weibull.names, "shift", *(f"log_slope_{n + 1}" for n in range(knots)))

    def forward(self, raw: Tensor) -> Tensor:
        return torch.cat([self.weibull(raw[..., :2]), raw[..., 2:]], dim=-1)

    def log_density(self, theta: Tensor) -> Tensor:
        scale, shape, shift, log_slopes = theta.split([1, 1, 1, self.knots], dim=-1)
        log_time = self.midpoints.to(theta.dtype).log()
        x = (log_time - scale.clamp_min(FLOOR * self.unit).log()) * shape.clamp_min(FLOOR)
        bent, slope = self._spline(x, shift, log_slopes.clamp(-_STEEPEST, _STEEPEST).exp())
        # The density of log H is H exp(-H), and the change of variable brings the slope over t.
        bounded = bent.clamp(*EXPONENTS)
        return bent - bounded.exp() * (1 + bent - bounded) + slope.log() - log_time

    def _spline(self, x: Tensor, shift: Tensor, slopes: Tensor) -> tuple[Tensor, Tensor]:
        """(..., bins) the spline's value and slope at `x`, from (..., knots) slopes."""
        rises = pad((slopes[..., 1:] + slopes[..., :-1]) * (self.spacing / 2), (1, 0)).cumsum(-1)
        # The shift is that of the middle knot, so that a slope moves only its own side.
        middle = self.knots // 2
        heights = rises - rises[..., middle, None] + shift + (_KNOTS_FROM + middle * self.spacing)
        place = (x - _KNOTS_FROM) / self.spacing
        inside = place.clamp(0, self.knots - 1)
        # A diverged seed brings NaN, which must not become an index.
        knot = inside.detach().nan_to_num().long().clamp_max_(self.knots - 2)
        first = slopes.gather(-1, knot)
        past = inside - knot
        slope = torch.lerp(first, slopes[..., 1:].gather(-1, knot), past)
        risen = (first + slope) * past / 2 + slope * (place - inside)
        return torch.add(heights.gather(-1, knot), risen, alpha=self.spacing), slope

    def perturbation(self, sigma: Tensor) -> Tensor:
        # The spline sharpens a low shape, so the usual noise on it would move lives by a third.
        gentler = sigma * sigma.new_tensor([[1.0], [self.spline_sigma]])
        spline = self.spline_sigma * torch.eye(self.knots + 1).to(sigma)
        return torch.block_diag(self.weibull.perturbation(gentler), spline)
