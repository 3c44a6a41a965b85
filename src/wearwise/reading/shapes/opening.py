"""Opens the readings and the tables that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.reading import names
from wearwise.reading.files.folder import Source, list_files, open_table
from wearwise.reading.files.sheet import Dialect, Sheet, as_text
from wearwise.reading.options import SIDE_TABLES, TableOptions
from wearwise.reading.shapes.reshaping import Shape, reshape


@dataclass(frozen=True)
class Tables:
    """`options` are the `stated` ones, with the columns that a saved model or the shape settle."""

    readings: Sheet
    stated: TableOptions
    options: TableOptions
    shape: Shape
    logs: dict[str, Sheet]
    assets: Sheet | None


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
) -> Tables:
    """The column names in `saved` count only where the user states none and the table has them."""
    unit = options.unit or saved.unit
    last = (unit if isinstance(unit, str) else unit[-1]) if unit else None
    others = side_files(options)
    dialect = Dialect(last, options.cycle, options.encoding, options.sheet)
    sheet = open_table(source, dialect, [file for files in others.values() for file in files])
    if not len(sheet.rows):
        raise WearwiseError(f"{sheet.source} has a header but no rows.")
    if not isinstance(source, pd.DataFrame) and not sheet.files:
        sheet.files = [str(source)]
    sides = {
        key: _open_side(
            key, frames.get(key, getattr(options, key)), Dialect(last, None, options.encoding)
        )
        for key in SIDE_TABLES
        if key in frames or key in others
    }

    # A name in `data.ignore` may be meant for a log or the list of machines.
    elsewhere = [
        name for name in options.ignore if any(s.find(name) is not None for s in sides.values())
    ]
    ignore = tuple(n for n in options.ignore if n not in elsewhere or sheet.find(n) is not None)
    stated = _recall(options, Layout(unit=saved.unit), sheet)
    options = _recall(options.model_copy(update={"ignore": ignore}), saved, sheet)
    shape = reshape(sheet, options, saved.id_from)
    options = _recall(
        options.model_copy(update={"unit": shape.unit}),
        saved.model_copy(update={"unit": None}),
        sheet,
    )
    for key in ("failed", "censored"):
        name = getattr(options, key)
        if sheet.find(name) is None and any(s.find(name) is not None for s in sides.values()):
            options = options.model_copy(update={key: None})
    assets = sides.pop("assets", None)
    return Tables(sheet, stated, options, shape, sides, assets)


def _open_side(key: str, source: str | pd.DataFrame, dialect: Dialect) -> Sheet:
    """A log or a list of machines, without its empty rows."""
    if isinstance(source, str):
        sheet = open_table(Path(source).expanduser(), dialect)
    else:
        sheet = replace(open_table(source, dialect), source=f"the DataFrame of {key}")
    filled = [pc.not_equal(as_text(column), "").to_numpy() for column in sheet.columns]
    if len(sheet.rows):
        sheet.keep(np.any(filled, axis=0))
    return sheet


def _recall(options: TableOptions, saved: Layout, sheet: Sheet) -> TableOptions:
    present = set(map(names.plain, sheet.free.values())) - set(map(names.plain, options.ignore))
    keys = ["unit", "cycle", "start", "tag", "value", "renewed"]
    keys += [] if options.failed or options.censored else ["failed", "censored"]
    usable = {}
    for key in (key for key in keys if getattr(saved, key) and not getattr(options, key)):
        wanted = getattr(saved, key)
        if set(map(names.plain, [wanted] if isinstance(wanted, str) else wanted)) <= present:
            usable[key] = wanted
    return options.model_copy(update=usable)
