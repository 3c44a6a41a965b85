"""Reads a table as far as each machine's rows in order, which are not yet cut into lives."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats, Ints
from wearwise.layout import Layout
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.columns import Column, read_columns, typical_sensor_rows
from wearwise.plant.reading.shapes.meters import follow_meter, keeps_time
from wearwise.plant.reading.shapes.roles import Roles, assign_roles
from wearwise.plant.reading.shapes.rows import drop_empty_rows, read_units
from wearwise.plant.reading.shapes.timeline import (
    Timeline,
    find_conflicts,
    refuse_mixed_rows,
    refuse_two_names,
    settle_local_time,
    settle_ties,
    sort_rows,
)
from wearwise.plant.reading.shapes.times import Times, read_times


@dataclass(frozen=True)
class Records:
    """A table's rows, understood and in order.

    Attributes:
        ids: the units, in natural order.
        owners: the machine of each, where a unit is already one life.
        calendar: the clock of the table's dates, which is `clock` unless that is a meter.
    """

    sheet: Sheet
    options: TableOptions
    roles: Roles
    numbers: Numbers
    ids: tuple[str, ...]
    owners: tuple[str, ...]
    clock: Times
    calendar: Times | None
    columns: dict[str, Column]
    timeline: Timeline

    @property
    def notes(self) -> Notes:
        return self.sheet.notes

    @property
    def dated(self) -> bool:
        """Whether the rows' times are timestamps."""
        return self.clock.dates is not None

    @property
    def dates(self) -> Times | None:
        """The calendar, if it holds timestamps and is no mere count of days."""
        return self.calendar if self.calendar and self.calendar.dates else None

    @property
    def date_order(self) -> str | None:
        return self.calendar.dates.order if self.calendar and self.calendar.dates else None

    def header(self, index: int) -> str:
        return self.sheet.header(index)

    def listed(self, units: Iterable[int], most: int = 5) -> str:
        """The first few of these units' ids, for a message."""
        return names.listing((self.ids[unit] for unit in units), most)


def read_records(
    sheet: Sheet, options: TableOptions, saved: Layout | None, logs: Sequence[Sheet]
) -> Records:
    """Gives each column its role, and puts each machine's rows in order.

    For a plan, `saved` is the layout of the model's training table.
    """
    known = saved or Layout()
    traits = known.traits
    roles = assign_roles(sheet, options, traits)
    for index in (roles.cycle, roles.outcome, roles.renewed):
        if index is not None:
            sheet.spread(index)
    drop_empty_rows(sheet, roles)
    numeric = [roles.cycle, *roles.measured.values()]
    numbers = Numbers(sheet, numeric, options.decimal, options.missing)
    ids, owners, unit = read_units(sheet, roles, Aliases(options.aliases))
    if other_time := _better_clock(sheet, roles, options, numbers, unit, logs):
        options = options.model_copy(update=dict(zip(("cycle", "start"), other_time, strict=True)))
        roles = assign_roles(sheet, options, traits)
    sheet.notes.extend(roles.notes)
    dated = None if options.step is None else isinstance(options.step, str)
    if saved is None and not dated:
        dated = (dated is None and any(map(_has_dates, logs))) or None

    def times(index: int) -> Times:
        clock = read_times(sheet, index, numbers, options.date_format, known.order, dated)
        sheet.refuse(np.isnan(clock.times), index, "is empty. Fill it in or remove the row.")
        return clock

    clock = times(roles.cycle)
    _check_step(sheet, roles.cycle, clock, options.step)
    calendar = clock if clock.dates else _calendar(sheet, roles, numbers, options, known)
    begins = None if roles.start is None else times(roles.start).times
    text = {*known.words, *(name for name in traits if traits[name] is not None)}
    keep = [*roles.other_outcomes, *sheet.find_all(names.PLACE)]
    columns = read_columns(sheet, numbers, roles.measured, text, keep)
    timeline = sort_rows(unit, clock.times, typical_sensor_rows(columns.values(), len(unit)))
    if sheet.averaged_over:
        # One span may have several means, such as that of its good and its uncertain readings.
        timeline = replace(timeline, allows_ties=True)
    records = Records(
        sheet, options, roles, numbers, ids, owners, clock, calendar, columns, timeline
    )
    if begins is not None:
        return _with_spells(records, begins)
    records = _resolve_repeated_times(records, unit, restarts=bool(known.restarts))
    if options.aliases:
        refuse_two_names(sheet, records.timeline, columns.values(), roles.unit)
    if sheet.tag is not None:
        refuse_two_names(sheet, records.timeline, columns.values(), sheet.tag)
    return records


