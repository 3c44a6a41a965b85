"""What each machine is: its type, site and date of installation."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.fleet import Bools, Floats, natural_key
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.endings import EventKind, of_flag
from wearwise.plant.reading.files.dates import DATE, DAY, holds_dates
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.dating import read_event_times
from wearwise.plant.reading.lives.machines import match_machines
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.columns import Column, folded, read_column
from wearwise.plant.reading.shapes.records import Records

MOST_CATEGORIES = 50
_HINDSIGHT = re.compile(
    "fail|cause|reason|fault|defect|remov|outcome|status|scrap|retire|decommiss"
)
_RETIRED = re.compile(
    "retire(d|ment)|decommission(ed|ing)?|scrap(ped)?|dispos(ed|al)|sold|dismantled|demolished|"
    "withdrawn|writtenoff|stillgelegt|verschrottet"
)
_IN_SERVICE = {"active", "isactive", "inservice"}
# Text with more distinct values than this share of the machines is an id or a comment.
_MOST_DISTINCT = 0.6


@dataclass
class Assets:
    """A list of machines. Arrays are (units) of the readings, NaN where one is not listed."""

    installed: Floats
    retired: Bools
    columns: dict[str, Column] = field(default_factory=dict)


def read_assets(
    sheet: Sheet | None, records: Records, options: TableOptions, saved: Layout | None
) -> Assets:
    """Each machine's date of installation, whether it is retired, and its possible traits.

    `sheet` is the list of machines. For a plan, `saved` is the layout of the training table.
    """
    notes = records.notes
    assets = Assets(_installed_in_table(records), np.zeros(len(records.ids), bool))
    if sheet is None:
        return assets
    sheet.ignore([*options.ignore, options.until or ""])
    unit, unmatched = match_machines(sheet, records, options.unit, "assets", strict=saved is None)
    if unmatched := list(filter(None, unmatched)):
        notes.say(f"These machines of {sheet.source} have no readings: {listing(unmatched, 10)}.")
    unlisted = np.setdiff1d(np.arange(len(records.ids)), unit)
    if len(unlisted):
        ids = records.listed(unlisted, most=10)
        notes.warn(f"these machines are not in {sheet.source}: {ids}. {names.OFFER_ALIASES}")

    def by_unit(index: int, values: Floats) -> Floats:
        rows = np.flatnonzero((unit >= 0) & ~np.isnan(values))
        found = np.full(len(records.ids), np.nan, dtype=values.dtype)
        found[unit[rows[::-1]]] = values[rows[::-1]]
        differ = found[unit[rows]] != values[rows]
        if differ.any():
            problem = "differs from an earlier row of this machine. Give data.assets one row each."
            raise sheet.cell_error(int(rows[differ][0]), index, problem, "data.assets")
        return found

    numbers = Numbers(sheet, list(sheet.free), options.decimal, options.missing)
    left_out = []
    kinds = (saved or Layout()).traits
    for index, name in sheet.free.items():
        stem = names.stem(name)
        dates = holds_dates(sheet, index)
        wanted = name in kinds or options.names_groups(name)
        if (retired := _retired(sheet, index, records)) is not None:
            assets.retired[unit[retired & (unit >= 0)]] = True
        if retired is not None and retired.any() and not wanted:
            left_out.append(name)
        elif stem in names.INSTALLED and records.dated and (dates or _packed(numbers, index)):
            assets.installed = by_unit(index, read_event_times(sheet, index, records)[0])
            text = f"Ages count from {name!r} of {sheet.source}, where no event is later."
            notes.say(text, topic="events")
        elif (dates or stem in names.ANY_UNIT or in_hindsight(name)) and not wanted:
            left_out.append(name)
        elif not names.is_index(name):
            column = read_column(sheet, numbers, name, index, kinds.get(name) is not None)
            assets.columns[name] = replace(column, values=by_unit(index, column.values))
    notes.extend(sheet.notes)
    if left_out and saved is None:
        notes.say(f"Left out of {sheet.source}, as ids, dates or outcomes: {listing(left_out)}.")
    return assets


def _retired(sheet: Sheet, index: int, records: Records) -> Bools | None:
    """(rows) the machines that this column says are gone for good; None if it does not tell."""
    stem, header, words = sheet.stem(index), sheet.header(index), sheet.words(index)
    if _RETIRED.search(stem) and holds_dates(sheet, index):
        # A date after the readings is only a plan.
        now = records.dates.times.max() + DAY if records.dates else np.inf
        at = read_event_times(sheet, index, records)[0]
        return (at > 2 * DAY) & (at <= now)
    flags = {cell: of_flag(cell, "failed") for cell in words.cells}
    if (_RETIRED.search(stem) or stem in _IN_SERVICE) and None not in flags.values():
        gone = EventKind.NOTHING if stem in _IN_SERVICE else EventKind.FAILURE
        return words.where(lambda cell: flags[cell] == gone and cell.casefold() not in _IN_SERVICE)
    retired = words.where(lambda cell: _RETIRED.fullmatch(names.plain(cell)))
    if not (retired.any() or stem.endswith(("status", "state"))):
        return None
    if unknown := words.counted(~retired & words.where(lambda cell: flags[cell] is None)):
        records.notes.warn(
            f"cannot tell whether {unknown} in {header!r} of {sheet.source} means that a machine "
            "is retired, so those are planned for. Write 'retired' for any that is, or set "
            f"data.ignore=[{header}].",
            "data.ignore",
        )
    return retired


def in_hindsight(name: str) -> bool:
    """Whether a trait's name says that it was filled in when the life was over."""
    return bool(_HINDSIGHT.search(names.plain(name)) or names.names_the_answer(name))


def categories_of(column: Column, machines: int | None = None) -> list[str] | None:
    """The words that a column uses; None if they are dates, or too many for the `machines`."""
    codes = pd.unique(column.values[~np.isnan(column.values)]).astype(int)
    words = sorted((column.words or [])[code] for code in codes)
    few = len(words) <= min(MOST_CATEGORIES, _MOST_DISTINCT * (machines or np.inf))
    dates = pc.any(pc.match_substring_regex(pa.array(words, pa.string()), DATE)).as_py()
    return sorted(words, key=natural_key) if few and not dates else None


def one_hot(column: Column, categories: list[str]) -> tuple[dict[str, Floats], Bools]:
    """A column of 0 and 1 for each category, NaN where empty, and a mask of unknown values."""
    place = {folded(word): n for n, word in enumerate(categories)}
    known = np.array([*(place.get(folded(word), -1) for word in column.words or []), -2])
    found = known[np.nan_to_num(column.values, nan=-1).astype(int)]
    flags = {
        f"{column.name}={word}": np.where(found == -2, np.nan, found == n).astype(np.float32)
        for n, word in enumerate(categories)
    }
    return flags, found == -1


def _packed(numbers: Numbers, index: int) -> bool:
    """Whether a column's numbers are large enough to be dates. A year alone stays a trait."""
    values = numbers.read(index)
    return values is not None and bool(np.nan_to_num(values).max(initial=0) > 25_000)


def _installed_in_table(records: Records) -> Floats:
    index, timeline = records.roles.installed, records.timeline
    if index is not None:
        use = "Ages count from" if records.dated else "Left out, as no age needs it:"
        records.notes.say(f"{use} {records.header(index)!r}.")
    if index is None or not records.dated:
        return np.full(len(records.ids), np.nan)
    at = pd.Series(read_event_times(records.sheet, index, records)[0][timeline.order])
    return at.groupby(timeline.unit).first().to_numpy()
