"""Puts each machine's rows in the order in which they were read."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.shapes.columns import Column
from wearwise.plant.reading.shapes.times import Times, localise, repeated_hour, zone_that_repeats

# Rows of one time are further readings if more than this share of them are neighbours in the file.
_ADJACENT = 0.9
# A column tells conflicting rows apart if it differs in more than this share of their pairs.
_ALWAYS_APART = 0.99


@dataclass(frozen=True)
class Timeline:
    """A sheet's rows, sorted by unit and time. Every array is (rows), in that order.

    Attributes:
        order: each row's place in the sheet.
        typical_rows: where sensors take turns, the rows of a typical one.
        restarts: rows at which a unit's meter starts again.
        calendar: the date of each row, where `times` are a meter's.
        begins: the start of each row's spell, where `times` are its end.
        allows_ties: whether rows of one unit and time may differ.
    """

    order: Ints
    unit: Ints
    times: Floats
    typical_rows: Bools | None
    restarts: Bools | None = None
    calendar: Floats | None = None
    begins: Floats | None = None
    allows_ties: bool = False

    @classmethod
    def of(cls, order: Ints, unit: Ints, times: Floats, typical_rows: Bools | None) -> "Timeline":
        """A timeline from arrays in the sheet's order, and the `order` that sorts them."""
        typical = None if typical_rows is None else typical_rows[order]
        return cls(order, unit[order], times[order], typical)

    @property
    def typical(self) -> Bools | slice:
        """An index of the rows of a typical sensor, which are all unless sensors take turns."""
        return slice(None) if self.typical_rows is None else self.typical_rows

    @property
    def start_times(self) -> Floats:
        return self.times if self.begins is None else self.begins

    @cached_property
    def starts_record(self) -> Bools:
        """Whether each row begins a record: it is a unit's first, or its first after a restart."""
        first = np.append(True, self.unit[1:] != self.unit[:-1])
        return first if self.restarts is None else first | self.restarts

    @cached_property
    def record(self) -> Ints:
        """The number of the record that each row is in."""
        return self.starts_record.cumsum(dtype=np.int32) - 1

    @cached_property
    def bounds(self) -> Ints:
        """(units + 1) each unit's first row, and then the number of rows."""
        return np.searchsorted(self.unit, np.arange(self.unit[-1] + 2))

    @cached_property
    def gaps(self) -> Floats:
        """The times from one reading of a sensor to its next, without the zeros."""
        gaps = np.diff(self.times[self.typical])[np.diff(self.record[self.typical]) == 0].round(9)
        return gaps[gaps > 0]

    @cached_property
    def gap(self) -> float:
        """The usual time between readings; for spells, their lengths' greatest common divisor."""
        if self.begins is not None:
            thousandths = ((self.times - self.begins) * 1000).round().astype(np.int64)
            return float(np.gcd.reduce(thousandths)) / 1000 or 1.0
        return float(np.median(self.gaps)) if len(self.gaps) else 1.0


def sort_rows(unit: Ints, times: Floats, typical_rows: Bools | None) -> Timeline:
    return Timeline.of(np.lexsort((times, unit)), unit, times, typical_rows)


def find_conflicts(timeline: Timeline, columns: Collection[Column]) -> tuple[Ints, Ints]:
    """Pairs of the sheet's rows that share a unit and time, and differ in a reading."""
    rows = timeline.typical
    order = timeline.order[rows]
    same = (np.diff(timeline.times[rows]) == 0) & (np.diff(timeline.record[rows]) == 0)
    one, other = order[:-1][same], order[1:][same]
    differ = np.zeros(len(one), dtype=bool)
    for column in columns if len(one) else ():
        if column.words is None:
            values = column.spread(len(timeline.order))
            differ |= np.abs(values[one] - values[other]) > 0
    return one[differ], other[differ]


def refuse_two_names(
    sheet: Sheet, timeline: Timeline, columns: Collection[Column], index: int
) -> None:
    """Raises if two names in the column `index` are read as one, but differ in a reading."""
    words, codes = sheet.words(index)
    for column in columns:
        filled = ~np.isnan(column.spread(len(codes)))[timeline.order]
        one, other = find_conflicts(replace(timeline, typical_rows=filled), [column])
        clashes = np.flatnonzero(codes[one] != codes[other])
        # Where readings were averaged, the span in which a name changed has a mean under each.
        allowed = len(np.unique(codes[other[clashes]])) if sheet.averaged_over else 0
        if len(clashes) > allowed:
            first, second = int(one[clashes[0]]), int(other[clashes[0]])
            problem = (
                f"{words[codes[second]]!r} and {words[codes[first]]!r} are read as one, but differ "
                f"in {column.name!r} at the same time ({sheet.where(first)}). Remove the overlap, "
                "or tell them apart in data.aliases or data.tags."
            )
            raise sheet.cell_error(second, index, problem, "data.aliases")


