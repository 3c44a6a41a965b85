"""What plants call a failure, a planned replacement, and work that renews nothing."""

import re
from enum import IntEnum

from wearwise.plant.reading import names
from wearwise.plant.reading.options import TableOptions


class EventKind(IntEnum):
    BLANK = -1
    NOTHING = 0
    FAILURE = 1
    RENEWAL = 2
    # A life ends without a failure, and nothing says that the machine was renewed.
    CENSORING = 3


def _meaning(outcome: EventKind, words: str) -> dict[str, EventKind]:
    return dict.fromkeys(words.split(), outcome)


_BLANK = {"", "nan", "na", "n/a", "null", "-"}
_YES = "1 1.0 1,0 true t yes y x oui vrai ja wahr si sí verdadero"
_NO = "0 0.0 0,0 false f no n non faux nein falsch falso none"
_TRUE_MEANS = {
    "failed": EventKind.FAILURE,
    "censored": EventKind.CENSORING,
    "renewed": EventKind.RENEWAL,
}
_FAILURE = "failed failure fail broken dead breakdown tripped corrective unplanned unscheduled"
_FAILURE += " emergency reactive ausfall storung panne correctif correctivo averia"
_RENEWAL = "scheduled planned preventive preventative predictive"
_RENEWAL += " geplant preventif preventivo"
_DONE = "renewed replaced overhauled"
_STATES = _meaning(EventKind.FAILURE, _FAILURE) | _meaning(EventKind.RENEWAL, f"{_RENEWAL} {_DONE}")
_RUNNING = "censored running suspended active ok healthy normal alive removed operating working"
_RUNNING += " inservice inuse inoperation operational stillrunning"
# A work order's type is a phrase. The first of these tiers that has one of its words decides.
_ORDERS = (
    _meaning(EventKind.NOTHING, "inspection inspect insp lubrication lube greasing calibration")
    | _meaning(EventKind.NOTHING, "cleaning survey inspektion"),
    _meaning(EventKind.FAILURE, f"{_FAILURE} cm em bd"),
    _meaning(EventKind.RENEWAL, f"{_RENEWAL} pm ppm pdm cbm"),
    _meaning(EventKind.FAILURE, "repair fault trip"),
    _meaning(
        EventKind.RENEWAL, "replacement renewal overhaul rebuild install installed installation"
    )
    | _meaning(EventKind.RENEWAL, f"{_DONE} commissioning commissioned")
    | _meaning(EventKind.CENSORING, "censored suspended removed"),
)
# These say nothing of an order's kind, and change the meaning of no word beside them.
_PLAIN_WORDS = {"maintenance", "maint", "work", "order", "job", "task", "wo", "and", "visual"}
_PLAIN_WORDS |= {"routine", "annual", "monthly", "weekly", "major", "general", "full"}


def stated(word: str, options: TableOptions) -> EventKind | None:
    """The kind of event that the user's own lists of words give to a word, or None."""
    if not (options.failure_words or options.renewal_words):
        return None
    word = names.code(word)
    if word in map(names.code, options.failure_words):
        return EventKind.FAILURE
    return EventKind.RENEWAL if word in map(names.code, options.renewal_words) else None


def of_flag(word: str, means: str | None) -> EventKind | None:
    """The kind of event that a cell of an outcome column stands for, or None if it is unknown.

    `means` is what a true flag in the column says: `failed`, `censored` or `renewed`. If it is
    None, only words such as `broken` are understood.
    """
    word = word.casefold()
    if word in _BLANK:
        return EventKind.BLANK
    if means and word in _YES.split():
        return _TRUE_MEANS[means]
    if means and word in _NO.split():
        return EventKind.FAILURE if means == "censored" else EventKind.NOTHING
    word = names.plain(word)
    return EventKind.NOTHING if word in _RUNNING.split() else _STATES.get(word)


def of_order(phrase: str, typed: bool, whole: bool = True) -> EventKind | None:
    """The kind of event that a work order's text stands for, or None if it is unknown.

    `typed` says that the text is from a column of order types. Any other text is matched with fewer
    words, since a description such as `bearing replaced` gives the work and not its cause.

    Args:
        whole: whether every word must be known, since an `emergency stop test` is no emergency.
    """
    words = [names.plain(word) for word in re.findall(r"[^\W_]+", phrase)]
    # In free text, a word such as `inspection` counts only if it stands alone.
    tiers = _ORDERS if typed else _ORDERS[1:3] if len(words) > 1 else _ORDERS[:3]
    found = [tier[word] for tier in tiers for word in words if word in tier]
    if whole and not all(word in _PLAIN_WORDS or any(word in t for t in _ORDERS) for word in words):
        return None
    # An inspection that is also a repair or an overhaul may be either.
    mixed = EventKind.NOTHING in found and any(word in _ORDERS[3] | _ORDERS[4] for word in words)
    return None if whole and mixed else next(iter(found), None)
