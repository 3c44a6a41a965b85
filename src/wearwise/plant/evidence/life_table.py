"""The long-run cost of a way to maintain, from censored and left-truncated lives.

That cost is the expected cost of a life over its expected length (renewal-reward). Both come from a
life table, in bands of age (Aalen-Johansen): a censored life passes its weight to those that ran
longer, and a record that starts in mid-life joins the risk set at its age then. Where every life is
seen whole, one band holds them all, and the result is all costs over all time served.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearwise.costs import Costs
from wearwise.fleet import Floats, Ints

# The tail's bands end at these multiples of the oldest age on record.
_TAIL = np.array([1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 1e5])
_TINY = 1e-9


class LifeEnd(IntEnum):
    """How a life ends. `UNSEEN` is censored. One replaced `FOR_AGE` says nothing of other ages."""

    FAILED = 0
    REPLACED = 1
    FOR_AGE = 2
    UNSEEN = 3


# A life table is an array of (6, ..., bands). Its first rows count each kind of `LifeEnd` but the
# last; these rows follow. `EXTRA` is any further amount that is to be weighted as the lives are.
AT_RISK, SERVED, EXTRA = 3, 4, 5


class Expected(NamedTuple):
    """What one life comes to on average. Every field has the shape of the tables' middle axes.

    Attributes:
        replaced, failed: the chance that it ends so.
        modelled: the share of its length that lies at ages which the records cover too thinly.
    """

    replaced: Floats
    failed: Floats
    length: Floats
    extra: Floats
    modelled: Floats

    @classmethod
    def of_mixture(cls, lives: Sequence["Expected"], shares: Sequence[float]) -> "Expected":
        """The average life of groups that have these `shares` of the running time."""
        each = cls(*np.array(lives).T)
        # A group of short lives has more of them.
        frequency = np.array(shares) / np.maximum(each.length, _TINY) * (each.length > 0)
        mean = cls(*(np.array(each) @ frequency / max(frequency.sum(), _TINY)))
        return mean._replace(modelled=each.modelled @ np.array(shares))

    def cost(self, costs: Costs) -> Floats:
        return costs.preventive * self.replaced + costs.corrective * self.failed

    def rate(self, costs: Costs) -> Floats:
        """The cost of each unit of time, where `extra` is money."""
        return (self.cost(costs) + self.extra) / np.maximum(self.length, _TINY)


@dataclass(frozen=True, eq=False)
class AgeBands:
    """The bands of a life table. A band holds its upper edge.

    Attributes:
        trust: (bands) the weight of each band's empirical hazard, from 0 to 1. The rest of the
            weight, and all of it past the last band, goes to a Weibull fitted to all records.
        shape, shape_error: that Weibull's shape, and the standard error of its logarithm. The
            shape is 1, a constant hazard, unless the records show ageing.
    """

    edges: Floats
    trust: Floats
    shape: float = 1.0
    shape_error: float = 0.0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    def band_of(self, ages: Floats) -> Ints:
        return (np.searchsorted(self.edges, ages - _TINY) - 1).clip(0, len(self) - 1)

    def sums(self, ages: Floats, amounts: Floats | float, group: Ints, groups: int) -> Floats:
        """(groups, bands) the total of amounts that fall due at these ages."""
        return self._sums(self.band_of(ages), amounts, group, groups)

    def _sums(self, band: Ints, amounts: Floats | float, group: Ints, groups: int) -> Floats:
        weights = np.broadcast_to(amounts, band.shape).astype(float)
        totals = np.bincount(group * len(self) + band, weights, groups * len(self))
        return totals.reshape(groups, len(self)).astype(float)

    def tally(
        self, ages: Floats, ending: Ints | int, weight: Floats | float, group: Ints, groups: int
    ) -> Floats:
        """(6, groups, bands) the life table of lives that are watched from new to these `ages`.

        A table is a sum over lives. So the time before a record starts is taken out again by
        tallying it as an unseen life with a weight of -1.
        """
        band = self.band_of(ages)
        ending, weight = np.broadcast_to(ending, band.shape), np.broadcast_to(weight, band.shape)
        into = (ages - self.edges[band]).clip(0, self.widths[band])
        ends = self._sums(band, weight, ending * groups + group, 4 * groups).reshape(4, groups, -1)
        leaving = ends.sum(axis=0)
        passing = leaving[:, ::-1].cumsum(axis=1)[:, ::-1] - leaving
        table = np.zeros((6, groups, len(self)))
        table[:3] = ends[:3]
        # A life that stops unseen within a band was at risk for a part of it.
        part = np.where(ending == LifeEnd.UNSEEN, into / self.widths[band], 1.0)
        table[AT_RISK] = passing + self._sums(band, weight * part, group, groups)
        table[SERVED] = passing * self.widths + self._sums(band, weight * into, group, groups)
        return table

    def expected(
        self, table: Floats, age_limit: Floats | float = np.inf, shape: Floats | None = None
    ) -> Expected:
        """What a life comes to, for each of any number of tables.

        Args:
            age_limit: (...) at which every life that is left is replaced.
            shape: (...) in place of the bands' own.
        """
        each, alive = self._each_band(table, age_limit, shape)
        replaced, failed, length, extra, modelled = (each * alive[..., :-1]).sum(axis=-1)
        replaced = replaced + alive[..., -1] * np.isfinite(age_limit)
        return Expected(replaced, failed, length, extra, modelled / np.maximum(length, _TINY))

    def weights(self, table: Floats, age_limit: float) -> Floats:
        """(bands) the weight of a life that is seen to end there, as a share of all lives."""
        alive = self._each_band(table, age_limit, None)[1][: len(self)]
        return self.trust * alive / np.maximum(table[AT_RISK], table[:3].sum(axis=0)).clip(_TINY)

    def cost_to_come(self, table: Floats, age_limit: float, costs: Costs, ages: Floats) -> Floats:
        """What the rest of a life costs from each of `ages` on, less its time at the long-run rate.

        It is 0 for a new unit, and nears the cost of the life's end as that approaches.
        """
        (replaced, failed, length, _, _), alive = self._each_band(table, age_limit, None)
        rate = self.expected(table, age_limit).rate(costs)
        net = costs.preventive * replaced + costs.corrective * failed - rate * length
        last = costs.preventive * alive[-1] * np.isfinite(age_limit)
        to_come = np.append(net * alive[:-1], last)[::-1].cumsum()[::-1]
        to_come = np.where(alive > _TINY, to_come / alive.clip(_TINY), costs.preventive)
        return np.interp(ages, self._all_edges, to_come)

    @cached_property
    def _all_edges(self) -> Floats:
        return np.append(self.edges, self.edges[-1] * _TAIL)

    def _each_band(
        self, table: Floats, age_limit: Floats | float, shape: Floats | None
    ) -> tuple[Floats, Floats]:
        """What happens within each band, those of the tail included.

        Returns:
            (5, ..., bands) the fields of `Expected` for a life that enters the band, and
            (..., bands + 1) the chance of reaching each edge.
        """
        edges = self._all_edges
        count = len(self)
        power = np.asarray(self.shape if shape is None else shape)[..., None]
        grown = np.diff((edges.clip(0) / self.edges[-1]) ** power, axis=-1)
        # The Weibull's hazard in each band, up to a factor that is then fitted to the table.
        relative = grown / np.diff(edges)
        worn_out = (table[LifeEnd.FAILED] + table[LifeEnd.REPLACED]).sum(axis=-1, keepdims=True)
        exposure = (table[SERVED] * relative[..., :count]).sum(axis=-1, keepdims=True)
        width = (np.asarray(age_limit)[..., None] - edges[:-1]).clip(0, np.diff(edges))
        hazard = worn_out / exposure.clip(1e-300) * relative * width
        ends = -np.expm1(-hazard)
        time = width * np.where(hazard > _TINY, ends / hazard.clip(_TINY), 1.0)
        whole = table.sum(axis=-1, keepdims=True)
        failing = whole[LifeEnd.FAILED] / worn_out.clip(_TINY)
        extra = whole[EXTRA] / whole[SERVED].clip(_TINY)
        each = np.stack([ends * (1 - failing), ends * failing, time, time * extra, time])

        at_risk = np.maximum(table[AT_RISK], table[:3].sum(axis=0))
        trust = self.trust * (at_risk > _TINY) * (width[..., :count] > 0)
        replaced = table[LifeEnd.REPLACED] + table[LifeEnd.FOR_AGE]
        counted = [replaced, table[LifeEnd.FAILED], table[SERVED], table[EXTRA], 0 * at_risk]
        each[..., :count] += trust * (counted / at_risk.clip(_TINY) - each[..., :count])
        alive = (1 - each[0] - each[1]).clip(0).cumprod(axis=-1)
        return each, np.concatenate([np.ones_like(alive[..., :1]), alive], axis=-1)
