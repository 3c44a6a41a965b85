"""Replacement in service, where the plan is looked at again and again."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy, UnsuitablePolicyError
from wearwise.decision.problem import Problem


def log_hazard(risk: Tensor) -> Tensor:
    """The complementary log-log of a risk, on which small and large risks have similar errors."""
    return (-torch.log1p(-risk.clamp(1e-20, 1 - 1e-6))).log()


@POLICIES.register("renewal")
class Renewal(Policy):
    """The first slot at which the chance of failing before one more inspection reaches a limit.

    If there is none, the last slot, which means that the unit is not due.

    Args:
        limit: None leaves it to be tuned on the cost of whole lives. The textbook limit, from the
            costs alone, lies just above a healthy unit's risk where failures are rare, so that a
            small error would replace new units.
    """

    books_every_unit = False
    acts_on_risk = True

    def __init__(
        self, problem: Problem, *, limit: Annotated[float, Field(gt=0, lt=1)] | None = None
    ) -> None:
        super().__init__(problem)
        if not problem.is_standard:
            raise UnsuitablePolicyError(
                "renewal prices whole lives by costs.preventive and costs.corrective, and this "
                "problem has costs of its own."
            )
        self.fixed_limit = limit

    def forward(self, pmf: Tensor) -> Tensor:
        return self.choose_at(pmf, None)

    def choose_at(self, pmf: Tensor, limit: Tensor | float | None) -> Tensor:
        """A `limit` stands in for the policy's own. Above 1, it never replaces."""
        limit = (self.fixed_limit or torch.inf) if limit is None else limit
        passes = self.problem.interval_risks(pmf, self.problem.slots) >= limit
        passes[..., -1] = True
        return passes.to(torch.uint8).argmax(-1)

    def accepts(self, pmf: Tensor, choice: Tensor) -> Tensor:
        return choice
