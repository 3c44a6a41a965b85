"""The rule that each unit follows: the run's, or that of the unit's group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearwise.fleet import Bools, Fleet, Ints
from wearwise.plant.evidence.rule import Rule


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
