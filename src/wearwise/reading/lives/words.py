"""What plants call a failure, a planned replacement, and work that renews nothing."""

import re
from enum import IntEnum

from wearwise.reading import names
from wearwise.reading.table.options import TableOptions


class Outcome(IntEnum):
    BLANK = -1
    NOTHING = 0
    FAILURE = 1
    RENEWAL = 2
    # A life ends without a failure, and nothing says that the machine was renewed.
    CENSORING = 3


def _all(outcome: Outcome, words: str) -> dict[str, Outcome]:
    return dict.fromkeys(words.split(), outcome)


_BLANK = {"", "nan", "na", "n/a", "null", "-"}
_YES = "1 1.0 1,0 true t yes y x oui vrai ja wahr si sí verdadero"
_NO = "0 0.0 0,0 false f no n non faux nein falsch falso none"
_TRUE_MEANS = {"failed": Outcome.FAILURE, "censored": Outcome.CENSORING, "renewed": Outcome.RENEWAL}
_FAILURE = "failed failure fail broken dead breakdown tripped corrective unplanned unscheduled"
_FAILURE += " emergency reactive ausfall storung panne correctif correctivo averia"
_RENEWAL = "scheduled planned preventive preventative predictive"
_RENEWAL += " geplant preventif preventivo"
_DONE = "renewed replaced overhauled"
_STATES = _all(Outcome.FAILURE, _FAILURE) | _all(Outcome.RENEWAL, f"{_RENEWAL} {_DONE}")
_RUNNING = "censored running suspended active ok healthy normal alive removed operating working"
_RUNNING += " inservice inuse inoperation operational stillrunning"
# A work order's type is a phrase. The first of these to know one of its words decides.
_ORDERS = (
    _all(Outcome.NOTHING, "inspection inspect insp lubrication lube greasing calibration")
    | _all(Outcome.NOTHING, "cleaning survey inspektion"),
    _all(Outcome.FAILURE, f"{_FAILURE} cm em bd"),
    _all(Outcome.RENEWAL, f"{_RENEWAL} pm ppm pdm cbm"),
    _all(Outcome.FAILURE, "repair fault trip"),
    _all(Outcome.RENEWAL, "replacement renewal overhaul rebuild install installed installation")
    | _all(Outcome.RENEWAL, f"{_DONE} commissioning commissioned")
    | _all(Outcome.CENSORING, "censored suspended removed"),
)


def stated(word: str, options: TableOptions) -> Outcome | None:
    """What the user says that a word means."""
    word = names.plain(word)
    if word in map(names.plain, options.failure_words):
        return Outcome.FAILURE
    return Outcome.RENEWAL if word in map(names.plain, options.renewal_words) else None


def of_flag(word: str, means: str | None) -> Outcome | None:
    """A cell of a column that means `failed`, `censored` or `renewed`, or that only holds words."""
    word = word.casefold()
    if word in _BLANK:
        return Outcome.BLANK
    if means and word in _YES.split():
        return _TRUE_MEANS[means]
    if means and word in _NO.split():
        return Outcome.FAILURE if means == "censored" else Outcome.NOTHING
    word = names.plain(word)
    return Outcome.NOTHING if word in _RUNNING.split() else _STATES.get(word)


def of_order(phrase: str, typed: bool) -> Outcome | None:
    """A work order's kind, from its column of types or else from any text.

    A description such as `bearing replaced` tells the work, not its cause, and is no sign.
    """
    words = [names.plain(word) for word in re.findall(r"[^\W_]+", phrase)]
    if {"no", "not", "non", "un"} & set(words):
        return None
    tiers = _ORDERS if typed else _ORDERS[len(words) > 1 : 3]
    return next((tier[word] for tier in tiers for word in words if word in tier), None)
