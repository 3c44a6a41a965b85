"""The usual names of a fleet table's columns."""

import re
import unicodedata


def plain(name: str) -> str:
    """A header without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def stem(name: str) -> str:
    """`plain`, and without a trailing unit such as `(h)`."""
    return plain(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name)) or plain(name)


def _each(words: str, endings: str = "") -> frozenset[str]:
    return frozenset(word + end for word in words.split() for end in ["", *endings.split()])


# Tiers: a name of an earlier tier wins, and two columns in one tier are ambiguous.
UNIT = (
    _each(
        "unit engine machine asset equipment device pump motor turbine vehicle truck component "
        "bearing battery compressor unite einheit maschine maquina",
        "id no nr num number name tag",
    ),
    _each("serial", "no nr number") | _each("id tag name sn esn"),
)
CALENDAR = _each("timestamp datetime date datum fecha horodatage")
CYCLE = (
    _each("cycle cycles timeincycles timecycles zyklus ciclo", "id no nr num number count"),
    _each("age hours hour operatinghours runninghours runhours enginehours runtime operatingtime"),
    _each("time t timestep step day days week weeks period") | CALENDAR,
)
FAILED = _each(
    "failed failure fail isfailed isfailure hasfailed event failureevent eventobserved broken "
    "breakdown machinefailure panne ausfall",
    "flag",
)
CENSORED = _each("censored censor iscensored rightcensored suspended suspension censure", "flag")
STATUS = _each("status state outcome reason removalreason endreason failuremode failuretype")
INDEX = _each("index row rowid rownumber level0 indexlevel0")

_ANSWER_WORD = re.compile(r"(?<![a-z])(rul|ttf|tte|eol)(?![a-z])")
_TIME = "(life|useful|cycles?|time|hours|days|age)"
_ANSWER = re.compile(
    f"remaining{_TIME}|{_TIME}(remaining|left)|(to|until|till|before|at|of)fail|"
    f"fail(ure|ed|s)?({_TIME}|date|at|in|within|soon)|^(max|last|final|total)(cycles?|life)$|"
    "^(life|lifetime|lifespan|remaining|target|label[0-9]*)$|endoflife|restlebensdauer"
)


def is_index(name: str) -> bool:
    """Whether this is a row number that a program saved with the table."""
    return not name.strip() or plain(name) in INDEX or name.lower().startswith("unnamed:")


def names_the_answer(name: str) -> bool:
    """Whether the header says that the column was computed from the time of failure."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return bool(_ANSWER_WORD.search(words) or _ANSWER.search(stem(name)))
