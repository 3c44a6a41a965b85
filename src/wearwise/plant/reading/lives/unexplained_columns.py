"""Names the columns of a log that nothing has explained, and that could change which rows count."""

import re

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
    settled = log.find_each(*(name for key in CONDITIONS for name in getattr(options, key) or ()))
    counts = kinds > 0
    unused = []
    for index, header in log.free.items():
        if index in settled or holds_dates(log, index):
            continue
        words, stem = log.words(index), names.stem(header)
        ends = (EventKind.FAILURE, EventKind.RENEWAL)
        varies = [kind for kind in ends if len(words.distinct(kinds == kind)) > 1]
        is_trait = stem in names.KIND | names.PLACE | names.ANY_UNIT
        of_machine = is_trait and _one_per_machine(words.codes, unit, counts)
        few_values = len(words.distinct(counts)) < min(_MOST_VALUES, counts.sum() / 2)
        is_code, is_place = _CODE.search(stem), stem in names.PLACE
        coded = few_values or is_code or is_place
        if not (varies and coded) or of_machine or _IRRELEVANT.search(stem):
            unused.append(header)
            continue
        rows = kinds == varies[0]
        key = "failure_when" if varies[0] == EventKind.FAILURE else "renewal_when"
        condition = dict(getattr(options, key) or {})
        if is_place or (len(varies) > 1 and (kind_column is None or not is_code)):
            key, condition, rows = "done_when", dict(options.done_when or {}), counts
        elif kind_column is not None and not condition:
            condition[log.header(kind_column)] = sorted(log.words(kind_column).distinct(rows))
        condition[header] = sorted(words.distinct(rows))[:_MOST_VALUES]
        notes.warn(
            f"{header!r} of {log.source} may tell which orders count, and all are taken to: "
            f"{words.counted(rows)}. Keep those that end a life in "
            f"{format_condition(key, condition)}, or set data.ignore=[{header}].",
            f"data.{key}",
        )
    if any(unused):
        notes.say(f"Not used from {log.source}: {names.listing(unused)}.")


def _one_per_machine(codes: Ints, unit: Ints, rows: Bools) -> bool:
    """Whether each machine has one value, which then cannot tell its orders apart."""
    return len(set(zip(unit[rows], codes[rows], strict=True))) == len(set(unit[rows]))
