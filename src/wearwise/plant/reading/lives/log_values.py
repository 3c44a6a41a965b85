"""The values of a log that decide whether a row counts: those a run saw, and those that are new."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from wearwise.plant.reading.endings import EventKind, of_order
from wearwise.plant.reading.lives.logs import Log
from wearwise.plant.reading.lives.statuses import means_not_done
from wearwise.plant.reading.names import code, counted, plain

# A column with more values than this is free text, in which a new value is no news.
_MOST_VALUES = 50


def uncounted_rows(log: Log) -> str:
    """A sentence on the rows that end no life, by what they say; empty if there are none."""
    rows = log.rows["ending"].to_numpy() <= 0
    if not rows.any():
        return ""
    said = [words.text()[rows] for words in log.deciding.values()]
    kinds = pd.Series([" / ".join(cells) for cells in zip(*said, strict=True)]).value_counts()
    text = f"Left out of {log.sheet.source}: {rows.sum():,} of {len(rows):,} rows"
    return f"{text}, which say {counted(kinds.index, kinds)}." if said else f"{text}."


def deciding_values(log: Log) -> dict[str, dict[str, bool]]:
    counts = log.rows["ending"].to_numpy() > 0
    found: dict[str, dict[str, bool]] = {}
    for header, words in log.deciding.items():
        if len(words.cells) <= _MOST_VALUES:
            counting = set(map(code, words.distinct(counts)))
            found[plain(header)] = {code(cell): code(cell) in counting for cell in words.cells}
    return found


def new_values(log: Log, seen: Mapping[str, Mapping[str, bool]]) -> Iterator[str]:
    """A sentence on rows that are left out only for a value that the run never met."""
    rows = ((log.rows["ending"] <= 0) & (log.rows["unit"] >= 0)).to_numpy()
    new = {}
    for header, (cells, codes) in log.deciding.items():
        if plain(header) in seen:
            known = seen[plain(header)]
            may_count = [known.get(code(cell), not _renews_nothing(cell)) for cell in cells]
            rows = rows & np.array(may_count, dtype=bool)[codes]
            new[header] = np.array([code(cell) not in known for cell in cells], dtype=bool)
    for header, is_new in new.items():
        cells, codes = log.deciding[header]
        counts = np.bincount(codes[rows], minlength=len(cells)) * is_new
        remedy = "add it to data.done_when, data.failure_words or data.renewal_words"
        if log.components and log.components.header == header:
            remedy = f"say which part it is, as in aliases: {{{cells[counts.argmax()]}: PART}}"
        if counts.any():
            yield (
                f"{header!r} of {log.sheet.source} now holds {counted(cells, counts)}, which the "
                f"run never met, so those rows are left out. If they count, {remedy}. If they do "
                "not, training again ends this warning."
            )


def _renews_nothing(word: str) -> bool:
    return means_not_done(word) or of_order(word, typed=True) == EventKind.NOTHING
