"""Contextual stochastic optimisation."""

from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem


@POLICIES.register("cso")
class Cso(Policy):
    """The slot with the least expected cost; the earlier one of a tie."""

    regrets: Tensor

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Regret orders slots as cost does. Where slots cost the same it is exactly zero, so that
        # rounding cannot break the tie.
        costs = problem.slot_costs(problem.support)
        self.register_buffer("regrets", costs - costs.amin(-1, keepdim=True), persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        return (pmf @ self.regrets.to(pmf.dtype)).argmin(-1)