def settle_local_time(
    sheet: Sheet,
    clock: Times,
    unit: Ints,
    columns: Collection[Column],
    conflicts: Ints,
    zone: str | None,
) -> Times:
    """The clock with its local times turned into UTC, or unchanged if their zone is unknown.

    The zone is the stated one, or else one whose clocks go back over all the `conflicts`.
    """
    stated = zone is not None
    if zone is None and len(conflicts) and clock.dates and clock.dates.zone is None:
        zone = zone_that_repeats(clock.times, clock.times[conflicts])
    if zone is None:
        return clock
    doubled = np.flatnonzero(repeated_hour(clock.times, zone))
    second = np.zeros(len(unit), dtype=bool)
    for column in columns:
        rows = doubled[~np.isnan(column.spread(len(unit))[doubled])]
        if column.words is None and len(rows):
            # The clocks went back where a machine's times stop rising, in the file's order.
            by_unit = pd.Series(clock.times[rows]).groupby([unit[rows], clock.times[rows] // 1e6])
            second[rows] |= by_unit.transform(lambda t: (t.diff() <= 0).cummax()).to_numpy(bool)
    if not stated:
        sheet.notes.say(
            f"An hour repeats at a clock change ({sheet.where(int(conflicts[0]))}), so times are "
            f"read as local time, with the changes of {zone}. data.timezone names another "
            "zone."
        )
    return localise(clock, zone, second)


def settle_ties(
    sheet: Sheet,
    timeline: Timeline,
    conflicts: tuple[Ints, Ints],
    columns: Collection[Column],
    roles: tuple[int, int],
) -> Timeline:
    """The timeline, which allows rows of one unit and time to differ if the table often does so.

    Args:
        roles: the sheet's unit and cycle columns.
    """
    one, other = conflicts
    cycle = roles[1]
    refuse_mixed_rows(sheet, conflicts, columns, roles)
    rows = len(timeline.order[timeline.typical])
    meter = sheet.stem(cycle) not in names.CYCLE[0] | names.CALENDAR
    # Further readings follow each other in the file. The rows of a repeated export do not.
    place = np.empty(len(timeline.order), dtype=np.int64)
    place[timeline.order[np.lexsort((timeline.order, timeline.unit))]] = np.arange(len(place))
    adjacent = np.mean(np.abs(place[other] - place[one]) <= len(place) / rows + 1) > _ADJACENT
    if not adjacent or len(one) < (3 if meter else max(3, rows / 4)):
        return timeline
    sheet.notes.say(
        f"{len(one):,} rows have the same {sheet.header(cycle)!r} as the row before, "
        f"from {sheet.where(int(other[0]))}. They are read as further readings of the same "
        "step."
    )
    return replace(timeline, allows_ties=True)


def refuse_mixed_rows(
    sheet: Sheet,
    conflicts: tuple[Ints, Ints],
    columns: Collection[Column],
    roles: tuple[int, int],
    numbers: bool = True,
) -> None:
    """Raises if one column tells all conflicting rows apart, as an id or a tag would.

    The rows are then of different machines or sensors. `numbers` says whether a column of numbers
    can be that column.
    """
    one, other = conflicts
    size = len(sheet.rows)
    # A lone sensor may be several, of which only a few readings happen to share a time.
    if len(one) < 10:
        if not len(one) or sum(column.words is None for column in columns) > 1:
            return
        numbers = False
    unit, cycle = (sheet.header(index) for index in roles)
    named = [c for c in columns if c.rows is None and (c.words is not None or numbers)]
    candidates: list[tuple[str, np.ndarray]] = [(c.name, c.values) for c in named]
    candidates += [
        (sheet.free[i], sheet.words(i).codes)
        for i in sheet.find_all(names.ANY_UNIT)
        if sheet.columns[i] and i != roles[0]
    ]
    for name, values in candidates:
        apart = np.mean(np.abs(values[one] - values[other]) > 0) > _ALWAYS_APART
        if apart and not (values % 1).any() and len(pd.unique(values)) < size / 10:
            raise sheet.cell_error(
                int(other[0]),
                roles[1],
                f"rows of one {unit} and {cycle} differ in {name!r}. If that names the sensor, set "
                f"data.tag={name}; if it is part of the id, data.unit=[{name},{unit}]; if it is "
                f"neither, data.ignore={name}.",
                "data.tag",
            )
