"""The keys that say which rows of a log count, such as `{Type: [CM], Problem: [BRG, SEAL]}`."""

import json
import re
from collections.abc import Iterable, Mapping

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import CONDITIONS, TableOptions


def match_conditions(
    logs: Mapping[str, Sheet], options: TableOptions, notes: Notes
) -> dict[str, dict[str, Bools]]:
    """For each log and each of the user's conditions, the (rows) that match.

    A log has no entry for a condition whose columns it lacks.
    """
    found: dict[str, dict[str, Bools]] = {name: {} for name in logs}
    for key in (key for key in CONDITIONS if getattr(options, key)):
        condition = getattr(options, key)
        for name, log in logs.items():
            columns = log.find_each(*condition)
            if len(columns) == len(condition):
                each = zip(columns, condition.values(), strict=True)
                found[name][key] = np.all([_among(log, *pair, key, notes) for pair in each], axis=0)
        if logs and not any(key in matched for matched in found.values()):
            has = (f"{s.source} has {names.listing(s.free.values())}" for s in logs.values())
            problem = f"no log has the columns {names.listing(condition)}. {'; '.join(has)}."
            raise WearwiseError(f"data.{key}: {problem}", key=f"data.{key}")
    return found


def format_condition(key: str, condition: Mapping[str, Iterable[str]]) -> str:
    """A key with its value, as a user would type it."""

    def word(text: str) -> str:
        return text if re.fullmatch(r"\w[\w ./+-]*", text) else json.dumps(text, ensure_ascii=False)

    pairs = (f"{word(name)}:[{','.join(map(word, values))}]" for name, values in condition.items())
    return f"data.{key}={{{','.join(pairs)}}}"


def _among(log: Sheet, index: int, values: tuple[str, ...], key: str, notes: Notes) -> Bools:
    words = log.words(index)
    wanted = set(map(_folded, values))
    found = words.where(lambda cell: _folded(cell) in wanted)
    if values and words.cells and not found.any():
        text = f"data.{key} matches no row of {log.source}, whose {log.header(index)!r}"
        notes.warn(f"{text} holds {words.counted()}.", f"data.{key}")
    return found


def _folded(value: str) -> str:
    """A value without case, spaces or leading zeros, since a spreadsheet may make 010 `10.0`."""
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", "".join(value.casefold().split()))
