"""Which of a sheet's rows hold readings, and whose they are."""

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Ints, natural_key
from wearwise.plant.reading.files.sheet import Sheet, is_filled
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.reshaping import FILE_NAME
from wearwise.plant.reading.shapes.roles import Roles


def drop_empty_rows(sheet: Sheet, roles: Roles) -> None:
    used = [i for i in roles.measured.values() if i not in sheet.subsets]
    empty = np.flatnonzero(~is_filled(sheet.columns[roles.cycle]))
    # An id from a file's name stands on its empty rows too.
    if sheet.headers[roles.unit] != FILE_NAME:
        used.append(roles.unit)
    for index in used:
        if len(empty):
            empty = empty[~is_filled(sheet.columns[index].take(empty))]
    if len(empty) == len(sheet.rows):
        raise WearwiseError(f"{sheet.source} has a header but no rows.")
    if len(empty):
        sheet.keep(~np.isin(np.arange(len(sheet.rows)), empty))


def read_units(
    sheet: Sheet, roles: Roles, aliases: Aliases
) -> tuple[tuple[str, ...], tuple[str, ...], Ints]:
    """The ids in natural order, their machines, and each row's place among them."""
    ids, codes = sheet.words(roles.unit)
    if "" in ids:
        sheet.refuse(codes == ids.index(""), roles.unit, "is empty. Every row needs its unit's id.")
    if roles.machine is None:
        joined, known = pd.factorize(np.array(aliases.rename(ids), dtype=object))
        owners = ids = known.tolist()
        codes = joined.astype(codes.dtype)[codes]
    else:
        machines, machine = sheet.words(roles.machine)
        machines = aliases.rename(machines)
        owner = np.zeros(len(ids), dtype=int)
        owner[codes] = machine
        owners = [machines[n] or own for n, own in zip(owner, ids, strict=True)]
    key_of = {name: natural_key(name) for name in {*owners, *ids}}
    keys = [(key_of[owner], key_of[own]) for owner, own in zip(owners, ids, strict=True)]
    order = sorted(range(len(ids)), key=keys.__getitem__)
    # Small integers sort in linear time.
    place: Ints = np.empty(len(ids), dtype=np.int16 if len(ids) < 2**15 - 2 else np.int32)
    place[order] = np.arange(len(ids))
    machines_in_order = tuple(owners[n] for n in order) if owners != ids else ()
    return tuple(ids[n] for n in order), machines_in_order, place[codes]
