"""A fleet's records at its inspections: the moments when somebody looks at the plan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearwise.data.folds import Folds, for_each_unit
from wearwise.data.scaling import Scaler
from wearwise.data.scenario import inspection_rows
from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.timescale import Timescale


@dataclass(frozen=True, eq=False)
class Inspections:
    """A fleet that is inspected at its `rows`, which are `interval` apart.

    Attributes:
        folds: (units) the cross-validation fold of each.
        cross_validated: each unit is judged under the choices of the other folds. If not, all
            choose together, or are judged under choices that another fleet made.
        scaler: fills the gaps in the readings; by default one that is fitted to this fleet.
    """

    fleet: Fleet
    rows: Ints
    interval: float
    folds: Ints
    cross_validated: bool = False
    scaler: Scaler | None = None

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        timescale: Timescale,
        folds: Ints | None = None,
        cross_validated: bool = False,
        scaler: Scaler | None = None,
    ) -> "Inspections":
        folds = np.zeros(len(fleet.units), np.int64) if folds is None else folds
        rows = inspection_rows(fleet, timescale)
        return cls(fleet, rows, timescale.interval, folds, cross_validated, scaler)

    def select(self, units: Bools) -> "Inspections":
        """The inspections of these (units) alone."""
        rows = np.cumsum(units[self.fleet.unit_of_row])[self.rows[units[self.unit]]] - 1
        fleet = self.fleet.select(np.flatnonzero(units))
        return replace(self, fleet=fleet, rows=rows, folds=self.folds[units], scaler=self._scaler)

    def in_folds(self, folds: Folds) -> Bools:
        return np.isin(self.folds, folds)

    def for_each_unit(self, find: Callable[[Folds], Floats | float]) -> Floats:
        """(units) what `find` gives, each time from the folds that may choose for the unit."""
        return for_each_unit(find, self.folds if self.cross_validated else len(self.folds))

    @cached_property
    def unit(self) -> Ints:
        return self.fleet.unit_of_row[self.rows]

    @cached_property
    def ages(self) -> Floats:
        return self.fleet.cycles[self.rows]

    @property
    def time_left(self) -> Floats:
        """(rows) the time from each inspection to the end of its unit's record."""
        return self.fleet.lives[self.unit] - self.ages

    @property
    def exposure(self) -> Floats:
        """(rows) the share of the next interval that is on record: 1, unless it is censored."""
        return np.where(self.fleet.failed[self.unit], 1, self.time_left / self.interval).clip(max=1)

    def fails_within(self, span: float) -> Bools:
        return self.fleet.failed[self.unit] & (self.time_left <= span + 1e-9)

    @cached_property
    def entry(self) -> Floats:
        """(units) the age at which each record starts. Time before it was not seen to be served."""
        return self.fleet.first_cycle - self.fleet.step

    @cached_property
    def last(self) -> Bools:
        """(rows) whether an inspection is its unit's last."""
        return np.diff(self.unit, append=-1) != 0

    @cached_property
    def readings(self) -> dict[str, Floats]:
        """Each sensor's readings at every row of the fleet, without gaps."""
        scaler = self._scaler
        if scaler is None:
            return {}
        return dict(zip(scaler.sensor_names, scaler.filled(self.fleet).T, strict=True))

    @cached_property
    def _scaler(self) -> Scaler | None:
        if not self.fleet.sensor_names:
            return None
        return self.scaler or Scaler.fit(self.fleet, 1)

    def first_ages(self, acts: Bools, delay: Floats | float = 0.0) -> Floats:
        """(units) each one's age `delay` after its first inspection that `acts`, or inf."""
        ages = np.full(len(self.fleet.units), np.inf)
        np.minimum.at(ages, self.unit[acts], (self.ages + delay)[acts])
        return ages
