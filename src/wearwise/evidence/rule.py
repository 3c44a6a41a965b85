"""What a plan follows: a policy on one of the models, or a calendar."""

import math
from dataclasses import dataclass
from typing import Literal


def order_span(lead_time: float, interval: float) -> float:
    """How far an order must look ahead: the part's way here, the wait for the next chance to order,
    and the interval before a failure in which a unit is due.
    """
    return lead_time + 2 * interval


@dataclass(frozen=True)
class Rule:
    """Attributes:
    source: where slots come from.
    limit: the age of `fixed_age`, or the risk at which `renewal` replaces.
    risks: the stage whose model gives risks and lives; `age` where the sensors tell nothing.
    ends: the quantiles of that model between which 90% of held-out lives fell.
    why: the evidence for the choice, as a clause.
    doubt: a warning that plans by this rule carry.
    order_by, order_limit: with a lead time, what calls for a spare part, and at which value.
    """

    source: Literal["eto", "ieo", "fixed_age", "run_to_failure"]
    limit: float | None = None
    risks: Literal["eto", "age"] = "eto"
    why: str = ""
    doubt: str = ""
    ends: tuple[float, float] = (0.05, 0.95)
    order_by: Literal["risk", "age", "stock", "need"] | None = None
    order_limit: float | None = None

    @property
    def uses_model(self) -> bool:
        return self.source in ("eto", "ieo")

    @property
    def words(self) -> str:
        return {
            "eto": "the model trained to predict life (ETO)",
            "ieo": "the model tuned on its own costs (IEO)",
            "fixed_age": f"age alone, with replacement at {self.limit or 0:.10g}",
            "run_to_failure": "replacement on failure only",
        }[self.source]

    @property
    def order_threshold(self) -> float:
        always = -math.inf if self.order_by == "stock" else math.inf
        return always if self.order_limit is None else self.order_limit

    @property
    def order_words(self) -> str:
        return {
            "risk": "when the model's risk reaches a limit",
            "age": f"at age {self.order_threshold:.10g}",
            "stock": "so that one is always in stock",
            "need": "only when they are needed",
        }[self.order_by or "need"]
