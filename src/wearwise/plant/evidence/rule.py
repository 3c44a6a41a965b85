"""What a plan follows: a model, an alarm, a calendar, or the plant's own practice."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from wearwise.plant.evidence.signals import Signal

# How much each source of slots changes for a plant. A model or a score changes most.
_RANKS = {"practice": 0, "run_to_failure": 1, "fixed_age": 2, "alarm": 3}


def order_span(lead_time: float, interval: float) -> float:
    """How far an order must look ahead: the part's way here, the wait for the next chance to order,
    and the interval before a failure in which a unit is due.
    """
    return lead_time + 2 * interval


@dataclass(frozen=True)
class Terms:
    """What the user allows a plan to do. Four fields are the config keys of the same names.

    Attributes:
        any_day: an age limit is booked on the very row, since the user set no slots of their own.
    """

    keep_practice: bool | None = None
    max_age: float | None = None
    explore: float = 0.0
    any_day: bool = True
    catch: float | None = None


@dataclass(frozen=True)
class Rule:
    """What a plan follows.

    Attributes:
        source: where slots come from. `practice` adds nothing to what the plant does today.
        limit: the age of `fixed_age`, the risk at which `renewal` replaces, or the alarm's level.
            For a group that carries on with a calendar, it is that calendar's age.
        risks: the stage whose model gives risks and lives; `age` where the sensors tell nothing.
        ends: the quantiles of that model between which 90% of held-out lives fell.
        why: the evidence for the choice, as a clause.
        doubt: a warning that plans by this rule carry.
        order_by, order_limit: with a lead time, what calls for a spare part, and at which value.
        signal: what an alarm watches.
        forecast_limit: beside an alarm, the model's risk by which later replacements are forecast.
        alarm_risk: the least risk that is stated past the alarm's level. It makes up for the
            failures there that the model did not expect on held-out units.
        age_limit: no unit is planned past this age, whatever its readings.
        at_ceiling: that limit is there only because the records reach no further.
        joins_below: a component joins a stop of its machine if its expected life is under this.
        keeps_practice: the plant's present replacements go on beside the plan.
        groups: the rule of each group of machines, if there are several. The other fields then
            sum those up. Only `risks`, `ends` and `joins_below` hold for all of them.
    """

    source: Literal[
        "eto", "ieo", "high_score", "low_score", "alarm", "fixed_age", "run_to_failure", "practice"
    ]
    limit: float | None = None
    risks: Literal["eto", "age"] = "eto"
    why: str = ""
    doubt: str = ""
    ends: tuple[float, float] = (0.05, 0.95)
    order_by: Literal["risk", "age", "stock", "need"] | None = None
    order_limit: float | None = None
    signal: Signal | None = None
    forecast_limit: float | None = None
    alarm_risk: float = 0.0
    age_limit: float | None = None
    at_ceiling: bool = False
    joins_below: float = 0.0
    keeps_practice: bool = False
    groups: dict[str, "Rule"] = field(default_factory=dict)

    @classmethod
    def of_groups(cls, groups: Mapping[str, "Rule"]) -> "Rule":
        """The groups' rules as one, which is named after the one that changes most."""
        rules = groups.values()
        main = max(rules, key=lambda rule: _RANKS.get(rule.source, len(_RANKS)))
        youngest = min(rule.oldest for rule in rules)
        return replace(
            main,
            age_limit=youngest if math.isfinite(youngest) else None,
            at_ceiling=any(rule.at_ceiling for rule in rules),
            keeps_practice=any(rule.keeps_practice and not rule.books_a_calendar for rule in rules),
            groups=dict(groups),
        )

    def of(self, group: str) -> "Rule":
        """The rule for one group of machines."""
        return self.groups.get(group, self)

    def map(self, change: Callable[["Rule"], "Rule"]) -> "Rule":
        """This rule with a `change` made to it, and to that of each group."""
        return replace(change(self), groups={n: change(rule) for n, rule in self.groups.items()})

    @property
    def books_a_calendar(self) -> bool:
        """Whether plans list the replacements of the plant's own calendar."""
        return self.source == "practice" and self.limit is not None

    @property
    def uses_model(self) -> bool:
        return self.source in ("eto", "ieo", "high_score", "low_score")

    @property
    def goes_by_risk(self) -> bool:
        """Whether a model's risk gives slots: all of them, or an alarm's forecasts."""
        return self.uses_model or self.forecast_limit is not None

    @property
    def risk_limit(self) -> float | None:
        return self.limit if self.uses_model else self.forecast_limit

    @property
    def oldest(self) -> float:
        """The age at which a plan replaces a unit at the latest."""
        calendar = self.limit if self.books_a_calendar else None
        return min(self.age_limit or math.inf, calendar or math.inf)

    @property
    def source_words(self) -> str:
        """Where slots come from, as a noun phrase, in the data's own unit of time."""
        return {
            "eto": "the model trained to predict life (ETO)",
            "ieo": "the model tuned on its own costs (IEO)",
            "high_score": f"a score of {self.limit or 0:.5g} or more",
            "low_score": f"a score of {-(self.limit or 0):.5g} or less",
            "alarm": f"an alarm when {self.signal and self.signal.reaches(self.limit or 0)}",
            "fixed_age": f"age alone, with replacement at {self.limit or 0:.10g}",
            "run_to_failure": "replacement on failure only",
            "practice": "your present practice",
        }[self.source]

    @property
    def words(self) -> str:
        """The whole rule as a noun phrase."""
        if self.groups:
            return "; ".join(f"for {name}, {rule.words}" for name, rule in self.groups.items())
        text = self.source_words
        if self.age_limit is not None and self.source != "fixed_age":
            text += f", up to age {self.age_limit:.10g}"
        if self.keeps_practice and self.source != "practice":
            text += ", on top of your present replacements"
        return text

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
