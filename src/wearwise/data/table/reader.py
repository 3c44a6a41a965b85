"""Puts a table's rows in order, on an even grid of time, as a Fleet."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.data.fleet import Fleet, Floats, Ints, natural_key
from wearwise.data.table import names
from wearwise.data.table.clock import read_clock, usual_step
from wearwise.data.table.formats import open_sheet
from wearwise.data.table.numbers import Numbers, as_text
from wearwise.data.table.options import TableOptions
from wearwise.data.table.outcomes import read_outcomes
from wearwise.data.table.roles import Roles, assign_roles, listing
from wearwise.data.table.sheet import MOST_ROWS, Sheet, check_size, is_number
from wearwise.errors import WearwiseError


@dataclass(frozen=True)
class Table:
    """A fleet as its table gave it.

    Attributes:
        has_outcomes: whether a column said which units failed; if not, all are taken to have.
        last_cycle: (units) the age at each unit's last row, before it was moved to the grid.
        last_stamp: (units) its timestamp, where the table has them.
    """

    source: str
    fleet: Fleet
    has_outcomes: bool
    last_cycle: Floats
    last_stamp: pd.Series | None


def read_table(
    source: Path | pd.DataFrame, options: TableOptions, hints: Mapping[str, Any] | None = None
) -> Table:
    """Read a table. `hints` are column names, by option, that count only if the table has them."""
    hints = {k: v for k, v in (hints or {}).items() if k in ("unit", "cycle", "failed", "censored")}
    sheet = open_sheet(
        source, options.model_copy(update={"unit": options.unit or hints.get("unit")})
    )
    present = set(map(names.plain, sheet.headers))
    usable = {
        k: v for k, v in hints.items() if names.plain(v) in present and not getattr(options, k)
    }
    options = options.model_copy(update=usable)
    roles = assign_roles(sheet, options)
    measured = roles.settings | roles.sensors
    _drop_empty_rows(sheet, roles)
    numbers = Numbers(sheet, [roles.cycle, *measured.values()], options.decimal)
    units, unit = _read_units(sheet, roles.unit)
    clock = read_clock(sheet, roles.cycle, numbers, options)

    order = np.lexsort((clock.times, unit))
    unit, times = unit[order], clock.times[order]
    first = np.flatnonzero(np.diff(unit, prepend=-1))
    last = np.append(first[1:], len(unit)) - 1
    elapsed = times - times[first][unit]
    step = 1.0 if isinstance(options.step, str) else options.step
    step = step or usual_step(sheet, roles.cycle, elapsed, order)
    place, lengths = _grid(sheet, roles.cycle, elapsed / step, unit, last, order)
    check_size(sheet.source, rows=int(lengths.sum()), columns=len(measured))
    repeats = np.flatnonzero((np.diff(unit) == 0) & (np.diff(times) == 0))
    pairs = (order[repeats], order[repeats + 1])
    latest = np.append(np.diff(place) != 0, True)

    grid = np.full((len(measured), lengths.sum()), np.nan, dtype=np.float32)
    kept: list[str] = []
    for name, index in measured.items():
        values = numbers.read(index, f", or set data.ignore={name!r}")
        if values is None and (name in roles.settings or options.sensors):
            problem = f"{as_text(sheet.columns[index])[0].as_py()[:40]!r} is not a number."
            raise sheet.fault(0, index, problem)
        sheet.columns[index] = None  # The text takes several times the numbers' memory.
        if values is not None:
            _refuse_conflicts(sheet, index, values, pairs)
            grid[len(kept), place[latest]] = values[order[latest]]
            kept.append(name)
    pa.default_memory_pool().release_unused()
    settings, readings = np.split(grid[: len(kept)].T, [len(roles.settings)], axis=1)
    # Without its settings, a row's regime is unknown, and so is the meaning of its readings.
    readings[np.isnan(settings).any(axis=1)] = np.nan

    failed = np.ones(len(units), dtype=bool)
    if roles.outcome is not None:
        _refuse_conflicts(sheet, roles.outcome, as_text(sheet.columns[roles.outcome]), pairs)
        single = np.delete(np.arange(len(order)), repeats)
        failed = read_outcomes(
            sheet, roles.outcome, roles.outcome_means, order[single], unit[single]
        )

    skipped = len(readings) - int(latest.sum())
    words = [name for name in measured if name not in kept]
    found = {
        "unit": roles.unit,
        "cycle": roles.cycle,
        roles.outcome_means or "status": roles.outcome,
    }
    columns = (f"{role} {sheet.headers[i].strip()!r}" for role, i in found.items() if i is not None)
    counts = {
        "repeated rows left out": len(repeats),
        "rows replaced by a later one in the same step": int((~latest).sum()) - len(repeats),
        "skipped cycles filled from the past": skipped,
        "missing readings filled from the past": int(np.isnan(readings).sum())
        - skipped * readings.shape[1],
    }
    notes = [
        f"Read {sheet.source}: {len(units):,} units, {len(order):,} rows, "
        f"{options.step if clock.stamps is not None else f'{step:g}'} apart.",
        f"Columns: {', '.join(columns)}.",
        *sheet.notes,
        *["Numbers have a decimal comma."] * (numbers.habit == "comma"),
        *["Age counts from each unit's first row."] * (not clock.is_age),
        *[f"Every time is in steps of {options.step}."] * (clock.stamps is not None),
        *[f"Left out, as they give away the answer: {listing(roles.answers)}."]
        * bool(roles.answers),
        *[f"Left out, as they are not numbers: {listing(words)}."] * bool(words),
        *(f"{count:,} {what}." for what, count in counts.items() if count),
    ]
    first_cycle = times[first] if clock.is_age else np.full(len(units), step)
    fleet = Fleet(
        units=units,
        lengths=lengths,
        first_cycle=first_cycle,
        failed=failed,
        life_left=np.zeros(len(units)),
        sensor_names=tuple(kept[len(roles.settings) :]),
        readings=readings,
        setting_names=tuple(roles.settings),
        settings=settings,
        step=step,
        notes=tuple(notes),
    )
    stamps = None if clock.stamps is None else clock.stamps.iloc[order[last]].reset_index(drop=True)
    last_cycle = (first_cycle + elapsed[last]).round(6)
    return Table(sheet.source, fleet, roles.outcome is not None, last_cycle, stamps)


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


def _grid(
    sheet: Sheet, index: int, steps: Floats, unit: Ints, last: Ints, order: Ints
) -> tuple[Ints, Ints]:
    """Each sorted row's place on the grid, and each unit's length there."""
    position = np.floor(steps + 0.5)
    lengths = position[last] + 1
    # One mistyped cycle would otherwise become a long life made of copies.
    gaps = np.diff(position, prepend=0)
    if gaps.max() > max(1000, 10 * np.median(lengths)) or lengths.sum() > MOST_ROWS:
        problem = f"comes {gaps.max():,.0f} steps after the row before. Mend it, or set data.step."
        raise sheet.fault(int(order[gaps.argmax()]), index, problem)
    starts = lengths.cumsum() - lengths
    return (starts[unit] + position).astype(np.int64), lengths.astype(np.int64)


def _refuse_conflicts(
    sheet: Sheet, index: int, values: Floats | pa.ChunkedArray, pairs: tuple[Ints, Ints]
) -> None:
    one, other = (np.asarray(values.take(rows)) for rows in pairs)
    if (differ := (one != other) & ~(pd.isna(one) & pd.isna(other))).any():
        at = int(differ.argmax())
        raise sheet.fault(
            int(pairs[1][at]),
            index,
            f"{other[at]} conflicts with {one[at]} in row {sheet.rows[pairs[0][at]]}, a duplicate "
            "of the same unit and cycle. Remove one of the two rows.",
        )
