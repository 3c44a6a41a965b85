"""Wide tables, which have a column for each machine and sensor, such as `P-01/vibration`."""

from dataclasses import replace

import numpy as np

from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.joining import stack
from wearwise.plant.reading.files.sheet import Sheet, is_filled
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.aliases import join_columns
from wearwise.plant.reading.shapes.headers import under_known_names
from wearwise.plant.reading.shapes.long import MACHINE_IN_TAG, KnownNames, split_tags
from wearwise.plant.reading.shapes.measures import Measures
from wearwise.plant.reading.shapes.tags import Meaning


def stack_machines(
    sheet: Sheet,
    options: TableOptions,
    measures: Measures,
    known: KnownNames,
    expected: bool,
    or_files: bool,
) -> Sheet | None:
    """The table with rows for each machine; None if its headers name no machines.

    A column that names no machine, such as the time or the weather, holds for all of them. Where a
    header is only a machine's id, its sensor is called `value`.

    Args:
        expected: whether the headers named machines in training, so that one is enough.
        or_files: whether the files' names could be the machines', so that headers need proof.
    """
    dates = [index for index in sheet.free if holds_dates(sheet, index)]
    others = {
        *dates,
        *sheet.find_each(options.cycle, *options.ignore),
        *sheet.find_all(names.ANY_CYCLE),
    }
    tags = {i: h for i, h in sheet.free.items() if i not in others and not names.is_index(h)}
    if known.tags:
        for_all = sheet.find_each(*options.sensors, *options.settings)
        tags = {index: tag for index, tag in tags.items() if index not in for_all}
        found = dict(zip(tags, known.tags.look_up(list(tags.values()), sheet), strict=True))
        sheet.claimed |= set(tags)
        meanings = {index: meaning for index, meaning in found.items() if meaning}
    else:
        meanings = _split_headers(sheet, tags, known, expected, or_files)
    if not meanings:
        return None
    own: dict[str, list[int]] = {}
    for index, meaning in meanings.items():
        own.setdefault(meaning.machine, []).append(index)
    shared = {header: index for index, header in sheet.free.items() if index not in meanings}
    if dates and not options.cycle and not sheet.find_all(names.ANY_CYCLE):
        shared["timestamp"] = shared.pop(sheet.free[dates[0]])
    parts, rows = [], []
    for machine, indices in own.items():
        sensors = [meanings[index].sensor for index in indices]
        common = {header: index for header, index in shared.items() if header not in sensors}
        columns = [sheet.columns[index] for index in (*common.values(), *indices)]
        part = Sheet(sheet.source, [*common, *sensors], columns, sheet.rows, sheet.delimiter)
        part.files, part.file_of_row = sheet.files, sheet.file_of_row
        # Each machine's sensor may state another unit of measure.
        units = [
            measures.units.get(names.stem(tags[i]), meanings[i].unit_of_measure) for i in indices
        ]
        under_known_names(part, measures, known.aliases, [""] * len(common) + units)
        for sensor in part.headers[len(common) :] if known.tags or known.aliases else ():
            join_columns(part, sensor, "data.tags" if known.tags else "data.aliases")
        part.add_constant(MACHINE_IN_TAG, machine)
        # Before a machine was installed, and after it was scrapped, its cells are empty.
        filled = np.any([is_filled(sheet.columns[index]) for index in indices], axis=0)
        part.keep(filled)
        parts.append(part)
        rows.append(np.flatnonzero(filled))
    whole = stack(sheet.source, parts)
    example, (machine, sensor, _) = next((tags[i], meaning) for i, meaning in meanings.items())
    text = f"A wide table: headers such as {example!r} name a machine and a sensor"
    remedy = "" if known.tags else " If that is wrong, list them in data.tags."
    sheet.notes.say(f"{text}, here {machine!r} and {sensor!r}.{remedy}")
    sheet.notes.extend(whole.notes)
    files = None if sheet.file_of_row is None else sheet.file_of_row[np.concatenate(rows)]
    sheet = replace(sheet, headers=whole.headers, columns=whole.columns, rows=whole.rows)
    return replace(sheet, file_of_row=files, claimed=set())


def _split_headers(
    sheet: Sheet, tags: dict[int, str], known: KnownNames, expected: bool, or_files: bool
) -> dict[int, Meaning]:
    """The machine and the sensor of each column whose header names both."""
    numbered = {index: tag for index, tag in tags.items() if known.may_name_a_machine(tag)}
    found: tuple[list[str], list[str]] | None = (list(tags.values()), ["value"] * len(tags))
    if 2 * known.count(tags.values()) <= len(tags):
        mostly = 2 * len(numbered) > len(tags)
        tags = numbered if mostly else {i: tag for i, tag in tags.items() if not tag.isalnum()}
        found = split_tags(list(tags.values()), known, forced=expected or mostly)
    if found is None or (or_files and not known.count(*found)):
        return {}
    columns: dict[Meaning, int] = {}
    for index, machine, sensor in zip(tags, *found, strict=True):
        if columns.setdefault(Meaning(machine.strip("()[]"), sensor), index) != index:
            problem = "is the second column of this name. Rename or remove one."
            raise sheet.cell_error(0, index, problem)
    several = len({meaning.machine for meaning in columns}) > 1
    return {index: meaning for meaning, index in columns.items()} if several or expected else {}