def _better_clock(
    sheet: Sheet,
    roles: Roles,
    options: TableOptions,
    numbers: Numbers,
    unit: Ints,
    logs: Collection[Sheet],
) -> tuple[str, str | None] | None:
    """The headers of other time columns to use instead, or None if the chosen one will do.

    It will not do if it does not rise from row to row, or if a log has dates and lacks it.
    """
    header = sheet.headers[roles.cycle].strip()
    if options.cycle or roles.other_time is None:
        return None
    if (values := numbers.read(roles.cycle)) is None:
        return None
    other_cycle, other_start = roles.other_time
    if not keeps_time(header, unit, values):
        reason = "does not rise from row to row"
    elif not other_start and any(_has_dates(log) and log.find(header) is None for log in logs):
        reason = "is not in the log"
    else:
        return None
    sheet.notes.say(f"{header!r} {reason}, so {other_cycle!r} tells the time.")
    return roles.other_time


def _has_dates(log: Sheet) -> bool:
    return any(holds_dates(log, index) for index in log.free)


def _check_step(sheet: Sheet, index: int, clock: Times, step: float | str | None) -> None:
    column = f"column {sheet.headers[index]!r} of {sheet.source}"
    if isinstance(step, str) and not clock.dates:
        raise WearwiseError(
            f"data.step: {step!r} is for timestamps, but {column} holds numbers. Give the step as "
            "a number, or set data.date_format.",
            key="data.step",
        )
    if isinstance(step, float) and clock.dates:
        raise WearwiseError(
            f"data.step: {column} holds timestamps. Give the step as a duration, such as "
            "data.step=1h or data.step=1d, or leave it out.",
            key="data.step",
        )


def _calendar(
    sheet: Sheet, roles: Roles, numbers: Numbers, options: TableOptions, known: Layout
) -> Times | None:
    """The dates beside a meter; None unless every row has one that can be read."""
    other_cycle, other_start = roles.other_time or (None, None)
    index = None if other_start else sheet.find(other_cycle)
    if index is None or index in sheet.subsets:
        return None
    try:
        clock = read_times(sheet, index, numbers, options.date_format, known.order)
    except WearwiseError:
        return None
    days = clock.dates or sheet.stem(index) in names.CALENDAR | {"day"}
    return clock if days and not np.isnan(clock.times).any() else None


def _resolve_repeated_times(records: Records, unit: Ints, restarts: bool) -> Records:
    """The records, with their timeline mended where a unit's times repeat.

    The cause may be a change of the clocks, a meter that stalls or restarts, or several readings at
    one time. Rows of different machines or sensors are refused.
    """
    sheet, roles, clock, timeline = records.sheet, records.roles, records.clock, records.timeline
    columns = records.columns.values()
    pair = (roles.unit, roles.cycle)
    conflicts = find_conflicts(timeline, columns)
    if clock.dates:
        local = settle_local_time(
            sheet, clock, unit, columns, conflicts[1], records.options.timezone
        )
        if local is not clock:
            records = replace(records, clock=local, calendar=local)
            timeline = sort_rows(unit, local.times, typical_sensor_rows(columns, len(unit)))
            timeline = replace(timeline, allows_ties=records.timeline.allows_ties)
    elif records.calendar or len(conflicts[0]):
        dates = records.calendar.times if records.calendar else None
        if followed := follow_meter(sheet, roles.cycle, timeline, dates, restarts):
            if dates is None:
                refuse_mixed_rows(sheet, conflicts, columns, pair, numbers=False)
            timeline = followed
    if timeline is not records.timeline:
        conflicts = find_conflicts(timeline, columns)
    if timeline.calendar is not None and records.calendar:
        together = records.calendar.times[conflicts[0]] == records.calendar.times[conflicts[1]]
        refuse_mixed_rows(sheet, (conflicts[0][together], conflicts[1][together]), columns, pair)
    if len(conflicts[0]) and not timeline.allows_ties:
        if not keeps_time(records.header(roles.cycle), unit, clock.times):
            problem = "does not rise from row to row. Set data.cycle to the column that does."
            raise sheet.cell_error(int(conflicts[1][0]), roles.cycle, problem, "data.cycle")
        timeline = settle_ties(sheet, timeline, conflicts, columns, pair)
    return replace(records, timeline=timeline)


def _with_spells(records: Records, begins: Floats) -> Records:
    sheet, timeline, cycle = records.sheet, records.timeline, records.roles.cycle
    sheet.refuse(records.clock.times < begins, cycle, "ends before its spell starts. Mend it.")
    begins, ends = begins[timeline.order], timeline.times
    overlaps = ~timeline.starts_record[1:] & (begins[1:] < ends[:-1])
    overlaps &= (begins[1:] != begins[:-1]) | (ends[1:] != ends[:-1])
    if overlaps.any():
        row = int(overlaps.argmax())
        raise sheet.cell_error(
            int(timeline.order[row + 1]),
            cycle,
            f"its spell overlaps that of row {sheet.rows[timeline.order[row]]}. Count a machine's "
            "spells on from its first, or set data.unit to a column that tells its lives apart.",
            "data.unit",
        )
    text = "Each row is a spell, and its readings hold from its start to its end."
    sheet.notes.say(text, topic="size")
    return replace(records, timeline=replace(timeline, begins=begins))
