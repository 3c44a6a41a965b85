"""What a way of scheduling would have cost on units whose lives are on record."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.costs import Costs
from wearwise.data.folds import Folds, for_each_unit
from wearwise.fleet import Bools, Fleet, Floats, Ints


@dataclass(frozen=True, eq=False)
class Ledger:
    """(units) how each life ended, and its time on record until then.

    A censored unit whose record ends first adds its time and no cost: it is never a failure.
    `spares` is what its part cost by waiting, or by being waited for.
    """

    replaced: Bools
    failed: Bools
    served: Floats
    spares: Floats | float = 0.0

    def spent(self, costs: Costs) -> Floats:
        ended = costs.preventive * self.replaced + costs.corrective * self.failed
        return ended.astype(float) + self.spares

    def rate(self, costs: Costs, units: Bools | slice = slice(None)) -> float:
        """The cost of each unit of time."""
        return float(self.spent(costs)[units].sum() / max(self.served[units].sum(), 1e-9))


@dataclass(frozen=True, eq=False)
class Inspections:
    """A fleet that is inspected at `rows`, with (units) `folds` to choose and to judge by."""

    fleet: Fleet
    rows: Ints
    folds: Ints
    crossed: bool = False

    def for_each_unit(self, find: Callable[[Folds], Floats | float]) -> Floats:
        """(units) what `find` gives, each time from the folds that may choose for the unit."""
        return for_each_unit(find, self.folds if self.crossed else len(self.folds))

    @cached_property
    def unit(self) -> Ints:
        return self.fleet.unit_of_row[self.rows]

    @cached_property
    def ages(self) -> Floats:
        return self.fleet.cycles[self.rows]

    @cached_property
    def entry(self) -> Floats:
        """(units) the age at which each record starts. Time before it was not seen to be served."""
        return self.fleet.first_cycle - self.fleet.step

    @cached_property
    def last(self) -> Bools:
        """(rows) whether an inspection is its unit's last."""
        return np.diff(self.unit, append=-1) != 0

    def replacement_ages(self, acts: Bools, delay: Floats | float = 0.0) -> Floats:
        """(units) when each is replaced, `delay` after the first inspection that `acts`, or inf."""
        ages = np.full(len(self.fleet.units), np.inf)
        np.minimum.at(ages, self.unit[acts], (self.ages + delay)[acts])
        return ages

    def ledger(self, ages: Floats) -> Ledger:
        lives = self.fleet.lives
        replaced = ages < lives - 1e-9
        return Ledger(replaced, self.fleet.failed & ~replaced, np.minimum(ages, lives) - self.entry)
