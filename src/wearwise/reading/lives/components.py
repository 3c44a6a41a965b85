"""Finds the rows of a log that are about one part of a machine."""

import re
from collections.abc import Mapping

import numpy as np

from wearwise.fleet import Bools
from wearwise.notes import Note
from wearwise.reading import endings, names
from wearwise.reading.files.sheet import Sheet
from wearwise.reading.names import listing

_PART = re.compile(r"(failed|replaced)?(comp|component|part|assembly|bauteil)(id|name|type)?")


def of_component(log: Sheet, part: str | None, notes: list[Note]) -> Bools | None:
    """(rows) those about this part, by the column that names it. A cell may list several."""
    if not part:
        return None
    columns = sorted(
        log.free, key=lambda index: not _PART.fullmatch(names.stem(log.headers[index]))
    )
    for index in columns:
        cells, codes = log.words(index)
        listed = [map(names.plain, re.split(r"[,;+&|]", cell)) for cell in cells]
        if any(own := [names.plain(part) in each for each in listed]):
            log.spent.add(index)
            if "" in cells:
                blank = int((codes == cells.index("")).sum())
                notes.append(
                    Note(f"{blank} rows of {log.source} name no component, and are left out.")
                )
            return np.array(own)[codes]
    return None


def _part_columns(log: Sheet) -> list[int]:
    """Those named like a component, or named `failure` and holding words that are no outcome."""
    found = [index for index, header in log.free.items() if _PART.fullmatch(names.stem(header))]
    failures = log.usual(names.FAILED - {"event"})
    return found or [
        i
        for i in failures
        if all(endings.of_flag(w, "failed") is None for w in log.words(i)[0] if w)
    ]


def of_no_component(log: Sheet, part: str, notes: list[Note]) -> Bools | None:
    if _part_columns(log):
        return np.zeros(len(log.rows), dtype=bool)
    if len(log.rows):
        notes.append(Note(f"{log.source} names no component, so all its rows count for {part!r}."))
    return None


def doubt_components(log: Sheet, notes: list[Note]) -> None:
    for index in _part_columns(log)[:1]:
        if len(parts := sorted(filter(None, log.words(index)[0]))) > 1:
            notes.append(
                Note.warning(
                    f"{log.headers[index].strip()!r} of {log.source} names several parts: "
                    f"{listing(parts, most=8)}. Any of them is taken to end a life, and its repair "
                    "to renew the machine. Set data.component to plan for one.",
                    "data.component",
                )
            )


def known_parts(logs: Mapping[str, Sheet]) -> str:
    parts = {w for log in logs.values() for i in _part_columns(log) for w in log.words(i)[0]}
    return f"They name {listing(sorted(parts))}." if parts else "They have no column of components."
