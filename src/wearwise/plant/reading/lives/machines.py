"""Finds the readings' machines in another table."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.long import MACHINE_IN_TAG
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.reshaping import FILE_NAME, join_ids


def match_machines(
    sheet: Sheet, records: Records, unit: str | tuple[str, ...] | None, key: str, strict: bool
) -> tuple[Ints, list[str]]:
    """(rows) each row's unit, and the ids that match none. Claims the id and site columns.

    The unit is -1 for an id that matches none, and -2 for a machine of another site.

    Args:
        unit: the user's `data.unit`.
        key: the one that names this table.
        strict: whether a table that shares no machine with the readings is refused.
    """
    ids = records.ids
    whole = isinstance(unit, tuple) and all(sheet.find(name) is not None for name in unit)
    same = sheet.find(join_ids(sheet, unit) if whole else records.header(records.roles.unit))
    named = sheet.find_all(*names.UNIT)
    tiers = [[] if same is None else [same], named, list(sheet.free)]
    loose = records.header(records.roles.unit) in (FILE_NAME, MACHINE_IN_TAG)
    aliases = Aliases(records.options.aliases)
    best = None
    for tier in tiers:
        tried = [(index, *_match(sheet, index, ids, loose, aliases)) for index in tier]
        tried.sort(key=lambda each: -np.count_nonzero(each[1] >= 0))
        if tried and (tried[0][1] >= 0).any():
            best = tried[0]
            break
        best = best or (next(iter(tried), None) if tier is not tiers[-1] else None)
    if best is None or (strict and len(sheet.rows) and (best[1] < 0).all()):
        has = f"has {listing(best[2], 3)}" if best and any(best[2]) else "has no column of them"
        remedy = f"If those are tags, {names.LIST_TAGS} {names.OFFER_ALIASES}"
        raise WearwiseError(
            f"data.{key}: {sheet.source} names none of the machines in {records.sheet.source}. "
            f"The readings have ids such as {listing(ids[:3])}, and it {has}. {remedy}",
            key=f"data.{key}",
        )
    index, found, unmatched = best
    sheet.claimed.add(index)
    return np.where(_of_other_sites(sheet, records, found), -2, found), unmatched


def _of_other_sites(sheet: Sheet, records: Records, unit: Ints) -> Bools:
    """(rows) those about a machine that has the same id as one of the readings, at another site."""
    readings, timeline = records.sheet, records.timeline
    other = np.zeros(len(unit), dtype=bool)
    for index, own in product(sheet.find_all(names.PLACE), readings.find_all(names.PLACE)):
        words, own_words = sheet.words(index), readings.words(own)
        cells, sites = ([names.plain(cell) for cell in each.cells] for each in (words, own_words))
        if own in readings.subsets or not set(cells) & set(sites) - {""}:
            if sheet.stem(index) == readings.stem(own) and any(cells):
                readings.notes.warn(
                    f"{sheet.header(index)!r} of {sheet.source} names none of the readings' "
                    f"sites: {listing(words.cells, most=5)}. If they are the same ones, "
                    f"set data.ignore=[{sheet.header(index)}].",
                    "data.ignore",
                )
            continue
        site_of = own_words.codes[timeline.order]
        pairs = pd.unique(timeline.unit.astype(np.int64) * len(sites) + site_of)
        known = {(pair // len(sites), sites[pair % len(sites)]) for pair in pairs}
        placed = {machine for machine, site in known if site}
        rows = ((machine, cells[code]) for machine, code in zip(unit, words.codes, strict=True))
        away = np.array([m in placed and s != "" and (m, s) not in known for m, s in rows], bool)
        if away.any():
            readings.notes.say(
                f"Left out of {sheet.source}, as of other sites: {words.counted(away)}."
            )
        sheet.claimed.add(index)
        other |= away
    return other


def _match(
    sheet: Sheet, index: int, ids: Sequence[str], loose: bool, aliases: Aliases
) -> tuple[Ints, list[str]]:
    """(rows) the unit that a column names or -1, and the ids in it that match none.

    Ids match as they are, or else without their case, separators and leading zeros. If `loose`,
    they may also match a part of one of the `ids`.
    """
    cells, codes = sheet.words(index)
    cells = aliases.rename(cells)
    found = {name: n for n, name in enumerate(ids)}
    spellings: list[Callable[[str], set[str]]] = [lambda name: {"/".join(names.id_parts(name))}]
    for spell in [*spellings, _partial_ids] if loose else spellings:
        if unmatched := [cell for cell in cells if cell not in found]:
            forms = [spell(name) for name in ids]
            count = Counter(form for each in forms for form in each)
            place = {form: n for n, each in enumerate(forms) for form in each if count[form] == 1}
            keys = {cell: "/".join(names.id_parts(cell)) for cell in unmatched}
            found |= {cell: place[key] for cell, key in keys.items() if key in place}
    unit = np.array([found.get(cell, -1) for cell in cells], dtype=np.int64)[codes]
    return unit, [cell for cell in cells if cell not in found]


def _partial_ids(name: str) -> set[str]:
    """Every run of a name's parts, since a file's name such as `north_P1` holds more than an id."""
    parts = names.id_parts(name)
    return {"/".join(parts[i:j]) for j in range(len(parts) + 1) for i in range(j)}
