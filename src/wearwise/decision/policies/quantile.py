"""A limit on the risk of failure."""

from typing import Annotated

from pydantic import Field
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem


def latest_safe_slot(risks: Tensor, alpha: float | Tensor) -> Tensor:
    """(..., slots) failure risks -> (...) the last slot within `alpha`, or else the first."""
    return ((risks <= alpha).sum(-1) - 1).clamp_min(0)


@POLICIES.register("quantile")
class Quantile(Policy):
    """The latest slot z with P(Y < z) <= alpha; the first slot if there is none."""

    def __init__(
        self, problem: Problem, *, alpha: Annotated[float, Field(gt=0, lt=1)] = 0.01
    ) -> None:
        super().__init__(problem)
        self.alpha = alpha

    def forward(self, pmf: Tensor) -> Tensor:
        return latest_safe_slot(self.problem.failure_risks(pmf), self.alpha)

    def accepts(self, pmf: Tensor, choice: Tensor) -> Tensor:
        return self(pmf)
