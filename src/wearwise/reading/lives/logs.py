"""Reads logs of failures, work orders and planned replacements."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Ints
from wearwise.notes import Note
from wearwise.reading import endings, names
from wearwise.reading.endings import Ending
from wearwise.reading.files.sheet import Sheet
from wearwise.reading.lives.components import (
    doubt_components,
    known_parts,
    of_component,
    of_no_component,
)
from wearwise.reading.lives.dating import date_events
from wearwise.reading.lives.machines import match_machines
from wearwise.reading.names import listing
from wearwise.reading.options import TableOptions
from wearwise.reading.shapes.records import Records

_TYPE = re.compile(
    r"(work|order|workorder|wo|job|event|maintenance|maint|activity)?(type|kind|class|category)|"
    r"event|outcome|work|maintenance|auftragsart|art"
)
_STATUS = re.compile(r"\w*(status|state)")
_NOT_DONE = {"cancelled", "canceled", "can", "void", "voided", "rejected", "duplicate", "deleted"}
_NOT_YET = {"open", "planned", "scheduled", "pending", "requested", "approved", "wappr", "appr"}


def read_logs(
    logs: Mapping[str, Sheet], records: Records, options: TableOptions, planning: bool
) -> tuple[pd.DataFrame, bool]:
    """The `unit`, `at`, `after`, `failed` and `renewed` of each event, and whether they have dates.

    Args:
        logs: by their key, `events` or `renewals`.
    """
    notes, part = records.sheet.notes, options.component
    found, kinds, parts = [], set(), []
    for key, log in logs.items():
        log.spent |= {i for name in options.ignore if (i := log.find(name)) is not None}
        unit, strangers = match_machines(log, records, options.unit, key, strict=not planning)
        if_failed, if_planned, dated = date_events(log, records)
        notes.extend(log.notes)
        own = of_component(log, part, notes)
        outcome = _outcomes(log, key, options, (unit >= 0) & (True if own is None else own), notes)
        if part and own is None:
            own = of_no_component(log, part, notes)
        elif not part:
            doubt_components(log, notes)
        parts.append(own is not None and own.any())
        keep = (outcome > 0) & _done(log, outcome, notes) & (True if own is None else own)
        at, after = np.where(outcome == Ending.FAILURE, if_failed, if_planned)
        if (undated := keep & (unit >= 0) & np.isnan(at)).any():
            where = log.where(int(undated.argmax()))
            notes.append(
                Note.warning(f"{undated.sum()} events have no time, and are left out: {where}.")
            )
        if lost := int((keep & (unit < 0)).sum()):
            notes.append(
                Note.warning(
                    f"{lost:,} events of {log.source} match no machine that has readings, and "
                    f"are left out: {listing([s or '(no id)' for s in strangers], most=10)}."
                )
            )
        failed, keep = outcome == Ending.FAILURE, keep & (unit >= 0) & ~undated
        about = f" of {part!r}" if part and own is not None else ""
        notes.append(
            Note(
                f"Read {log.source}: {(keep & failed).sum():,} failures and "
                f"{(keep & ~failed).sum():,} planned renewals{about}."
            )
        )
        events = {"unit": unit, "at": at, "after": after, "failed": failed}
        found.append(pd.DataFrame(events | {"renewed": outcome == Ending.RENEWAL})[keep])
        kinds |= {dated} if len(at) else set()
    if part and not any(parts) and not planning:
        raise WearwiseError(
            f"data.component: no row of the logs names {part!r}. {known_parts(logs)}",
            key="data.component",
        )
    if len(kinds) > 1:
        problem = "data.events and data.renewals: one has dates, the other numbers. Use one clock."
        raise WearwiseError(problem, key="data.event_time")
    return pd.concat(found, ignore_index=True), kinds.pop() if kinds else bool(records.clock.dates)


def _outcomes(log: Sheet, key: str, options: TableOptions, used: Bools, notes: list[Note]) -> Ints:
    """(rows) each row's `Ending`. A log with no column for it holds what its key says.

    Args:
        used: (rows) those that count, and so must be understood.
    """
    usual = Ending.FAILURE if key == "events" else Ending.RENEWAL
    found = _outcome_column(log, options)
    if found is None and key == "events" and options.failure_words and len(log.rows):
        notes.append(
            Note.warning(
                f"no event of {log.source} has a word of data.failure_words.", "data.failure_words"
            )
        )
        return np.full(len(log.rows), Ending.NOTHING)
    if found is None:
        if key == "events" and len(log.rows) and "fail" not in " ".join(log.headers).casefold():
            notes.append(
                Note(
                    f"No column of {log.source} tells failures from planned work, so each row is a "
                    "failure. If one does, list its words in data.failure_words and "
                    "data.renewal_words."
                )
            )
        return np.full(len(log.rows), usual)
    index, meanings = found
    cells, codes = log.words(index)
    listed = bool(options.failure_words or options.renewal_words)
    unknown = np.array([meaning is None for meaning in meanings], dtype=bool)[codes]
    if (unknown := unknown & used).any() and key == "events" and not listed:
        strange = sorted({cells[code] or "(empty)" for code in np.unique(codes[unknown])})
        raise log.fault(
            int(unknown.argmax()),
            index,
            f"cannot tell whether {listing(strange, most=8)} is a failure or a planned "
            "replacement. List the words for each in data.failure_words and data.renewal_words, "
            "and other rows are left out. If every row is a failure, list the column in "
            "data.ignore.",
            "data.failure_words",
        )
    other = Ending.NOTHING if key == "events" or options.renewal_words else usual
    read = [other if meaning is None else meaning for meaning in meanings]
    says = {Ending.FAILURE: "a failure", Ending.RENEWAL: "a renewal", Ending.NOTHING: "neither"}
    says[Ending.CENSORING] = "an end without a failure"
    groups = {
        what: [c for c, m in zip(cells, read, strict=True) if m == o] for o, what in says.items()
    }
    account = [f"{listing(each, most=6)} is {what}" for what, each in groups.items() if any(each)]
    notes.append(Note(f"In {log.headers[index].strip()!r} of {log.source}, {'; '.join(account)}."))
    log.spent.add(index)
    return np.array(read, dtype=np.int8)[codes]


def _outcome_column(log: Sheet, options: TableOptions) -> tuple[int, list[Ending | None]] | None:
    """The column that best tells failures from renewals, and what each of its words means."""
    flags = {"failed": names.FAILED | {"corrective", "unplanned"}, "censored": names.CENSORED}
    flags["censored"] |= {"planned", "scheduled", "preventive", "isplanned"}
    stated = {log.find(options.failed): "failed", log.find(options.censored): "censored"}
    ranked = []
    for index in log.free:
        cells, codes = log.words(index)
        stem = names.stem(log.headers[index])
        means = stated.get(index) or next((m for m, usual in flags.items() if stem in usual), None)
        flagged = [endings.of_flag(cell, means) for cell in cells]
        typed = bool(_TYPE.fullmatch(stem))
        if means and None not in flagged and any(cells):
            # In a log, a row that is no failure is still work that was done.
            blank = Ending.FAILURE if means == "censored" else Ending.CENSORING
            read = [blank if flag is None or flag < 1 else flag for flag in flagged]
            if stem not in names.FAILED | names.CENSORED:
                read = [Ending.RENEWAL if each == Ending.CENSORING else each for each in read]
            ranked.append((3.0, index, list[Ending | None](read)))
            continue
        own = [endings.stated(cell, options) for cell in cells]
        known = [endings.of_order(cell, typed) for cell in cells]
        meanings = [first or second for first, second in zip(own, known, strict=True)]
        share = np.array([m is not None for m in meanings])[codes].mean() if len(codes) else 0
        both = {Ending.FAILURE, Ending.RENEWAL} <= set(meanings)
        # An order's status may be `planned` whatever its kind.
        telling = Ending.RENEWAL in meanings and not _STATUS.fullmatch(stem)
        if any(own) or (typed and any(cells)) or both or telling:
            ranked.append((4 * any(own) + both + share + typed / 2, index, meanings))
    return max(ranked, key=lambda each: each[0])[1:] if ranked else None


def _done(log: Sheet, outcome: Ints, notes: list[Note]) -> Bools:
    """(rows) without cancelled orders, inspections, and renewals that are still to be done."""
    done = np.ones(len(log.rows), dtype=bool)
    for index, header in log.free.items():
        stem = names.stem(header)
        if _STATUS.fullmatch(stem) or _TYPE.fullmatch(stem):
            cells, codes = log.words(index)
            never = [names.plain(cell) in _NOT_DONE for cell in cells]
            idle = [endings.of_order(cell, typed=True) == Ending.NOTHING for cell in cells]
            if _STATUS.fullmatch(stem):
                idle = [names.plain(cell) in _NOT_YET for cell in cells]
            done &= ~np.array(never, dtype=bool)[codes]
            done &= ~np.array(idle, dtype=bool)[codes] | (outcome == Ending.FAILURE)
    if left_out := int((~done).sum()):
        notes.append(
            Note(
                f"Orders of {log.source} left out as cancelled, not yet done or no renewal: "
                f"{left_out}."
            )
        )
    return done
