"""Names the columns of a log that nothing has explained, and that could change which rows count."""

import re

import numpy as np

from wearwise.fleet import Bools, Ints
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.conditions import format_condition
from wearwise.plant.reading.options import CONDITIONS, TableOptions

# Who did the work, what it took, how urgent it was, what was written about it, and its number.
_IRRELEVANT = re.compile(
    r"techn|mechanic|crew|craft|team|shift|super|planner|person|user|assign|owner|lead|by$|vendor|"
    r"contractor|workcent|depart|dept|quantity|qty|parts|cost|price|amount|currency|hours|hrs|minutes|duration|downtime|labou?r|"
    r"prio|descr|text|comment|note|remark|summary|title|time$|year|month|week|"
    r"^(work)?order(no|nr|number|id)?$|^wo(num)?$"
)
_CODE = re.compile("problem|code|cause|damage|fault|symptom|mode$|reason|action|activity|status")
# A column of more values than this, or whose values seldom repeat, numbers or describes the orders.
_MOST_VALUES = 30


def warn_of_unexplained_columns(
    log: Sheet,
    options: TableOptions,
    unit: Ints,
    kinds: Ints,
    kind_column: int | None,
    notes: Notes,
) -> None:
    """Warns of each free column that could change which rows count, and says how to settle it.

    Args:
        unit, kinds: (rows) each one's machine and `EventKind`; nothing if it does not count.
        kind_column: the column that the kinds were read from.
    """
    settled = {log.find(name) for key in CONDITIONS for name in getattr(options, key) or ()}
    counts, unused = kinds > 0, []
    for index, header in log.free.items():
        if index in settled or holds_dates(log, index):
            continue
        (cells, codes), stem = log.words(index), names.stem(header)
        values = len(np.unique(codes[counts]))
        varies = [
            e
            for e in (EventKind.FAILURE, EventKind.RENEWAL)
            if len(np.unique(codes[kinds == e])) > 1
        ]
        of_machine = (
            _one_per_machine(codes, unit, counts)
            and stem in names.KIND | names.PLACE | names.ANY_UNIT
        )
        coded = (
            values < min(_MOST_VALUES, counts.sum() / 2)
            or _CODE.search(stem)
            or stem in names.PLACE
        )
        if not (varies and coded) or of_machine or _IRRELEVANT.search(stem):
            unused.append(header)
            continue
        rows = kinds == varies[0]
        key = "failure_when" if varies[0] == EventKind.FAILURE else "renewal_when"
        condition = dict(getattr(options, key) or {})
        if stem in names.PLACE or (
            len(varies) > 1 and (kind_column is None or not _CODE.search(stem))
        ):
            key, condition, rows = "done_when", dict(options.done_when or {}), counts
        elif kind_column is not None and not condition:
            condition[log.headers[kind_column].strip()] = _values(log, kind_column, rows)
        line = format_condition(key, condition | {header: _values(log, index, rows)[:_MOST_VALUES]})
        notes.warn(
            f"{header!r} of {log.source} may tell which orders count, and all are taken to: "
            f"{names.counted(cells, np.bincount(codes[rows], minlength=len(cells)))}. Keep those "
            f"that end a life in {line}, or set data.ignore=[{header}].",
            f"data.{key}",
        )
    if any(unused):
        notes.say(f"Not used from {log.source}: {names.listing(unused)}.")


def _one_per_machine(codes: Ints, unit: Ints, rows: Bools) -> bool:
    """Whether each machine has one value, which then cannot tell its orders apart."""
    return len(set(zip(unit[rows], codes[rows], strict=True))) == len(set(unit[rows]))


def _values(log: Sheet, index: int, rows: Bools) -> list[str]:
    cells, codes = log.words(index)
    return sorted(cells[code] for code in np.unique(codes[rows]))
