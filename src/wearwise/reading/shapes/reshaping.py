"""Gives any table a column for its unit and one for its time."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.fleet import Ints
from wearwise.notes import Note
from wearwise.reading import names
from wearwise.reading.files.dates import holds_dates
from wearwise.reading.files.folder import days_in_names, ids_in_names
from wearwise.reading.files.sheet import Sheet, as_text
from wearwise.reading.options import TableOptions
from wearwise.reading.shapes.long import find_tags, split_tags, spread_tags

_TIME_OF_DAY = r"(?i)^(\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?)?$"


@dataclass(frozen=True)
class Shape:
    """How a table was laid out.

    Attributes:
        unit: the header of the unit column, if that was stated or made.
        id_from: `file` or `tag`, if no column held the ids.
        tag, value: the headers of a long table's two columns.
    """

    unit: str | None
    id_from: str | None = None
    tag: str | None = None
    value: str | None = None


def reshape(sheet: Sheet, options: TableOptions, id_from: str | None = None) -> Shape:
    """Adds the columns that file names and tags stand for. `id_from` is as it was in training."""
    stated = join_ids(sheet, options.unit)
    join_date_and_time(sheet, options.cycle)
    _date_from_names(sheet, options)
    tag, value = find_tags(sheet, options, stated)
    others = (index for tier in names.UNIT for index in sheet.usual(tier) if index != tag)
    unit = sheet.find(stated) if stated else next(others, None)
    if stated and unit is None:
        return Shape(stated)
    ids = ids_in_names(sheet.files, sheet.source)
    named = all(ids) and (len(set(ids)) > 1 or (id_from == "file" and bool(ids)))
    if named and not stated and unit is not None and _counts_rows(sheet, unit):
        sheet.spent.add(unit)
        unit = None

    source = None
    if unit is None and named and tag is None and value is not None and split_tags(ids):
        tag = _add_words(sheet, "file", ids, _files(sheet))
    elif unit is None and named:
        unit, source = _add_words(sheet, "file name", ids, _files(sheet)), "file"
    if tag is None or value is None:
        return Shape("file name" if source else stated, source)
    tags, codes = sheet.words(tag)
    if unit is None:
        if (parts := split_tags(tags, forced=id_from == "tag" or bool(options.tag))) is None:
            return Shape(stated)
        machines, tags = parts
        unit, source = _add_words(sheet, "machine in tag", machines, codes), "tag"
    stated = sheet.headers[unit] if source else stated
    if not spread_tags(sheet, (tag, value, unit), tags, codes, forced=bool(options.tag)):
        return Shape(stated, source)
    return Shape(stated, source, sheet.headers[tag].strip(), sheet.headers[value].strip())


def join_ids(sheet: Sheet, unit: str | tuple[str, ...] | None) -> str | None:
    """The unit's header. An id of several columns becomes one, as in `north/P1`."""
    if not unit:
        return None
    if isinstance(unit, str):
        return unit
    parts = []
    for name in unit:
        if (index := sheet.find(name)) is None:
            problem = f"data.unit: {sheet.source} has no column {name!r}."
            raise WearwiseError(problem, key="data.unit")
        parts.append(as_text(sheet.columns[index]))
        if name == unit[-1]:
            sheet.spent.add(index)
    sheet.add("/".join(unit), pc.binary_join_element_wise(*parts, "/"))
    return "/".join(unit)


def join_date_and_time(sheet: Sheet, stated: str | None) -> None:
    """A column of days and one of times of day become one, under the name of the first."""
    days, times = (sheet.usual(frozenset(n.split())) for n in ("date datum day", "time zeit hour"))
    if len(days) != 1 or len(times) != 1 or sheet.find(stated) not in (None, days[0]):
        return
    if not holds_dates(sheet, days[0]):
        return
    time = as_text(sheet.columns[times[0]])
    if names.stem(sheet.headers[times[0]]) == "hour":
        time = pc.replace_substring_regex(time, r"^([01]?\d|2[0-4])$", r"\1:00")
    day = pc.replace_substring_regex(as_text(sheet.columns[days[0]]), r" 00:00:00[.0]*$", "")
    bare = not pc.any(pc.match_substring(day, ":")).as_py()
    if bare and pc.all(pc.match_substring_regex(time, _TIME_OF_DAY)).as_py():
        sheet.columns[days[0]] = pc.binary_join_element_wise(day, time, " ")
        sheet.spent.add(times[0])
        sheet.notes.append(
            Note(f"Joined {sheet.headers[times[0]]!r} to {sheet.headers[days[0]]!r}.")
        )


def _files(sheet: Sheet) -> Ints:
    return np.zeros(len(sheet.rows), dtype=int) if sheet.file_of_row is None else sheet.file_of_row


def _add_words(sheet: Sheet, header: str, words: list[str], codes: Ints) -> int:
    return sheet.add(header, pa.array(words).take(codes))


def _date_from_names(sheet: Sheet, options: TableOptions) -> None:
    timed = options.cycle or sheet.usual(names.ANY_CYCLE - {"age"})
    if not timed and len(sheet.files) > 1 and (days := days_in_names(sheet.files)):
        _add_words(sheet, "date", days, _files(sheet))
        sheet.notes.append(Note("Each row is dated by its file's name."))


def _counts_rows(sheet: Sheet, unit: int) -> bool:
    """Whether a column `id` numbers the rows of a file that holds one machine."""
    rows = int((_files(sheet) == 0).sum())
    distinct = [
        pc.count_distinct(sheet.columns[i][:rows]).as_py() for i in sheet.usual(names.ANY_CYCLE)
    ]
    unique = pc.count_distinct(sheet.columns[unit][:rows]).as_py() == rows > 1
    return names.stem(sheet.headers[unit]) == "id" and unique and max(distinct, default=0) > 1
