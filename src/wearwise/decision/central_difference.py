"""A gradient without noise: what the decisions on either side of the prediction cost."""

from functools import cached_property

import torch
from torch import Tensor

from wearwise.decision.estimators import ESTIMATORS
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.models.heads.empirical import Empirical


@ESTIMATORS.register("central_difference")
class CentralDifference(MonteCarlo):
    """`(L(theta + s) - L(theta - s)) / 2` for each column `s` of Sigma, as a gradient.

    Under an empirical head, it decides as if the life were certain to be the mean of the draws.
    """

    def moment(
        self, theta: Tensor, excess: Tensor, generator: torch.Generator, chunk: int
    ) -> Tensor:
        steps = torch.eye(self.sigma.shape[1], dtype=theta.dtype, device=theta.device)
        above, below = self.excess_at(theta, excess, torch.cat([steps, -steps])).chunk(2, dim=1)
        return (above - below) / 2

    def choose(self, theta: Tensor) -> Tensor:
        if not isinstance(self.head, Empirical):
            return super().choose(theta)
        return self._for_sure_lives.to(theta.device)[self.head.bin_of(theta.mean(-1))]

    @cached_property
    def _for_sure_lives(self) -> Tensor:
        """(bins) the policy's decision for a life that is sure to fall in each."""
        support = self.policy.problem.support
        return self.policy(torch.eye(len(support), device=support.device))
