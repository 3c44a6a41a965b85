"""A table's cells as a Fleet, with an account of what was read."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Bools, Fleet, Floats, Ints, natural_key
from wearwise.reading.table import names
from wearwise.reading.table.clock import Clock, read_clock
from wearwise.reading.table.formats import open_sheet
from wearwise.reading.table.grid import Grid
from wearwise.reading.table.numbers import Numbers, as_text
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.outcomes import read_outcomes
from wearwise.reading.table.roles import Roles, assign_roles, listing
from wearwise.reading.table.sheet import Sheet, check_size, is_number


@dataclass(frozen=True)
class Table:
    """A fleet as its table gave it.

    Attributes:
        has_outcomes: whether a column said which units failed; if not, all are taken to have.
        last_cycle: (units) the age at each unit's last row, before it was moved to the grid.
        last_stamp: (units) its timestamp, where the table has them.
        doubts: for a plan, each note with the (units) that it applies to.
        warnings: for a plan, the doubts about the whole table.
    """

    source: str
    fleet: Fleet
    has_outcomes: bool
    last_cycle: Floats
    last_stamp: pd.Series | None
    doubts: dict[str, Bools] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def read_table(
    source: Path | pd.DataFrame, options: TableOptions, hints: Mapping[str, Any] | None = None
) -> Table:
    """Read a table. `hints` are column names, by option, that count only if the table has them."""
    hints = hints or {}
    sheet = open_sheet(
        source, options.model_copy(update={"unit": options.unit or hints.get("unit")})
    )
    options = _with_hints(options, hints, sheet)
    roles = assign_roles(sheet, options)
    _drop_empty_rows(sheet, roles)
    numbers = Numbers(
        sheet, [roles.cycle, *roles.measured.values()], options.decimal, options.missing
    )
    units, unit = _read_units(sheet, roles.unit)
    clock = read_clock(sheet, roles.cycle, numbers, options)
    step = 1.0 if isinstance(options.step, str) else options.step
    grid = Grid(sheet, roles.cycle, unit, clock.times, step)

    kept, values = _read_measured(sheet, roles, numbers, grid, all_needed=bool(options.sensors))
    settings, readings = np.split(values, [len(roles.settings)], axis=1)
    # Without its settings, a row's regime is unknown, and so is the meaning of its readings.
    readings[np.isnan(settings).any(axis=1)] = np.nan
    failed = np.ones(len(units), dtype=bool)
    if roles.outcome is not None:
        grid.refuse_conflicts(roles.outcome, as_text(sheet.columns[roles.outcome]))
        failed = read_outcomes(sheet, roles.outcome, roles.outcome_means, grid.order, grid.unit)

    if numbers.habit == "comma":
        sheet.notes.append("Numbers have a decimal comma.")
    first_cycle = clock.times[grid.first] if clock.is_age else np.full(len(units), grid.step)
    fleet = Fleet(
        units=units,
        lengths=grid.lengths,
        first_cycle=first_cycle,
        failed=failed,
        life_left=np.zeros(len(units)),
        sensor_names=tuple(kept[len(roles.settings) :]),
        readings=readings,
        setting_names=tuple(roles.settings),
        settings=settings,
        step=grid.step,
        notes=tuple(_account(sheet, roles, options, clock, grid, readings)),
    )
    last_cycle = (first_cycle + clock.times[grid.last] - clock.times[grid.first]).round(6)
    stamps = None if clock.stamps is None else clock.stamps.iloc[grid.last].reset_index(drop=True)
    return Table(sheet.source, fleet, roles.outcome is not None, last_cycle, stamps)


def _with_hints(options: TableOptions, hints: Mapping[str, Any], sheet: Sheet) -> TableOptions:
    present = set(map(names.plain, sheet.headers)) - set(map(names.plain, options.ignore))
    outcomes = () if options.failed or options.censored else ("failed", "censored")
    open_keys = (key for key in ("unit", "cycle", *outcomes) if not getattr(options, key))
    usable = {k: hints[k] for k in open_keys if k in hints and names.plain(hints[k]) in present}
    return options.model_copy(update=usable)


def _read_measured(
    sheet: Sheet, roles: Roles, numbers: Numbers, grid: Grid, all_needed: bool
) -> tuple[list[str], Floats]:
    """The settings and sensors that hold numbers, and their (rows, columns) values on the grid."""
    rows = int(grid.lengths.sum())
    check_size(sheet.source, rows=rows, columns=len(roles.measured))
    table = np.full((len(roles.measured), rows), np.nan, dtype=np.float32)
    kept: list[str] = []
    for name, index in roles.measured.items():
        needed = all_needed or name in roles.settings
        values = numbers.readings(index)
        if values is None and needed:
            first = as_text(sheet.columns[index])[0].as_py()[:40]
            raise sheet.fault(0, index, f"{first!r} is not a number. Code it as one.")
        sheet.columns[index] = None  # The text takes several times the numbers' memory.
        if values is not None:
            grid.refuse_conflicts(index, values)
            grid.fill(table[len(kept)], values)
            kept.append(name)
    pa.default_memory_pool().release_unused()
    if words := [name for name in roles.measured if name not in kept]:
        sheet.notes.append(f"Left out, as they are not numbers: {listing(words)}.")
    return kept, table[: len(kept)].T


def _account(
    sheet: Sheet, roles: Roles, options: TableOptions, clock: Clock, grid: Grid, readings: Floats
) -> Iterator[str]:
    apart = f"{grid.step:g}" if clock.stamps is None else options.step
    size = f"{len(grid.lengths):,} units, {len(sheet.rows):,} rows"
    yield f"Read {sheet.source}: {size}, {apart} apart."
    found = {
        "unit": roles.unit,
        "cycle": roles.cycle,
        roles.outcome_means or "status": roles.outcome,
    }
    columns = (f"{role} {sheet.headers[i].strip()!r}" for role, i in found.items() if i is not None)
    yield f"Columns: {', '.join(columns)}."
    yield from sheet.notes
    if not clock.is_age:
        yield "Age counts from each unit's first row."
    if clock.stamps is not None:
        yield f"Every time is in steps of {options.step}."
    missing = int(np.isnan(readings).sum()) - grid.skipped * readings.shape[1]
    counts = {
        "repeated rows left out": grid.repeats,
        "rows replaced by a later one in the same step": grid.replaced,
        "skipped cycles filled from the past": grid.skipped,
        "missing readings filled from the past": missing,
    }
    yield from (f"{count:,} {what}." for what, count in counts.items() if count)


def _drop_empty_rows(sheet: Sheet, roles: Roles) -> None:
    """Leaves out rows with nothing in them, and a row of units such as `bar` below the header."""
    used = [roles.unit, roles.cycle, *roles.settings.values(), *roles.sensors.values()]
    empty = np.flatnonzero(pc.equal(as_text(sheet.columns[roles.unit]), "").to_numpy())
    for index in used[1:]:
        empty = empty[pc.equal(as_text(sheet.columns[index].take(empty)), "").to_numpy()]
    if len(sheet.rows) > 1 and 0 not in empty:
        top = [as_text(sheet.columns[index][:1])[0].as_py() for index in used]
        if not any(map(is_number, top)) and not any(letter.isdigit() for letter in top[1]):
            sheet.notes.append(f"Row {sheet.rows[0]} has no numbers: read as part of the header.")
            empty = np.append(empty, 0)
    if len(empty) == len(sheet.rows):
        raise WearwiseError(f"{sheet.source} has a header but no rows.")
    if len(empty):
        keep = np.ones(len(sheet.rows), dtype=bool)
        keep[empty] = False
        sheet.rows = sheet.rows[keep]
        for index, column in enumerate(sheet.columns):
            sheet.columns[index] = column.filter(keep)


def _read_units(sheet: Sheet, index: int) -> tuple[tuple[str, ...], Ints]:
    """The ids in natural order, and each row's place among them."""
    codes, spelled = pd.factorize(as_text(sheet.columns[index]).to_pandas())
    ids = [unicodedata.normalize("NFC", name).strip("\0\ufeff\u200b ") for name in spelled]
    if "" in ids:
        row = int((codes == ids.index("")).argmax())
        raise sheet.fault(row, index, "is empty. Every row needs its unit's id.")
    place = {name: n for n, name in enumerate(sorted(set(ids), key=natural_key))}
    return tuple(place), np.array([place[name] for name in ids])[codes]
