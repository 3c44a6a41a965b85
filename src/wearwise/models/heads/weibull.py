"""The paper's head: a Weibull density, taken at the middle of each bin."""

import torch
from torch import Tensor
from torch.nn.functional import softplus

from wearwise.models.heads import HEADS, Head

FLOOR = 1e-3
# Past this exponent exp() goes on along its tangent. Such bins have no probability either way,
# but they keep their order, and their gradient stays finite and points the right way.
_LARGEST_EXPONENT = 20.0


@HEADS.register("weibull")
class Weibull(Head):
    """theta = (scale, shape), with the scale in the user's unit of time."""

    names: tuple[str, ...] = ("scale", "shape")

    def forward(self, raw: Tensor) -> Tensor:
        # An untrained network must already predict plausible lives: with a bare softplus, a few
        # hundred steps do not reach them.
        scale, shape = softplus(raw).unbind(-1)
        return torch.stack([(100 * scale + 0.1) * self.unit, 5 * shape + 0.5], dim=-1)

    def log_density(self, theta: Tensor) -> Tensor:
        scale, shape = theta.unsqueeze(-2).unbind(-1)
        log_time = self.midpoints.to(theta.dtype).log()
        exponent = (log_time - scale.clamp_min(FLOOR * self.unit).log()) * shape.clamp_min(FLOOR)
        bounded = exponent.clamp_max(_LARGEST_EXPONENT)
        return exponent - log_time - bounded.exp() * (exponent - bounded + 1)
