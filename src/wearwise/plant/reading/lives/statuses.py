"""Finds the orders of a log that were carried out. An unknown status never means done."""

import re

import numpy as np

from wearwise.fleet import Bools
from wearwise.notes import Notes
from wearwise.plant.reading import endings, names
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.conditions import format_condition
from wearwise.plant.reading.options import TableOptions

_STATUS = re.compile(r"\w*(status|state|statut|zustand|estado)(code|text|name|desc\w*)?|\w*stat")
_FINISHED = "completed complete closed done finished"
_CALLED_OFF = "cancelled canceled deleted void voided rejected duplicate"
_DONE = f"{_FINISHED} comp close erledigt abgeschlossen"
_NOT_DONE = f"{_CALLED_OFF} open inprogress onhold pending requested approved planned scheduled new"
_NOT_DONE += " waiting awaiting hold assigned draft released notstarted"
_NOT_DONE += " can wappr appr wsch wmatl wpcond inprg offen storniert"
_IS_DONE = dict.fromkeys(_DONE.split(), True) | dict.fromkeys(_NOT_DONE.split(), False)
_FINISHED_ON = re.compile("complet|finish|clos|actualend|done")


def carried_out(log: Sheet, options: TableOptions, used: Bools, notes: Notes) -> Bools:
    """(rows) whether each order is done, by every column of statuses. Claims those columns.

    Args:
        used: (rows) those about the readings' machines, whose statuses must be understood.
    """
    done, has_status = np.ones(len(log.rows), dtype=bool), False
    for index, header in log.free.items():
        if holds_dates(log, index) or (meanings := _meanings(log, index, options)) is None:
            continue
        (cells, codes), has_status = log.words(index), True
        log.claimed.add(index)
        counts = np.bincount(codes[used], minlength=len(cells))
        yes, no, unknown = (
            counts * [each is how for each in meanings] for how in (True, False, None)
        )
        done &= np.array([each is True for each in meanings], dtype=bool)[codes]
        if no.any():
            notes.say(
                f"Left out of {log.source} as not done, by {header!r}: {names.counted(cells, no)}."
            )
        if unknown.any():
            likely = [c for c, n in zip(cells, yes, strict=True) if n] or [cells[unknown.argmax()]]
            problem = (
                f"cannot tell whether {names.counted(cells, unknown)} means that an order was "
                "done. List the statuses that do, as in "
                f"{format_condition('done_when', {header: likely})}. If every row was done, set "
                f"data.ignore=[{header}]."
            )
            if not yes.any():
                raise log.cell_error(
                    int((used & (unknown[codes] > 0)).argmax()), index, problem, "data.done_when"
                )
            notes.warn(
                f"in {header!r} of {log.source}, {problem} Until then those rows are left out.",
                "data.done_when",
            )
    return done if has_status else _with_a_finish(log, used, notes)


def means_not_done(status: str) -> bool:
    return names.plain(status) in _NOT_DONE.split()


def _meanings(log: Sheet, index: int, options: TableOptions) -> list[bool | None] | None:
    """Whether each of a column's values means done; None if the column is no status."""
    stem, cells = names.stem(log.headers[index]), log.words(index)[0]
    if not any(cells) and not _STATUS.fullmatch(stem):
        return None
    if (flag := re.sub("^is|flag$", "", stem)) in f"{_FINISHED} {_CALLED_OFF} deletion".split():
        flags = [endings.of_flag(cell, "failed") for cell in cells]
        finished = flag in _FINISHED.split()
        return [None if f is None else (f == EventKind.FAILURE) == finished for f in flags]
    words = list(map(names.plain, cells))
    known = [_IS_DONE.get(word) for word in words]
    kinds = [endings.stated(cell, options) or endings.of_order(cell, False) for cell in cells]
    # A `status` of failed or planned tells the kind of event, and not whether it was done.
    if any(endings.stated(cell, options) for cell in cells) or (
        EventKind.FAILURE in kinds and True not in known
    ):
        return None
    by_values = set(words) & set(_FINISHED.split()) and 2 * known.count(None) <= len(known)
    return known if _STATUS.fullmatch(stem) or by_values else None


def _with_a_finish(log: Sheet, used: Bools, notes: Notes) -> Bools:
    """(rows) whether each order has its date of completion, for a log that has no status."""
    done = np.ones(len(log.rows), dtype=bool)
    for index, header in log.free.items():
        if _FINISHED_ON.search(names.plain(header)) and holds_dates(log, index):
            cells, codes = log.words(index)
            done &= (dated := np.array([bool(re.search("[1-9]", cell)) for cell in cells])[codes])
            if count := int((used & ~dated).sum()):
                text = f"{count:,} orders of {log.source} have no {header!r}, so are not done."
                if 2 * count > used.sum():
                    notes.warn(f"{text} If they were, set data.ignore=[{header}].", "data.ignore")
                else:
                    notes.say(text)
    return done
