"""The part of a fleet's records that a run never saw, and the inspections within it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from wearwise.data.folds import machine_digests
from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.plant.planning.saved_model import ModelSpec
from wearwise.plant.planning.seen import on_clock
from wearwise.plant.reading.shapes.times import step_of

When: TypeAlias = float | str | pd.Timestamp


@dataclass(frozen=True, eq=False)
class UnseenRecords:
    """A fleet, with the time at which each life's new records begin.

    Attributes:
        times: (rows) the plant's time at each row; or the unit's age, where the table has none.
        after: (units) the time up to which each life is left out; -inf if none of it is.
    """

    fleet: Fleet
    times: Floats
    after: Floats

    @classmethod
    def of(cls, fleet: Fleet, spec: ModelSpec, since: When | None) -> "UnseenRecords":
        times = fleet.cycles
        if fleet.first_time is not None:
            first = on_clock(fleet, fleet.first_time)
            times = first[fleet.unit_of_row] + fleet.position * fleet.step
        after = _seen_until(fleet, spec, since is not None)
        if since is not None:
            after = np.maximum(after, _parse_since(fleet, since) - fleet.step / 2)
        return cls(fleet, times, after)

    @cached_property
    def rows(self) -> Bools:
        """(rows) those that are new. The margin is for a change to or from summer time."""
        return self.times > self.after[self.fleet.unit_of_row] + self.fleet.step / 10

    @cached_property
    def lives(self) -> Bools:
        """(units) those with a new row."""
        return self.rows[self.fleet.last_rows]

    @cached_property
    def replayed(self) -> Bools:
        """(rows) the new ones, and the last old one, on which the first plan is made."""
        before_new = np.append(self.rows[1:], False) & (self._rows_left > 0)
        return (self.rows | before_new) & self.lives[self.fleet.unit_of_row]

    @cached_property
    def _rows_left(self) -> Ints:
        return self.fleet.lengths[self.fleet.unit_of_row] - 1 - self.fleet.position

    def inspections(self, interval: float) -> Ints:
        """The rows at which plans are replayed, one in each `interval`.

        They count forward from the first plan, so that a later export moves none of them.
        """
        fleet, unit = self.fleet, self.fleet.unit_of_row
        first = np.where(self.replayed, self.times - self.rows * fleet.step, np.inf)
        anchor = np.minimum.reduceat(first, fleet.starts)
        if fleet.first_time is not None:
            # On a clock, a machine's inspections keep their day from one life to the next.
            earliest = np.full(fleet.machine_of_unit.max() + 1, np.inf)
            np.minimum.at(earliest, fleet.machine_of_unit, anchor)
            anchor = earliest[fleet.machine_of_unit]
        rows = np.flatnonzero(self.replayed & ((self._rows_left > 0) | ~fleet.failed[unit]))
        steps = np.rint((self.times[rows] - anchor[unit[rows]]) / fleet.step)
        return rows[steps % round(interval / fleet.step) == 0]

    def as_fleet(self) -> Fleet:
        """The `lives`, as records that start with their first replayed row."""
        fleet, kept = self.fleet, self.replayed
        lengths = np.bincount(fleet.unit_of_row[kept], minlength=len(fleet.units))
        cut = replace(
            fleet,
            lengths=lengths,
            first_cycle=fleet.first_cycle + (fleet.lengths - lengths) * fleet.step,
            readings=fleet.readings[kept],
            settings=fleet.settings[kept],
        )
        return cut.select(np.flatnonzero(self.lives))

    def as_in_table(self, time: float) -> float | str:
        """One of `times` in the form that the user's table has: a timestamp, or a number."""
        if not self.fleet.layout.dated_step:
            return round(float(time), 6)
        stamp = (pd.Timestamp(0) + time * step_of(self.fleet.layout)).round("s")
        return str(stamp).removesuffix(" 00:00:00")


def _seen_until(fleet: Fleet, spec: ModelSpec, has_since: bool) -> Floats:
    """(units) the time up to which the run has seen each life."""
    until = np.array([spec.seen_until.get(name, -np.inf) for name in machine_digests(fleet)])
    by_clock = fleet.first_time is not None
    if by_clock and spec.seen_until and spec.seen_by_clock:
        return until
    if by_clock:
        if not has_since:
            raise WearwiseError(
                "since: this run does not record the day up to which it saw each machine, as it is "
                "from an earlier release or had no dates. Give the first day after its data."
            )
        return np.full(len(until), -np.inf)
    # With ages alone, a life is known by its name and first readings.
    trained = set(spec.trained_units)
    known = np.array([digest in trained for digest in fleet.unit_digests()])
    if not spec.seen_until or spec.seen_by_clock:
        return np.where(known & (not has_since), np.inf, -np.inf)
    same_machine = np.diff(fleet.machine_of_unit, append=-1) == 0
    over = known & np.roll(known, -1) & same_machine
    goes_on = known | (fleet.first_cycle > max(spec.latest_start, fleet.step))
    return np.where(over, np.inf, np.where(goes_on, until, -np.inf))


def _parse_since(fleet: Fleet, since: When) -> float:
    """The user's `since`, on the scale of `UnseenRecords.times`."""
    dated = bool(fleet.layout.dated_step)
    try:
        if dated and not str(since).replace(".", "").isdigit():
            # Only this order of year, month and day cannot be misread.
            stamp = pd.to_datetime(str(since), format="ISO8601").tz_localize(None)
            return float(on_clock(fleet, np.array([stamp.to_datetime64()]))[0])
        if not dated and np.isfinite(float(since)):
            return float(since)
    except (ValueError, TypeError):
        pass
    wanted = "a date such as 2025-03-31" if dated else "a number, as in the table's time column"
    raise WearwiseError(f"since: {since!r} should be {wanted}.")
