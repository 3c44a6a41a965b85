"""Tells a log's failures from its planned renewals, and both from work that renews nothing."""

import re
from collections.abc import Mapping

import numpy as np

from wearwise.fleet import Bools, Ints
from wearwise.notes import Notes
from wearwise.plant.reading import endings, names
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.conditions import format_condition
from wearwise.plant.reading.options import TableOptions

_TYPE = re.compile(
    r"(work|order|workorder|wo|job|event|maintenance|maint|activity)?(type|kind|class|category)|"
    r"event|outcome|work|maintenance|auftragsart|art"
)
# What a true flag under each header says.
_FLAGS = dict.fromkeys(names.FAILED | {"corrective", "unplanned"}, "failed")
_FLAGS |= dict.fromkeys(names.CENSORED, "censored")
_FLAGS |= dict.fromkeys(("planned", "scheduled", "preventive", "isplanned"), "renewed")
_KIND_IN_WORDS = {EventKind.FAILURE: "a failure", EventKind.RENEWAL: "a renewal"}
_KIND_IN_WORDS |= {EventKind.CENSORING: "an end without a failure", EventKind.NOTHING: "neither"}
_UNKNOWN = EventKind.BLANK


def read_kinds(
    log: Sheet,
    key: str,
    options: TableOptions,
    matched: Mapping[str, Bools],
    used: Bools,
    notes: Notes,
) -> tuple[Ints, int | None]:
    """(rows) each row's `EventKind`, and the main column that gave it. Claims what it reads.

    Args:
        key: `events` or `renewals`. A log with no column for the kind holds what its key says.
        matched: the rows that each of the user's conditions matches.
        used: (rows) those that count, and so must be understood.
    """
    usual = EventKind.FAILURE if key == "events" else EventKind.RENEWAL
    flag, flagged = _by_flag(log, options)
    typed, kinds = _by_type(log, options, only_named=flag is not None)
    if flag is not None:
        # Beside a flag, a type tells only what the rows that are no failure are.
        others = np.where(kinds == EventKind.FAILURE, _UNKNOWN, kinds)
        flag_decides = (flagged == EventKind.FAILURE) | (kinds != EventKind.NOTHING)
        kinds = np.where((flagged != _UNKNOWN) & flag_decides, flagged, others)
    elif typed is None:
        kinds[:] = usual
        if key == "events" and len(log.rows) and "failure_when" not in matched:
            _without_a_kind_column(log, options, kinds, notes)
    for name, ending in (("renewal_when", EventKind.RENEWAL), ("failure_when", EventKind.FAILURE)):
        if name in matched:
            kinds = np.where(kinds == ending, EventKind.NOTHING, kinds)
            kinds = np.where(matched[name], ending, kinds)
    column = typed if flag is None else flag
    if column is None:
        return kinds, None

    unknown = kinds == _UNKNOWN
    if key == "renewals":
        if not (options.renewal_words or "renewal_when" in matched):
            kinds[unknown] = usual
    elif (unknown & used).any() and "failure_when" not in matched:
        if flag is None and not (options.failure_words or options.renewal_words):
            _refuse_unknown_types(log, column, kinds, unknown & used)
        if flag is not None and "renewal_when" not in matched:
            kinds[unknown] = _assume_for_unflagged(log, flag, kinds, unknown & used, options, notes)
    kinds[kinds == _UNKNOWN] = EventKind.NOTHING
    words = log.words(column)
    shown = {what: words.counted(used & (kinds == kind)) for kind, what in _KIND_IN_WORDS.items()}
    if meanings := [f"{cells} is {what}" for what, cells in shown.items() if cells]:
        notes.say(f"In {log.header(column)!r} of {log.source}, {'; '.join(meanings)}.")
    return kinds, column


def _by_flag(log: Sheet, options: TableOptions) -> tuple[int | None, Ints]:
    """Claims a column of flags such as `Breakdown`, and gives (rows) the `EventKind` of each."""
    stated = {log.find(options.failed): "failed", log.find(options.censored): "censored"}
    for index, header in log.free.items():
        if (means := stated.get(index) or _FLAGS.get(names.stem(header))) is None:
            continue
        cells, codes = log.words(index)
        flags = [endings.stated(cell, options) or endings.of_flag(cell, means) for cell in cells]
        if None not in flags and any(cells):
            # A false `failed` leaves the kind unknown, but a false `planned` means a failure.
            no = EventKind.FAILURE
            if means == "failed":
                no = EventKind.CENSORING if index in stated else _UNKNOWN
            instead = {
                EventKind.NOTHING: no,
                EventKind.BLANK: _UNKNOWN if means == "renewed" else no,
            }
            read = [instead.get(flag, flag) for flag in flags if flag is not None]
            log.claimed.add(index)
            return index, np.array(read, dtype=np.int8)[codes]
    return None, np.zeros(0, dtype=np.int8)


