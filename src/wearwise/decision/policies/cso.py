"""Contextual stochastic optimisation."""

from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy, by_rows
from wearwise.decision.problem import Problem

_SOFTNESS = 0.1  # The temperature of a softmin of costs, as a share of the least.


@POLICIES.register("cso")
class Cso(Policy):
    """The decision with the least expected cost; the earlier one of a tie.

    Args:
        problem: the decisions to pick from, and their costs.

    >>> import torch
    >>> pmf = torch.eye(150)[[12, 40]]  # (batch, bins): lives that are sure to be 12 and 40.
    >>> Cso(Problem(slots=[0, 10, 20]))(pmf)  # (batch) the index of a slot
    tensor([1, 2])
    """

    regrets: Tensor

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Regret orders slots as cost does. Where slots cost the same it is exactly zero, so that
        # rounding cannot break the tie.
        costs = problem.cost_table()
        self.register_buffer("regrets", costs - costs.amin(-1, keepdim=True), persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        regrets = self.regrets.to(pmf.dtype)
        return by_rows(lambda rows: (rows @ regrets).argmin(-1), pmf, regrets.shape[1])

    def lateness(self, pmf: Tensor) -> Tensor:
        """The mean slot under a softmin of the costs, since the cheapest slot can jump far."""
        costs = self.problem.expected_costs(pmf)
        temperature = (_SOFTNESS * costs.detach().amin(-1, keepdim=True).abs()).clamp_min(1e-9)
        return ((-costs / temperature).softmax(-1) * self.problem.min_life).sum(-1)
