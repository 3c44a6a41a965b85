"""A fleet: the lives and readings that every reader gives, and every layer passes on."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwise.layout import Layout
from wearwise.notes import Note

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


def natural_key(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts `pump 2` before `pump 10`."""
    parts = re.split(r"([0-9]{1,100})", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The samples within each row of a fleet, such as those of one flight. They are never copied.

    Attributes:
        values: (snapshots, samples, channels), shared by all selections.
        rows: (rows) the snapshot of each of the fleet's rows.
    """

    values: Floats
    rows: Ints

    def select(self, rows: Ints | Bools) -> "Snapshots":
        return Snapshots(self.values, self.rows[rows])


@dataclass(frozen=True, eq=False)
class Fleet:
    """Units in natural order of their ids, each a run of rows that are `step` apart.

    Attributes:
        lengths: (units) rows of each unit.
        first_cycle: (units) age at each unit's first row.
        failed: (units) whether the time of failure is known; the other units are censored.
        life_left: (units) life after the last row: 0, except where a benchmark cuts records short.
        readings: (rows, sensors), NaN where missing.
        settings: (rows, settings) the operating conditions.
        notes: what the reader found and assumed.
        machines: (units) the machine whose life each unit is; empty if each unit is its own.
        ageless: the units whose age at their first row is unknown, and so counts from that row.
        replaced: the units whose life ended in a planned replacement. The record of any other
            censored unit merely stops.
        traits: (units) values that hold for a whole life, by name. A category such as a type is
            one trait of 0 and 1 for each of its values, named as in `type=A`.
        groups: (units) the name of each one's group, where groups are maintained differently.
        first_time, last_time: (units) when each unit's first and last rows were read: a datetime64
            by the plant's own clocks, or a number of its own count. None where there are only ages.
        layout: how the table was read.
    """

    units: tuple[str, ...]
    lengths: Ints
    first_cycle: Floats
    failed: Bools
    life_left: Floats
    sensor_names: tuple[str, ...]
    readings: Floats
    setting_names: tuple[str, ...]
    settings: Floats
    step: float = 1.0
    notes: tuple[Note, ...] = ()
    machines: tuple[str, ...] = ()
    ageless: frozenset[str] = frozenset()
    replaced: frozenset[str] = frozenset()
    traits: Mapping[str, Floats] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)
    first_time: NDArray[Any] | None = None
    last_time: NDArray[Any] | None = None
    snapshots: Snapshots | None = None
    groups: tuple[str, ...] = ()

    @cached_property
    def starts(self) -> Ints:
        """(units) index of each unit's first row."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def last_rows(self) -> Ints:
        """(units) index of each unit's last row."""
        return np.cumsum(self.lengths) - 1

    @cached_property
    def unit_of_row(self) -> Ints:
        return np.repeat(np.arange(len(self.units)), self.lengths)

    @cached_property
    def position(self) -> Ints:
        """(rows) how many rows of its unit come before each row."""
        return np.arange(len(self.readings)) - np.repeat(self.starts, self.lengths)

    @cached_property
    def cycles(self) -> Floats:
        """(rows) the unit's age."""
        return (self.first_cycle[self.unit_of_row] + self.position * self.step).round(9)

    @cached_property
    def machine_of_unit(self) -> Ints:
        """(units) a number that the lives of one machine share."""
        if not self.machines:
            return np.arange(len(self.units))
        return np.unique(self.machines, return_inverse=True)[1]

    @cached_property
    def age_known(self) -> Bools:
        """(units) whether `cycles` count from when the unit was new."""
        return np.array([unit not in self.ageless for unit in self.units], dtype=bool)

    @cached_property
    def was_replaced(self) -> Bools:
        """(units) whether each life ended in a planned replacement."""
        return np.array([unit in self.replaced for unit in self.units], dtype=bool)

    @property
    def failure_rate(self) -> float:
        """Failures per unit of time on record. A fleet without a failure counts as having one."""
        return float(max(1, self.failed.sum()) / (self.lengths.sum() * self.step))

    @property
    def simulated(self) -> bool:
        """Whether a simulator made the fleet. Its ids show that, even after a save to a file."""
        return all(
            re.fullmatch(r"simulated-((dev|val|test)-)?\d+", unit)
            for unit in self.machines or self.units
        )

    @property
    def lives(self) -> Floats:
        """(units) age at failure, or at the last row of a censored unit."""
        return self.cycles[self.last_rows] + self.life_left

    def early_means(self, values: Floats, rows: int) -> Floats:
        """(units, columns) the mean of (rows, columns) values over each unit's first rows."""
        counts = np.minimum(self.lengths, rows)
        sums = np.add.reduceat(values[self.position < rows], counts.cumsum() - counts)
        return sums / counts[:, None]

    def select(self, units: Sequence[int] | Ints) -> "Fleet":
        """The units at these indices, in the fleet's order."""
        keep = np.isin(np.arange(len(self.units)), units)
        rows = np.repeat(keep, self.lengths)
        return replace(
            self,
            units=tuple(compress(self.units, keep)),
            machines=tuple(compress(self.machines, keep)),
            groups=tuple(compress(self.groups, keep)),
            traits={name: values[keep] for name, values in self.traits.items()},
            lengths=self.lengths[keep],
            first_cycle=self.first_cycle[keep],
            failed=self.failed[keep],
            life_left=self.life_left[keep],
            readings=self.readings[rows],
            settings=self.settings[rows],
            snapshots=self.snapshots and self.snapshots.select(rows),
            first_time=None if self.first_time is None else self.first_time[keep],
            last_time=None if self.last_time is None else self.last_time[keep],
        )

    def digest(self) -> str:
        """A short hash of the fleet's content. It is the same whichever file format held it."""
        digest = hashlib.sha256(repr((self.units, self.step)).encode())
        for part in (self.lengths, self.first_cycle, self.failed, self.life_left):
            digest.update(part.astype(np.float64).tobytes())
        for table in (self.readings, self.settings):
            digest.update(np.ascontiguousarray(table).tobytes())
        if self.machines:
            digest.update(repr(self.machines).encode())
        if not self.age_known.all():
            digest.update(self.age_known.tobytes())
        if self.was_replaced.any():
            digest.update(b"replaced" + self.was_replaced.tobytes())
        for name in sorted(self.traits):
            digest.update(name.encode() + self.traits[name].astype(np.float32).tobytes())
        return digest.hexdigest()[:16]

    def unit_digests(self) -> list[str]:
        """A hash of each unit's id and first readings, which finds it again in a later export."""
        return [
            hashlib.sha256(unit.encode() + first.tobytes()).hexdigest()[:12]
            for unit, first in zip(self.units, self.readings[self.starts], strict=True)
        ]
