"""The rule that each unit follows, which is the run's or its group's, and its age limit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.plant.evidence.exploration import LEAD_FACTOR, machine_hashes
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.planning.saved_model import ModelSpec


@dataclass(frozen=True, eq=False)
class UnitRules:
    """The distinct `rules`, and for each unit or decision point the `index` of its own."""

    rules: list[Rule]
    index: Ints

    @classmethod
    def of(cls, rule: Rule, fleet: Fleet) -> "UnitRules":
        index, names = pd.factorize(np.array(fleet.groups or [""] * len(fleet.units)))
        return cls([rule.of(name) for name in names], index)

    def select(self, units: Ints) -> "UnitRules":
        return UnitRules(self.rules, self.index[units])

    def each(self, value: Callable[[Rule], Any]) -> NDArray[Any]:
        """(units) a value of each one's rule."""
        return np.array([value(rule) for rule in self.rules])[self.index]

    def __iter__(self) -> Iterator[tuple[Rule, Bools]]:
        """Each rule, with the (units) that follow it."""
        for number, rule in enumerate(self.rules):
            yield rule, self.index == number


@dataclass(frozen=True)
class AgeLimits:
    """Each unit's age limit, and when it will reach it. Every array is (units).

    Attributes:
        age: by which each is to be replaced; inf if there is no limit.
        lead: whether it leads the fleet, and so may run past the ceiling.
        wait: the time from its last row to that replacement.
        slot: the index of the last slot that does not come after it.
    """

    age: Floats
    lead: Bools
    wait: Floats
    slot: Ints


def age_limits(rules: UnitRules, spec: ModelSpec, machines: list[str], ages: Floats) -> AgeLimits:
    oldest = rules.each(lambda r: r.oldest)
    slots = spec.timescale.slots
    step = spec.timescale.step
    lead = rules.each(lambda rule: rule.at_ceiling and spec.lead_below > 0)
    if lead.any():
        lead &= machine_hashes(machines) < spec.lead_below
    age = np.where(lead, np.minimum(LEAD_FACTOR * oldest, spec.terms.max_age or np.inf), oldest)
    wait = (np.floor((age - ages) / step + 1e-6) * step).clip(slots[0]).round(9)
    slot = np.searchsorted(slots, wait, side="right") - 1
    return AgeLimits(age, lead, wait if spec.terms.any_day else np.array(slots)[slot], slot)
