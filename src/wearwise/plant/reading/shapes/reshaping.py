"""Gives any table a column for its unit and one for its time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.fleet import Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.folder import days_in_names, ids_in_names
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_filled
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.long import (
    MACHINE_IN_TAG,
    KnownNames,
    find_measure,
    find_tags,
    is_numeric,
    split_tags,
    spread_tags,
)
from wearwise.plant.reading.shapes.measures import Measures
from wearwise.plant.reading.shapes.quality import drop_bad_readings
from wearwise.plant.reading.shapes.tags import Meaning
from wearwise.plant.reading.shapes.wide import stack_machines

# The header of ids that come from files' names, and the `data.cycle` of a table without times.
FILE_NAME, ROW = "file name", "row"
_TIME_OF_DAY = r"(?i)^(\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?)?$"


@dataclass(frozen=True)
class Shape:
    """How a table was laid out.

    Attributes:
        unit: the header of the unit column, if that was stated or made.
        id_from: `file` or `tag`, if no column held the ids. A wide table's headers are tags.
        tag, value: the headers of a long table's two columns.
        rows: where there are no readings, whether the rows are `lives` or made from a `log`.
    """

    unit: str | None
    id_from: str | None = None
    tag: str | None = None
    value: str | None = None
    rows: str | None = None


def reshape(
    sheet: Sheet, options: TableOptions, measures: Measures, known: KnownNames, id_from: str | None
) -> tuple[Sheet, Shape]:
    """The table with a column for the unit, the time and each sensor.

    Args:
        id_from: where the ids came from in training.
    """
    stated = join_ids(sheet, options.unit)
    join_date_and_time(sheet, options.cycle)
    _date_from_names(sheet, options)
    if stated and sheet.find(stated) is None:
        return sheet, Shape(stated)
    tag, value = find_tags(sheet, options, stated)
    measure = None if value is None else find_measure(sheet, tag, options)
    if measure is not None:
        sheet.claimed.add(measure)
    others = (index for index in sheet.find_all(*names.UNIT) if index != tag)
    unit = sheet.find(stated) if stated else next(others, None)
    ids = ids_in_names(sheet)
    named = all(ids) and (len(set(ids)) > 1 or (id_from == "file" and bool(ids)))
    if named and not stated and unit is not None and _counts_rows(sheet, unit):
        sheet.claimed.add(unit)
        unit = None

    source, tags = None, None
    expected = id_from == "tag"
    in_headers = unit is None and value is None and not (named and known.count(ids))
    if in_headers or (known.tags and value is None):
        wide = stack_machines(sheet, options, measures, known, expected, or_files=named)
        if wide:
            sheet, source = wide, "tag"
            unit, value = wide.find(MACHINE_IN_TAG), wide.find("value")
    # A file for each sensor has no tag, but its name is one.
    by_sensor = named and tag is None and value is not None
    if by_sensor and (source or (unit is None and (known.tags or split_tags(ids, known, False)))):
        tag = sheet.add_words("file", ids, sheet.file_numbers)
    elif unit is None and named and not (expected and tag is not None):
        unit, source = sheet.add_words(FILE_NAME, ids, sheet.file_numbers), "file"
    listed: list[Meaning] = []
    if tag is not None and value is not None:
        tags, codes = sheet.words(tag)
        tags = known.aliases.rename(tags)
        if known.tags and source != "tag":
            listed, codes = _listed_rows(sheet, known.tags.look_up(tags, sheet), codes)
            tags = [meaning.sensor for meaning in listed]
            if not stated:
                machines = [meaning.machine for meaning in listed]
                unit, source = sheet.add_words(MACHINE_IN_TAG, machines, codes), "tag"
            units = [meaning.unit_of_measure for meaning in listed]
            if measure is None and any(units):
                measure = sheet.add_words("uom", units, codes)
                sheet.claimed.add(measure)
        elif unit is None:
            parts = split_tags(tags, known, forced=expected or bool(options.tag))
            if parts:
                machines, tags = parts
                unit, source = sheet.add_words(MACHINE_IN_TAG, machines, codes), "tag"
    if unit is None:
        return sheet, Shape(stated)

    shape = Shape(sheet.headers[unit] if source else stated, source)
    if options.cycle == ROW and sheet.find(ROW) is None:
        _number_rows(sheet, unit, tag if tags else None)
    _apply_quality_and_units(sheet, options, measures, value)
    readings = [] if value is None else [value]
    if tags and tag is not None and value is not None:
        before = len(sheet.headers)
        if spread_tags(sheet, (tag, value, unit), tags, codes, bool(options.tag or listed), known):
            shape = replace(shape, tag=sheet.header(tag), value=sheet.header(value))
            readings = list(range(before, len(sheet.headers)))
    if measure is not None:
        units, unit_of = sheet.words(measure)
        for index in readings:
            measures.convert(sheet, index, units, unit_of[sheet.subsets.get(index, slice(None))])
    return sheet, shape


def _listed_rows(
    sheet: Sheet, meanings: list[Meaning | None], codes: Ints
) -> tuple[list[Meaning], Ints]:
    """Drops the rows whose tag has no meaning. Returns the meanings left, and each row's place."""
    listed = np.array([meaning is not None for meaning in meanings])
    sheet.keep(listed[codes])
    return list(filter(None, meanings)), (listed.cumsum() - 1)[codes[listed[codes]]]


