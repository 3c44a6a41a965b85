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
    done = np.ones(len(log.rows), dtype=bool)
    has_status = False
    for index, header in log.free.items():
        if holds_dates(log, index):
            continue
        words = log.words(index)
        if (meanings := _meanings(log.stem(index), words.cells, options)) is None:
            continue
        has_status = True
        log.claimed.add(index)
        yes, no, unknown = (
            np.array([each is how for each in meanings], dtype=bool)[words.codes]
            for how in (True, False, None)
        )
        done &= yes
        if shown := words.counted(used & no):
            notes.say(f"Left out of {log.source} as not done, by {header!r}: {shown}.")
        if shown := words.counted(used & unknown):
            commonest = words.cells[np.bincount(words.codes[used & unknown]).argmax()]
            likely = words.distinct(used & yes) or [commonest]
            problem = (
                f"cannot tell whether {shown} means that an order was done. List the statuses that "
                f"do, as in {format_condition('done_when', {header: likely})}. If every row was "
                f"done, set data.ignore=[{header}]."
            )
            if not (used & yes).any():
                log.refuse(used & unknown, index, problem, "data.done_when")
            text = f"in {header!r} of {log.source}, {problem} Until then those rows are left out."
            notes.warn(text, "data.done_when")
    return done if has_status else _with_a_finish(log, used, notes)


def means_not_done(status: str) -> bool:
    return names.plain(status) in _NOT_DONE.split()


def _meanings(stem: str, cells: list[str], options: TableOptions) -> list[bool | None] | None:
    """Whether each of a column's distinct cells means done; None if the column is no status."""
    named = _STATUS.fullmatch(stem)
    if not (named or any(cells)):
        return None
    flag = re.sub("^is|flag$", "", stem)
    if flag in f"{_FINISHED} {_CALLED_OFF} deletion".split():
        flags = [endings.of_flag(cell, "failed") for cell in cells]
        finished = flag in _FINISHED.split()
        return [None if f is None else (f == EventKind.FAILURE) == finished for f in flags]
    words = list(map(names.plain, cells))
    known = [_IS_DONE.get(word) for word in words]
    by_values = set(words) & set(_FINISHED.split()) and 2 * known.count(None) <= len(known)
    if not (named or by_values) or any(endings.stated(cell, options) for cell in cells):
        return None
    # A `status` of failed or planned tells the kind of event, and not whether it was done.
    kinds = (endings.of_order(cell, typed=False) for cell in cells)
    return None if True not in known and EventKind.FAILURE in kinds else known


def _with_a_finish(log: Sheet, used: Bools, notes: Notes) -> Bools:
    """(rows) whether each order has its date of completion, for a log that has no status."""
    done = np.ones(len(log.rows), dtype=bool)
    for index, header in log.free.items():
        if _FINISHED_ON.search(names.plain(header)) and holds_dates(log, index):
            dated = log.words(index).where(re.compile("[1-9]").search)
            done &= dated
            if count := int((used & ~dated).sum()):
                text = f"{count:,} orders of {log.source} have no {header!r}, so are not done."
                if 2 * count > used.sum():
                    notes.warn(f"{text} If they were, set data.ignore=[{header}].", "data.ignore")
                else:
                    notes.say(text)
    return done
