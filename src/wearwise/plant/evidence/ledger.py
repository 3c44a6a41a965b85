"""How each life on record would have ended under one way of maintaining it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearwise.costs import Costs
from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.life_table import EXTRA, SERVED, AgeBands, Expected, LifeEnd


class Stratum(NamedTuple):
    """One group's part of a ledger. `share` is its share of the fleet's running time."""

    share: float
    counted: Bools
    bands: AgeBands
    age_limit: float


@dataclass(frozen=True, eq=False)
class Ledger:
    """The start and end of each life under one way of maintaining. Every array is (units).

    Attributes:
        entry, end: the ages between which each life is on record, under this way.
        ending: a `LifeEnd`, as the long-run cost counts it.
        replaced, failed: what the records alone show. This way replaced the unit before its record
            ended, or else the unit failed. They give `rate_on_record` and the counts.
        age_limit: no life runs past it.
        counted: whether a life enters the long-run cost.
        arrival: with a lead time, the age at which each life's spare part is on the shelf.
        strata: by group, where there are several. Each has a life table of its own, since the old
            lives of one group cannot stand for those of another.
    """

    entry: Floats
    end: Floats
    ending: Ints
    replaced: Bools
    failed: Bools
    age_limit: float
    counted: Bools
    bands: AgeBands
    costs: Costs
    arrival: Floats | None = None
    strata: dict[str, Stratum] = field(default_factory=dict)

    @cached_property
    def groups(self) -> dict[str, "Ledger"]:
        """For each group, the ledger in which only its lives count."""
        return {
            name: replace(self, counted=counted, bands=bands, age_limit=age_limit, strata={})
            for name, (_, counted, bands, age_limit) in self.strata.items()
        }

    @cached_property
    def served(self) -> Floats:
        return self.end - self.entry

    def table(self, group: Ints, groups: int) -> Floats:
        """(6, groups, bands) the life table of each (units) group. `EXTRA` is the spares."""
        bands = self.bands
        weight = self.counted.astype(float)

        def until(ages: Floats, ending: Ints | int = LifeEnd.UNSEEN) -> Floats:
            return bands.tally(ages, ending, weight, group, groups)

        whole = until(self.end, self.ending)
        table = whole - until(self.entry)
        if self.arrival is not None:
            shelved = whole[SERVED] - until(self.arrival.clip(self.entry, self.end))[SERVED]
            waited = (self.arrival - self.end).clip(0) * (self.ending != LifeEnd.UNSEEN) * weight
            table[EXTRA] = self.costs.holding * shelved
            table[EXTRA] += self.costs.stockout * bands.sums(self.end, waited, group, groups)
        return table

    def expected(self, units: Bools | None = None) -> Expected:
        """What a life comes to in the long run, by all `units` or some."""
        if self.strata:
            lives = [group.expected(units) for group in self.groups.values()]
            return Expected.of_mixture(lives, [stratum.share for stratum in self.strata.values()])
        others = np.zeros(len(self.end), np.int64) if units is None else (~units).astype(np.int64)
        return self.bands.expected(self.table(others, 2)[:, 0], self.age_limit)

    def share_reaching(self, age: float) -> float:
        """The long-run share of lives that are replaced for their age, at this one or later."""
        reached = (self.ending == LifeEnd.FOR_AGE) & (self.end >= age - 1e-9)
        # With every other end counted as a failure, what is left is the share that is sought.
        ending = np.where((self.ending == LifeEnd.UNSEEN) | reached, self.ending, LifeEnd.FAILED)
        return float(replace(self, ending=ending).expected().replaced)

    def rate(self, units: Bools | None = None) -> float:
        """The long-run cost of each unit of time."""
        return float(self.expected(units).rate(self.costs))

    def rate_on_record(self) -> float:
        """All that would have been spent while the records ran, over all their time."""
        costs = self.costs
        ended = self.replaced | self.failed
        spent = costs.preventive * self.replaced.sum() + costs.corrective * self.failed.sum()
        if self.arrival is not None:
            wait = self.end - np.maximum(self.arrival, self.entry)
            waited = -wait[ended & (wait < 0)].sum()
            spent += costs.holding * wait.clip(0).sum() + costs.stockout * waited
        return float(spent / max(self.served.sum(), 1e-9))
