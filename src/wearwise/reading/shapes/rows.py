"""Which of a sheet's rows hold readings, and whose they are."""

import numpy as np
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.fleet import Ints, natural_key
from wearwise.notes import Note
from wearwise.reading.files.sheet import Sheet, as_text, is_number
from wearwise.reading.shapes.roles import Roles


def drop_empty_rows(sheet: Sheet, roles: Roles) -> None:
    """Leaves out rows with nothing in them, and a row of units such as `bar` below the header."""
    used = [roles.cycle, *(i for i in roles.measured.values() if i not in sheet.subsets)]
    empty = np.flatnonzero(pc.equal(as_text(sheet.columns[roles.cycle]), "").to_numpy())
    # An id from a file's name stands on its empty rows too.
    for index in [*used[1:], *[roles.unit] * (sheet.headers[roles.unit] != "file name")]:
        if len(empty):
            empty = empty[pc.equal(as_text(sheet.columns[index].take(empty)), "").to_numpy()]
    files = np.zeros(1) if sheet.file_of_row is None else sheet.file_of_row
    tops = np.setdiff1d(np.flatnonzero(np.diff(files, prepend=-1)), empty)[: len(sheet.rows) - 1]
    times = as_text(sheet.columns[roles.cycle][: tops.max(initial=0) + 1].take(tops))
    for row in tops[~pc.match_substring_regex(times, r"\d").to_numpy()]:
        cells = [as_text(sheet.columns[i][row : row + 1])[0].as_py() for i in (roles.unit, *used)]
        if not any(map(is_number, cells)):
            empty = np.append(empty, row)
            if row == tops[0]:
                sheet.notes.append(
                    Note(f"Row {sheet.rows[row]} has no numbers: read as part of the header.")
                )
    if len(empty) == len(sheet.rows):
        raise WearwiseError(f"{sheet.source} has a header but no rows.")
    if len(empty):
        sheet.keep(~np.isin(np.arange(len(sheet.rows)), empty))


def read_units(sheet: Sheet, roles: Roles) -> tuple[tuple[str, ...], tuple[str, ...], Ints]:
    """The ids in natural order, their machines, and each row's place among them."""
    ids, codes = sheet.words(roles.unit)
    if "" in ids:
        row = int((codes == ids.index("")).argmax())
        raise sheet.fault(row, roles.unit, "is empty. Every row needs its unit's id.")
    owners = ids
    if roles.machine is not None:
        machines, machine = sheet.words(roles.machine)
        owner = np.zeros(len(ids), dtype=int)
        owner[codes] = machine
        owners = [machines[n] or own for n, own in zip(owner, ids, strict=True)]
    keys = [(natural_key(owner), natural_key(own)) for owner, own in zip(owners, ids, strict=True)]
    order = sorted(range(len(ids)), key=keys.__getitem__)
    # Small integers sort in linear time.
    place: Ints = np.empty(len(ids), dtype=np.int16 if len(ids) < 2**15 - 2 else np.int32)
    place[order] = np.arange(len(ids))
    machines_in_order = tuple(owners[n] for n in order) if owners != ids else ()
    return tuple(ids[n] for n in order), machines_in_order, place[codes]