def _apply_quality_and_units(
    sheet: Sheet, options: TableOptions, measures: Measures, value: int | None
) -> None:
    """Applies columns such as `flow_quality` and `flow_unit`, and `quality` beside a `value`."""
    labels = sheet.find_all(names.ANY_UNIT, names.ANY_CYCLE, names.KIND)
    ignored = {*sheet.find_each(*options.ignore), *labels}
    free = {names.plain(h): index for index, h in sheet.free.items() if index not in ignored}
    for name, index in ((name, index) for name, index in free.items() if name):
        if value is not None and name in names.QUALITY and index != value:
            drop_bad_readings(sheet, index, value, certain=name not in names.STATUS)
        # A `vibration_status` that is bad may mean that the vibration is.
        for ending in sorted(end for end in names.QUALITY - names.STATUS if name + end in free):
            drop_bad_readings(sheet, free[name + ending], index, certain=False)
        for measure in sorted(free[name + end] for end in names.MEASURE if name + end in free):
            if is_numeric(sheet, index) and not is_numeric(sheet, measure):
                sheet.claimed.add(measure)
                measures.convert(sheet, index, *sheet.words(measure))


def _number_rows(sheet: Sheet, unit: int, tag: int | None) -> None:
    """Adds the time of a table that has none: each row's number among those of its unit."""
    made = (FILE_NAME, MACHINE_IN_TAG)
    cells = (sheet.columns[index] for index, header in sheet.free.items() if header not in made)
    sheet.keep(np.any([is_filled(column) for column in cells], axis=0))
    keys = [sheet.words(index).codes for index in (unit, tag) if index is not None]
    keys += [np.array(sheet.kinds)[sheet.file_numbers]] if sheet.kinds else []
    sheet.add(ROW, pa.array(pd.Series(sheet.rows).groupby(keys).cumcount() + 1))


def join_ids(sheet: Sheet, unit: str | tuple[str, ...] | None) -> str | None:
    """The header of the unit column. Several columns are first joined, as in `north/P1`."""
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
            sheet.claimed.add(index)
    sheet.add("/".join(unit), pc.binary_join_element_wise(*parts, "/"))
    return "/".join(unit)


def join_date_and_time(sheet: Sheet, stated: str | None) -> None:
    """Joins a column of times of day to the column of days, which keeps its name."""
    days = sheet.find_all(frozenset({"date", "datum", "day"}))
    times = sheet.find_all(frozenset({"time", "zeit", "hour"}))
    if len(days) != 1 or len(times) != 1 or sheet.find(stated) not in (None, days[0]):
        return
    if not holds_dates(sheet, days[0]):
        return
    time = as_text(sheet.columns[times[0]])
    if sheet.stem(times[0]) == "hour":
        time = pc.replace_substring_regex(time, r"^([01]?\d|2[0-4])$", r"\1:00")
    day = pc.replace_substring_regex(as_text(sheet.columns[days[0]]), r" 00:00:00[.0]*$", "")
    bare = not pc.any(pc.match_substring(day, ":")).as_py()
    if bare and pc.all(pc.match_substring_regex(time, _TIME_OF_DAY)).as_py():
        sheet.columns[days[0]] = pc.binary_join_element_wise(day, time, " ")
        sheet.claimed.add(times[0])
        sheet.notes.say(f"Joined {sheet.headers[times[0]]!r} to {sheet.headers[days[0]]!r}.")


def _date_from_names(sheet: Sheet, options: TableOptions) -> None:
    timed = options.cycle or sheet.find_all(names.ANY_CYCLE - {"age"})
    days = None if timed or len(sheet.files) < 2 else days_in_names(sheet.files)
    if days:
        sheet.add_words("date", days, sheet.file_numbers)
        sheet.notes.say("Each row is dated by its file's name.")


def _counts_rows(sheet: Sheet, unit: int) -> bool:
    """Whether a column `id` numbers the rows of a file that holds one machine."""
    rows = int((sheet.file_numbers == 0).sum())
    distinct = [
        pc.count_distinct(sheet.columns[i][:rows]).as_py() for i in sheet.find_all(names.ANY_CYCLE)
    ]
    unique = pc.count_distinct(sheet.columns[unit][:rows]).as_py() == rows > 1
    return sheet.stem(unit) == "id" and unique and max(distinct, default=0) > 1
