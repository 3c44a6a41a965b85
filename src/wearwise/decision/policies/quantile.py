"""A limit on the risk of failure."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy, UnsuitablePolicyError
from wearwise.decision.problem import Problem


def latest_safe_slot(problem: Problem, risks: Tensor, alpha: float | Tensor) -> Tensor:
    """(..., slots) risks -> (...) the last allowed slot within `alpha`, or else the first."""
    index = torch.arange(len(problem.slots), device=risks.device)
    safe = problem.bar(risks <= alpha, False)
    return torch.where(safe, index, problem.bar(index, len(index)).amin()).amax(-1)


@POLICIES.register("quantile")
class Quantile(Policy):
    """The latest slot z with P(Y < z) <= alpha; the first slot if there is none."""

    def __init__(
        self, problem: Problem, *, alpha: Annotated[float, Field(gt=0, lt=1)] = 0.01
    ) -> None:
        super().__init__(problem)
        if not problem.has_slots:
            raise UnsuitablePolicyError(
                "quantile picks the latest safe slot, and this problem's decisions are not slots."
            )
        self.alpha = alpha

    def forward(self, pmf: Tensor) -> Tensor:
        return latest_safe_slot(self.problem, self.problem.failure_risks(pmf), self.alpha)

    def accepts(self, pmf: Tensor, choice: Tensor) -> Tensor:
        return self(pmf)
