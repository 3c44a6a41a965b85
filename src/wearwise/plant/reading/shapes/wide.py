"""Wide tables, which have a column for each machine and sensor, such as `P-01/vibration`."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.joining import stack
from wearwise.plant.reading.files.sheet import Sheet, as_text
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.long import MACHINE_IN_TAG, KnownNames, split_tags


def stack_machines(
    sheet: Sheet, options: TableOptions, known: KnownNames, expected: bool, or_files: bool
) -> Sheet | None:
    """The table with rows for each machine; None if its headers name no machines.

    A column that names no machine, such as the time or the weather, holds for all of them. Where a
    header is only a machine's id, its sensor is called `value`.

    Args:
        expected: whether the headers named machines in training, so that one is enough.
        or_files: whether the files' names could be the machines', so that headers need proof.
    """
    dates = [index for index in sheet.free if holds_dates(sheet, index)]
    ignored = {sheet.find(name) for name in (options.cycle, *options.ignore)}
    others = {*dates, *ignored, *sheet.find_all(names.ANY_CYCLE)}
    tags = {i: h for i, h in sheet.free.items() if i not in others and not names.is_index(h)}
    numbered = {index: tag for index, tag in tags.items() if any(map(str.isdigit, tag))}
    found: tuple[list[str], list[str]] | None = (list(tags.values()), ["value"] * len(tags))
    if 2 * known.count(tags.values()) <= len(tags):
        mostly = 2 * len(numbered) > len(tags)
        tags = numbered if mostly else {i: tag for i, tag in tags.items() if not tag.isalnum()}
        found = split_tags(list(tags.values()), known, forced=expected or mostly)
    if found is None or (or_files and not known.count(*found)):
        return None
    own: dict[str, dict[str, int]] = {}
    for index, machine, sensor in zip(tags, *found, strict=True):
        if own.setdefault(machine.strip("()[]"), {}).setdefault(sensor, index) != index:
            raise sheet.cell_error(
                0, index, "is the second column of this name. Rename or remove one."
            )
    if len(own) < 2 and not expected:
        return None
    shared = {header: index for index, header in sheet.free.items() if index not in tags}
    if dates and not options.cycle and not sheet.find_all(names.ANY_CYCLE):
        shared["timestamp"] = shared.pop(sheet.free[dates[0]])
    parts, rows = [], []
    for machine, sensors in own.items():
        columns = shared | sensors
        part = Sheet(
            sheet.source, list(columns), [sheet.columns[i] for i in columns.values()], sheet.rows
        )
        part.add_words(MACHINE_IN_TAG, [machine], np.zeros(len(sheet.rows), dtype=np.int8))
        # Before a machine was installed, and after it was scrapped, its cells are empty.
        cells = (pc.not_equal(as_text(sheet.columns[i]), "").to_numpy() for i in sensors.values())
        part.keep(filled := np.any(list(cells), axis=0))
        parts.append(part)
        rows.append(np.flatnonzero(filled))
    whole = stack(sheet.source, parts)
    sheet.notes.say(
        f"A wide table: headers such as {next(iter(tags.values()))!r} name a machine and a sensor."
    )
    files = None if sheet.file_of_row is None else sheet.file_of_row[np.concatenate(rows)]
    return replace(
        sheet,
        headers=whole.headers,
        columns=whole.columns,
        rows=whole.rows,
        file_of_row=files,
        claimed=set(),
    )
