"""A mixture of Weibulls, for fleets with several fault modes."""

from typing import Annotated

import torch
from pydantic import Field, PositiveFloat
from torch import Tensor

from wearwise.models.heads import HEADS, Head
from wearwise.models.heads.weibull import EXPONENTS, Weibull


@HEADS.register("mixture")
class WeibullMixture(Head):
    """theta = each component's (scale, shape), then each component's log weight."""

    def __init__(
        self,
        horizon: float,
        bins: int,
        *,
        components: Annotated[int, Field(ge=2, le=16)] = 2,
        weight_sigma: PositiveFloat = 0.5,
    ) -> None:
        super().__init__(horizon, bins)
        self.weibull = Weibull(horizon, bins)
        self.components = components
        self.weight_sigma = weight_sigma
        numbers = range(1, components + 1)
        self.names = (
            *(f"{name}_{n}" for n in numbers for name in self.weibull.names),
            *(f"logit_{n}" for n in numbers),
        )

    def _split(self, theta: Tensor) -> tuple[Tensor, Tensor]:
        pairs, logits = theta.split([2 * self.components, self.components], dim=-1)
        return pairs.unflatten(-1, (self.components, 2)), logits

    def forward(self, raw: Tensor) -> Tensor:
        pairs, logits = self._split(raw)
        # Components start apart, so that they take on different roles.
        apart = torch.linspace(-0.5, 0.5, self.components, device=raw.device).unsqueeze(-1)
        return torch.cat([self.weibull(pairs + apart).flatten(-2), logits], dim=-1)

    def log_density(self, theta: Tensor) -> Tensor:
        pairs, logits = self._split(theta)
        parts = self.weibull.log_pmf(pairs) + logits.unsqueeze(-1)
        # This is logsumexp, which is several times slower where exp() underflows.
        largest = parts.detach().amax(-2, keepdim=True)
        return (parts - largest).clamp_min(EXPONENTS[0]).exp().sum(-2).log() + largest.squeeze(-2)

    def pmf(self, theta: Tensor) -> Tensor:
        pairs, logits = self._split(theta)
        return (self.weibull.pmf(pairs) * logits.softmax(-1).unsqueeze(-1)).sum(-2)

    def perturbation(self, sigma: Tensor) -> Tensor:
        weights = self.weight_sigma * torch.eye(self.components).to(sigma)
        return torch.block_diag(*[self.weibull.perturbation(sigma)] * self.components, weights)
