"""Opens the readings and the tables that go with them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.plant.reading import names
from wearwise.plant.reading.files.folder import Source, list_files, open_table, read_sheets
from wearwise.plant.reading.files.frames import NAME as FRAME
from wearwise.plant.reading.files.sheet import Dialect, Sheet, is_filled
from wearwise.plant.reading.options import SIDE_TABLES, TableOptions
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.averaging import join_or_average
from wearwise.plant.reading.shapes.headers import with_whole_headers
from wearwise.plant.reading.shapes.life_rows import as_spells
from wearwise.plant.reading.shapes.long import KnownNames
from wearwise.plant.reading.shapes.measures import Measures
from wearwise.plant.reading.shapes.reshaping import ROW, Shape, reshape
from wearwise.plant.reading.shapes.tags import Tags


@dataclass(frozen=True)
class Tables:
    """The readings and the tables that go with them.

    `stated` are the user's options. `options` also name the columns that a saved model or the
    table's shape has settled. `units` are the sensors' units of measure.
    """

    readings: Sheet
    stated: TableOptions
    options: TableOptions
    shape: Shape
    logs: dict[str, Sheet]
    assets: Sheet | None
    alarms: Sheet | None
    units: dict[str, str]


def side_files(options: TableOptions) -> dict[str, list[Path]]:
    """The files of the logs and the list of machines, by key."""
    files = {}
    for key in SIDE_TABLES:
        if name := getattr(options, key):
            try:
                files[key] = list_files(Path(name).expanduser())
            except WearwiseError as error:
                raise WearwiseError(f"data.{key}: {error}", key=f"data.{key}") from error
    return files


def open_tables(
    source: Source,
    options: TableOptions,
    saved: Layout,
    frames: Mapping[str, pd.DataFrame],
    average: bool,
) -> Tables:
    """Opens and reshapes the readings, and opens the tables that go with them.

    The column names in `saved` count only where the user states none and the table has them.

    Args:
        average: whether a large table may be averaged as it comes in.
    """
    id_header = _last_header(options.unit or saved.unit)
    stated_ignore = options.ignore
    ignore = tuple(dict.fromkeys((*stated_ignore, *saved.ignore)))
    options = options.model_copy(update={"ignore": ignore})
    others = side_files(options)
    measures = Measures(options, saved.units)
    dialect = Dialect(id_header, options.cycle, options.encoding, options.sheet)
    name = FRAME if isinstance(source, pd.DataFrame) else str(source)
    met: set[str] = set()
    sheets = read_sheets(source, dialect, [file for files in others.values() for file in files])
    aliases = Aliases(options.aliases)
    sheets = _recording_sources(met, with_whole_headers(sheets, measures, aliases, options.cycle))
    first = next((each for each in sheets if len(each.rows)), None)
    if first is None:
        raise WearwiseError(f"{name} has {'files' if len(met) > 1 else 'a header'} but no rows.")
    sheet = join_or_average(
        name, chain([first], sheets), dialect, _with_saved_columns(options, saved, first), average
    )
    if len(met) > 1:
        without_rows = len(met) - len(sheet.files)
        empty = f", and left out {without_rows} with no rows" if without_rows else ""
        sheet.notes.insert(0, Note(f"Joined {len(sheet.files):,} files{empty}."))
    if isinstance(source, pd.DataFrame):
        sheet.files = ()
    sides = open_sides(options, frames, saved.unit)
    tags = Tags(sides.pop("tags")) if "tags" in sides else None

    def in_sides(header: str | None) -> bool:
        return any(side.find_each(header) for side in sides.values())

    # A name in `data.ignore` may be meant for a log or the list of machines.
    ignore = tuple(
        n for n in ignore if sheet.find_each(n) or (n in stated_ignore and not in_sides(n))
    )
    stated = _with_saved_columns(options, Layout(unit=saved.unit), sheet)
    options = _with_saved_columns(options.model_copy(update={"ignore": ignore}), saved, sheet)
    ids = frozenset(i for side in sides.values() for i in _ids(side, id_header))
    known = KnownNames(ids, options.sensors, aliases, tags)
    spells = None if sides.keys() & {"events", "renewals"} else as_spells(sheet, options, saved)
    if spells:
        options, shape = spells, Shape(None, rows="lives")
        stated = stated.model_copy(update={"unit": spells.unit})
    else:
        sheet, shape = reshape(sheet, options, measures, known, saved.id_from)
    options = options.model_copy(update={"unit": shape.unit})
    options = _with_saved_columns(options, saved.model_copy(update={"unit": None}), sheet)
    for key in ("failed", "censored"):
        if sheet.find(getattr(options, key)) is None and in_sides(getattr(options, key)):
            options = options.model_copy(update={key: None})
    labels = (shape.unit, options.cycle, options.start, options.failed, options.censored)
    measures.convert_cells(sheet, [*filter(None, labels), *saved.words, *saved.traits])
    named = [(sheet, i) for i in {*sheet.find_all(names.ANY_UNIT), *sheet.find_each(shape.unit)}]
    if unmet := aliases.unmet([*named, *((side, i) for side in sides.values() for i in side.free)]):
        text = f"data.aliases: no machine, component or sensor is named {names.listing(unmet)}."
        sheet.notes.warn(text, "data.aliases")
    assets, alarms = sides.pop("assets", None), sides.pop("alarms", None)
    return Tables(sheet, stated, options, shape, sides, assets, alarms, measures.units)


def open_sides(
    options: TableOptions, frames: Mapping[str, pd.DataFrame], unit: str | tuple[str, ...] | None
) -> dict[str, Sheet]:
    """The further tables by their keys. `unit` is the column of ids that a saved model had."""
    dialect = Dialect(_last_header(options.unit or unit), None, options.encoding)
    given = side_files(options).keys() | frames.keys()
    return {
        key: _open_side(key, frames.get(key, getattr(options, key)), dialect)
        for key in SIDE_TABLES
        if key in given
    }


def _last_header(unit: str | tuple[str, ...] | None) -> str | None:
    return unit[-1] if isinstance(unit, tuple) else unit


def _ids(side: Sheet, unit: str | None) -> Iterator[tuple[str, ...]]:
    """The machines that a log or a list names, from its first column with a header for ids."""
    for index in [*side.find_each(unit), *side.find_all(*names.UNIT)][:1]:
        yield from (tuple(names.id_parts(cell)) for cell in side.words(index).cells if cell)


def _recording_sources(sources: set[str], sheets: Iterator[Sheet]) -> Iterator[Sheet]:
    for sheet in sheets:
        sources.add(sheet.source)
        yield sheet


def _open_side(key: str, source: str | pd.DataFrame, dialect: Dialect) -> Sheet:
    """A log or the list of machines, without its empty rows."""
    if isinstance(source, str):
        sheet = open_table(Path(source).expanduser(), dialect)
    else:
        sheet = replace(open_table(source, dialect), source=f"the DataFrame of {key}")
    filled = [is_filled(column) for column in sheet.columns]
    if len(sheet.rows):
        sheet.keep(np.any(filled, axis=0))
    return sheet


def _with_saved_columns(options: TableOptions, saved: Layout, sheet: Sheet) -> TableOptions:
    """The options, with each column that they leave open as in `saved`, if the sheet has it."""
    present = {ROW, *map(names.plain, sheet.free.values())} - set(map(names.plain, options.ignore))
    keys = ["unit", "cycle", "start", "tag", "value", "renewed"]
    keys += [] if options.failed or options.censored else ["failed", "censored"]
    usable = {}
    for key in (key for key in keys if getattr(saved, key) and not getattr(options, key)):
        wanted = getattr(saved, key)
        if set(map(names.plain, [wanted] if isinstance(wanted, str) else wanted)) <= present:
            usable[key] = wanted
    return options.model_copy(update=usable)