def _by_type(log: Sheet, options: TableOptions, only_named: bool) -> tuple[int | None, Ints]:
    """Claims the likeliest column of work types, and gives (rows) the `EventKind` of each."""
    ranked = []
    renews_nothing = np.zeros(len(log.rows), dtype=bool)
    for index, header in log.free.items():
        cells, codes = log.words(index)
        named = bool(_TYPE.fullmatch(names.stem(header)))
        own = [endings.stated(cell, options) for cell in cells]
        # One known word is enough to find the column, though not to settle a value.
        hints = [
            o or endings.of_order(cell, named, whole=False)
            for o, cell in zip(own, cells, strict=True)
        ]
        both = {EventKind.FAILURE, EventKind.RENEWAL} <= set(hints)
        if any(own) or (named and any(cells)) or (EventKind.RENEWAL in hints and not only_named):
            known = [o or endings.of_order(cell, named) for o, cell in zip(own, cells, strict=True)]
            kinds = np.array([_UNKNOWN if k is None else k for k in known], dtype=np.int8)[codes]
            share = np.array([hint is not None for hint in hints])[codes].mean()
            ranked.append((4 * any(own) + both + share + named / 2, index, kinds))
            renews_nothing |= named & (kinds == EventKind.NOTHING)
    if not ranked:
        return None, np.full(len(log.rows), _UNKNOWN, dtype=np.int8)
    _, index, kinds = max(ranked, key=lambda each: each[0])
    log.claimed.add(index)
    # Preventive work that a second column calls an inspection renews nothing.
    return index, np.where(renews_nothing & (kinds != EventKind.FAILURE), EventKind.NOTHING, kinds)


def _without_a_kind_column(log: Sheet, options: TableOptions, kinds: Ints, notes: Notes) -> None:
    """Notes that no column gives the kinds. With `failure_words` set, no row then counts."""
    if options.failure_words:
        text = f"no event of {log.source} has a word of data.failure_words."
        notes.warn(text, "data.failure_words")
        kinds[:] = EventKind.NOTHING
    elif "fail" not in " ".join(log.headers).casefold():
        notes.say(
            f"No column of {log.source} tells failures from planned work, so each row is a "
            "failure. If one does, set data.failure_when and data.renewal_when."
        )


def _refuse_unknown_types(log: Sheet, column: int, kinds: Ints, unknown: Bools) -> None:
    words = log.words(column)
    failures = ",".join(words.distinct(kinds == EventKind.FAILURE))
    key = f"data.failure_words=[{failures}]" if failures else "data.failure_words"
    problem = (
        f"cannot tell whether {words.counted(unknown)} is a failure or a planned replacement. List "
        f"the words for each in {key} and data.renewal_words, in the form [A,B]. Other rows are "
        "then left out. If every row is a failure, list the column in data.ignore."
    )
    log.refuse(unknown, column, problem, "data.failure_words")


def _assume_for_unflagged(
    log: Sheet, flag: int, kinds: Ints, unknown: Bools, options: TableOptions, notes: Notes
) -> EventKind:
    """The kind that is assumed for the rows that a flag leaves unknown, with a warning."""
    words, header = log.words(flag), log.header(flag)
    yes, no = words.distinct(kinds == EventKind.FAILURE), words.distinct(unknown)
    # In a table of lives, failed=0 ends a life without a failure. In a log of orders, a row that
    # is not flagged may be a mere finding.
    ends = all(no) and names.stem(header).startswith(("fail", "event")) and not options.renewals
    notes.warn(
        f"in {header!r} of {log.source}, {words.counted(unknown)} is no failure, "
        "but may or may not renew the machine. Those rows "
        f"{'end a life' if ends else 'are left out'}. If they renew nothing, set "
        f"{format_condition('failure_when', {header: yes})}; if they do, "
        f"{format_condition('renewal_when', {header: no})}.",
        "data.failure_when",
    )
    return EventKind.CENSORING if ends else EventKind.NOTHING
