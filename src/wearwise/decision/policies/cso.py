"""Contextual stochastic optimisation."""

from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy


@POLICIES.register("cso")
class Cso(Policy):
    """The slot with the least expected cost; the earlier one of a tie."""

    def forward(self, pmf: Tensor) -> Tensor:
        return self.problem.expected_costs(pmf).argmin(-1)
