"""What a plan follows: a policy on one of the models, or a calendar."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from wearwise.decision.policies import Policy
from wearwise.decision.policies.renewal import Renewal


@dataclass(frozen=True)
class Rule:
    """Attributes:
    source: where slots come from.
    limit: the age of `fixed_age`, or the risk at which `renewal` replaces.
    risks: the stage whose model gives risks and lives; `age` where the sensors tell nothing.
    ends: the quantiles of that model between which 90% of held-out lives fell.
    why: the evidence for the choice, as a clause.
    doubt: a warning that plans by this rule carry.
    """

    source: Literal["eto", "ieo", "fixed_age", "run_to_failure"]
    limit: float | None = None
    risks: Literal["eto", "age"] = "eto"
    why: str = ""
    doubt: str = ""
    ends: tuple[float, float] = (0.05, 0.95)

    @property
    def uses_model(self) -> bool:
        return self.source in ("eto", "ieo")

    @property
    def words(self) -> str:
        return {
            "eto": "the model trained to predict life (ETO)",
            "ieo": "the model tuned on its own costs (IEO)",
            "fixed_age": f"age alone, replacing at {self.limit or 0:.10g}",
            "run_to_failure": "leaving the fleet be, and replacing on failure",
        }[self.source]

    def book(self, policy: Policy, pmf: Tensor, ages: Tensor) -> Tensor:
        """(units) slots, from the `source` model's (units, bins) probabilities or (units) ages."""
        slots = policy.problem.slots
        if self.uses_model:
            return policy(pmf, self.limit) if isinstance(policy, Renewal) else policy(pmf)
        age = torch.inf if self.limit is None else self.limit * (1 - 1e-6)
        return (ages.unsqueeze(-1) + slots < age).sum(-1).clamp_max(len(slots) - 1)
