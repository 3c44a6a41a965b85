"""The usual names of a fleet table's columns."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A header without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


@lru_cache(maxsize=4096)
def stem(name: str) -> str:
    """`plain`, and without a trailing unit such as `(h)`."""
    return plain(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name)) or plain(name)


def code(word: str) -> str:
    """A code or a word in a cell as `plain` has it, except that a number keeps its sign."""
    return word.strip() if re.fullmatch(r"\s*-\d+\s*", word) else plain(word)


def id_parts(name: str) -> list[str]:
    """A machine's id as its words and numbers, in any case and without leading zeros."""
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d+)\.0$", r"\1", name.casefold()))
    return [part.lstrip("0") or "0" for part in parts]


def id_key(name: str) -> str:
    """The form that a name's spellings share. A separator counts only between two numbers."""
    return re.sub(r"(?<!\d)/|/(?!\d)", "", "/".join(id_parts(unicodedata.normalize("NFC", name))))


def listing(items: Iterable[str], most: int = 30) -> str:
    """The first `most` items in quotes, for a message, with a count of the rest."""
    quoted = [repr(item) for item in items if item]
    return _first_few(quoted, most)


def counted(values: Iterable[str], counts: Iterable[int], most: int = 8) -> str:
    """The values that occur, commonest first, as in `'CLOSE' (54), blank (2)`."""
    pairs = sorted(zip(counts, values, strict=True), key=lambda pair: -pair[0])
    shown = [f"{repr(value[:60]) if value else 'blank'} ({n:,})" for n, value in pairs if n]
    return _first_few(shown, most)


def _first_few(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def _names(words: str, endings: str = "") -> frozenset[str]:
    """Each of the words, alone and with each of the endings."""
    return frozenset(word + end for word in words.split() for end in ["", *endings.split()])


# Tiers: a name of an earlier tier wins, and two columns in one tier are ambiguous.
UNIT = (
    _names(
        "unit engine machine asset equipment device pump motor turbine vehicle truck component "
        "bearing battery compressor unite einheit maschine maquina",
        "id no nr num number name tag",
    ),
    _names("serial", "no nr number") | _names("id tag name sn esn"),
)
SYSTEM = _names("system item functionallocation funcloc", "id no")
CALENDAR = _names("timestamp datetime date datum fecha horodatage")
# Unlike an age, these often count from when the plant or the logger started.
PERIOD = _names("time t timestep step day days week weeks period")
CYCLE = (
    _names("cycle cycles timeincycles timecycles zyklus ciclo", "id no nr num number count"),
    _names("age hours hour operatinghours runninghours runhours enginehours runtime operatingtime"),
    PERIOD | CALENDAR,
    _names("timestamp datetime date time ts", "utc local")
    | _names("reading sample measurement log event local utc", "date time timestamp")
    | _names(
        "month recordedat timestring zeit zeitstempel poweronhours hourmeter odometer mileage"
    ),
)
ANY_UNIT = frozenset().union(*UNIT)
ANY_CYCLE = frozenset().union(*CYCLE)
# A spell is a row that lasts from one time to another. These words pair its two columns.
SPELLS = {"start": "stop end", "begin": "end", "from": "to", "entry": "exit", "t0": "t1"}
FAILED = _names(
    "failed failure fail isfailed isfailure hasfailed event failureevent eventobserved broken "
    "breakdown machinefailure panne ausfall",
    "flag",
)
CENSORED = _names("censored censor iscensored rightcensored suspended suspension censure", "flag")
STATUS = _names("status state outcome reason removalreason endreason failuremode failuretype")
# The columns of a table with one row for each life.
END_OF_LIFE = (
    _names("duration lifetime life lifespan ttf timetofailure survivaltime futime", "hours days")
    | _names("exit stop end tstop exitage endage ageatend ageatexit ageatfailure failureage"),
    ANY_CYCLE - CALENDAR | _names("years months miles km"),
)
ENTRY = _names("entry start tstart t0 truncation", "age time") | _names("ageatentry ageatstart")
OBSERVED = _names("observed e delta fustat")
COUNT = _names("count counts n freq frequency weight weights quantity qty")
OUTCOME_OF_LIFE = (FAILED | CENSORED | OBSERVED, STATUS)
# These name an outcome only if they hold flags.
FAILS = _names("fails failures died dead")
RENEWED = _names("renewed renewal replaced replacement overhauled preventive", "flag")
TAG = _names(
    "tag sensor signal variable parameter measurement metric channel point attribute item key "
    "name measure quantity field var",
    "name id type",
)
VALUE = _names("value val reading measurement result avg average wert messwert valeur valor")
VALUE |= {f"{word}value" for word in ("numeric", "sensor", "tag", "reading", "measured", "var")}
QUALITY = _names("quality qual opcquality validity valid", "code flag") | {"status", "statuscode"}
MEASURE = _names("unit units uom engunit engunits engineeringunits unitofmeasure einheit")
KIND = _names("type model make site plant location line area manufacturer vendor class category")
PLACE = _names("site plant facility location area line station werk standort", "id name code no")
INSTALLED = _names(
    "install installed installation commissioned commissioning inservice inservicesince startup",
    "date on at time",
) | _names("dateinstalled dateofinstallation datecommissioned dateinservice einbaudatum")
# The columns of `data.tags`, in the order in which they are taken. `unit` may be one of measure.
OF_TAGS = {
    "tag": (
        _names("tag point pipoint instrument item header column messstelle", "name id no number"),
        _names("sensorid signal signalname channel name id"),
    ),
    "machine": (UNIT[0] - _names("unit einheit component"), ANY_UNIT - TAG),
    "sensor": (_names("sensor", "name type"), TAG | _names("reading type messgrosse")),
}
LIST_TAGS = "set data.tags to a table of each tag's machine and sensor."
LOG_ALONE = "If it is a log of failures, give it as data.events, and leave data.path out."
LIFE_TABLE = "If each row is one life, name its age in data.cycle and its outcome in data.failed."
OFFER_ALIASES = "If a machine has a new name, set data.aliases={NEW: KNOWN}."
BETWEEN_COMPONENTS = r"[,;+&|]"
INDEX = _names("index row rowid rownumber level0 indexlevel0 record recordno")

# These count only as whole words: `voltage_left` is a sensor, though it ends in "age left".
_ANSWER_WORD = re.compile(
    r"(?<![a-z])(rul|ttf|tte|eol|age[\W_]*(remaining|left)|(remaining|fail(ure|ed|s)?)[\W_]*age)"
    r"(?![a-z])"
)
_TIME = "(life|useful|cycles?|time|hours|days)"
_ANSWER = re.compile(
    f"remaining{_TIME}|{_TIME}(remaining|left)|(to|until|till|before|at|of)fail|"
    f"fail(ure|ed|s)?({_TIME}|date|at|in|within|soon)|^(max|last|final|total)(cycles?|life)$|"
    "^(life|lifetime|lifespan|remaining|target|label[0-9]*)$|endoflife|restlebensdauer"
)


def is_index(name: str) -> bool:
    """Whether this is a row number that a program saved with the table."""
    return not name.strip() or plain(name) in INDEX or name.lower().startswith("unnamed:")


def spaced(name: str) -> str:
    """A header in lower case, with a blank between the words of `camelCase`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def names_the_answer(name: str) -> bool:
    """Whether the header says that the column was computed from the time of failure."""
    return bool(_ANSWER_WORD.search(spaced(name)) or _ANSWER.search(stem(name)))
