"""Long tables, in which one column names a sensor and another holds its reading."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.fleet import Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import sample
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_number, matches
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.measures import has_units_in_cells
from wearwise.plant.reading.shapes.tags import Tags

_SEPARATORS = " ._-/:\\|@#"
_SEPARATOR = re.compile(f"[{re.escape(_SEPARATORS)}]+")
_MARKS = [re.compile(rf" *{re.escape(mark)} *") for mark in "./:|"]
MACHINE_IN_TAG = "machine in tag"
_MOST_TAGS = 5000
# With fewer tags than this for each machine, the column does not name sensors.
_FEWEST_TAGS_EACH = 1.5


@dataclass(frozen=True)
class KnownNames:
    """Names from outside the table, which help to tell a machine's id from a sensor's name.

    Attributes:
        ids: the machines in the logs and the list of machines, each as its `names.id_parts`.
        sensors: those that the user or a model names.
        aliases, tags: those of the config.
    """

    ids: frozenset[tuple[str, ...]]
    sensors: Sequence[str]
    aliases: Aliases
    tags: Tags | None

    def count(self, machines: Iterable[str], sensors: Iterable[str] = ()) -> int:
        """How many of these distinct names are known."""
        found = set(map(names.plain, sensors)) & set(map(names.plain, self.sensors))
        return len(found) + sum(tuple(names.id_parts(name)) in self.ids for name in set(machines))

    def may_name_a_machine(self, tag: str) -> bool:
        """Whether a tag has a digit, or starts with a name that has an alias."""
        starts = [tag[: gap.start()] for gap in _SEPARATOR.finditer(tag)]
        return any(map(str.isdigit, tag)) or self.aliases.rename(starts) != starts


def find_tags(
    sheet: Sheet, options: TableOptions, unit: str | None
) -> tuple[int | None, int | None]:
    """The columns that may be a long table's tag and value."""
    stated = [sheet.find(options.tag), sheet.find(options.value)]
    for key, index in zip(("tag", "value"), stated, strict=True):
        name = getattr(options, key)
        if name and index is None:
            problem = f"data.{key}: {sheet.source} has no column {name!r}."
            raise WearwiseError(problem, key=f"data.{key}")
    used = (unit, options.cycle, options.failed, options.censored, *options.ignore)
    taken = sheet.find_each(*used, *options.settings)
    tags = [i for i in sheet.find_all(names.TAG) if i not in taken]
    values = [i for i in sheet.find_all(names.VALUE) if i not in taken]
    # A name says more than a number beside it, and `tag` may also be the machine's.
    tags.sort(key=lambda i: (is_numeric(sheet, i), sheet.stem(i) in names.ANY_UNIT))
    tag = next(iter(tags), None) if stated[0] is None else stated[0]
    roles = names.ANY_UNIT | names.ANY_CYCLE | names.FAILED | names.CENSORED | names.QUALITY
    rest = (i for i, h in sheet.free.items() if not (names.stem(h) in roles or names.is_index(h)))
    if tag is not None and (options.tag or not is_numeric(sheet, tag)):
        values = values or [i for i in rest if i not in (*taken, tag) and is_numeric(sheet, i)]
    elif tag is not None and any(
        i not in (*taken, tag, *values[:1]) and is_numeric(sheet, i) for i in rest
    ):
        tag = None  # Among other sensors, a column of numbers is one more.
    value = values[0] if stated[1] is None and len(values) == 1 else stated[1]
    if options.tag and value is None:
        raise WearwiseError(
            f"{sheet.source}: found no column of values for data.tag. Set data.value to one of "
            f"{names.listing(sheet.free.values())}.",
            key="data.value",
        )
    return tag, value


def split_tags(
    tags: Sequence[str], known: KnownNames, forced: bool
) -> tuple[list[str], list[str]] | None:
    """The machine and the sensor in each tag such as `P1.vib`; None if the tags do not split.

    All are cut at the same separator: the one that gives the most known names, or else the fewest
    distinct ones.

    Args:
        forced: whether one machine, or one sensor, is enough.
    """
    ways = []
    for ends in _cuts(tags):
        first = [tag[: end[0]] for tag, end in zip(tags, ends, strict=True)]
        last = [tag[end[1] :] for tag, end in zip(tags, ends, strict=True)]
        # The machine comes first, unless what is known says otherwise, as of `vibration/P-01`.
        machines, sensors = max((first, last), (last, first), key=lambda pair: known.count(*pair))
        rows, columns = len(set(machines)), len(set(sensors))
        worded = not any(sensor[:1].isdigit() for sensor in sensors)
        enough = forced or min(rows, columns) > 1 or known.count(machines) > 1
        if worded and rows * columns <= 2 * len(tags) and enough:
            ways.append(((-known.count(machines, sensors), rows + columns), machines, sensors))
    return min(ways, key=lambda way: way[0])[1:] if ways else None


def _cuts(tags: Sequence[str]) -> Iterator[list[tuple[int, int]]]:
    """Each way to cut the tags: at the nth separator, or at the nth of a mark such as `/`."""
    for separator in (_SEPARATOR, *_MARKS):
        gaps = [list(separator.finditer(tag)) for tag in tags]
        most = min((len(found) for found, tag in zip(gaps, tags, strict=True) if tag), default=0)
        for cut in (*range(most), *range(-most, 0)):
            yield [found[cut].span() if found else (0, 0) for found in gaps]


def spread_tags(
    sheet: Sheet,
    columns: tuple[int, int, int],
    tags: list[str],
    codes: Ints,
    forced: bool,
    known: KnownNames,
) -> bool:
    """Adds a column for each tag, unless each machine has only one. Returns whether it did.

    Args:
        columns: those of the tag, the value and the unit.
        tags, codes: the tags' names, and (rows) each row's place among them.
    """
    tag, value, unit = columns
    machines, machine = sheet.words(unit)
    pair, pairs = pd.factorize(machine.astype(np.int64) * len(tags) + codes)
    if len(pairs) < _FEWEST_TAGS_EACH * len(machines) and not forced:
        return False
    full = [(machines[each // len(tags)], tags[each % len(tags)]) for each in pairs]
    short = [_without_machine(name, machine_id) for machine_id, name in full]
    shortens = len(set(short)) < len(set(tags)) or len(machines) == 1
    spelled = known.aliases.rename(short if shortens else [name for _, name in full])
    first = {names.plain(name): name for name in reversed(spelled)}
    if len(first) > _MOST_TAGS:
        raise WearwiseError(
            f"{sheet.source}: column {sheet.headers[tag]!r} names {len(first):,} sensors. If its "
            "tags differ from machine to machine, give them common names. If it is no tag, list "
            "it in data.ignore.",
            key="data.ignore",
        )
    place = {key: n for n, key in enumerate(first)}
    sensor = np.array([place[names.plain(name)] for name in spelled], dtype=np.int16)[pair]
    cells = sheet.columns[value]
    if "" in place:
        nameless = (sensor == place[""]) & matches(as_text(cells), r"^\W?\d")
        sheet.refuse(nameless, tag, "is empty. Name the row's sensor.")
    order = np.argsort(sensor, kind="stable")
    ends = np.bincount(sensor, minlength=len(first)).cumsum()
    cells = cells.take(order)
    for name, start, end in zip(first.values(), [0, *ends], ends, strict=False):
        if name:
            sheet.add(name, cells[start:end], order[start:end])
    sheet.claimed |= {tag, value}
    sheet.notes.say(
        f"A long table: {sheet.header(tag)!r} names the sensor, and "
        f"{sheet.header(value)!r} holds its reading."
    )
    sheet.columns[value] = pa.chunked_array([pa.nulls(len(codes))])
    if known.aliases or known.tags:
        sheet.tag = tag
    else:
        sheet.columns[tag] = sheet.columns[value]
    return True


def is_numeric(sheet: Sheet, index: int) -> bool:
    cells = [cell for cell in as_text(sample(sheet.columns[index])).to_pylist() if cell]
    return 2 * sum(map(is_number, cells)) > len(cells) or has_units_in_cells(sheet, index)


@lru_cache(2**16)  # The cache of `re` is too small for a fleet.
def _as_a_word(machine: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![^\W_]){re.escape(machine)}(?![^\W_])")


def _without_machine(tag: str, machine: str) -> str:
    """A tag without its machine's id: `vib` from `P1.vib`. `vib_1` of machine 1 stays whole."""
    start = _as_a_word(machine).search(tag)
    if start is None or (machine.isdigit() and start.start()):
        return tag
    return tag[start.end() :].strip(_SEPARATORS) or tag[: start.start()].strip(_SEPARATORS) or tag


def find_measure(sheet: Sheet, tag: int | None, options: TableOptions) -> int | None:
    """The column with each reading's unit of measure. One named `unit` may hold ids instead."""
    stated = options.unit if isinstance(options.unit, tuple) else [options.unit]
    taken = sheet.find_each(*stated, *options.ignore, *options.settings)
    for index in (index for index in sheet.find_all(names.MEASURE) if index not in taken):
        if sheet.stem(index) not in names.ANY_UNIT:
            return index
        if tag is None:
            continue
        (tags, tag_of), (units, unit_of) = sheet.words(tag), sheet.words(index)
        distinct = pd.unique(tag_of.astype(np.int64) * len(units) + unit_of)
        pairs = [divmod(pair, len(units)) for pair in distinct]
        numbered = all(re.search(r"\d", unit) for unit in units)
        in_tag = all(units[u] and _without_machine(tags[t], units[u]) != tags[t] for t, u in pairs)
        # Every machine has every tag, but a tag has few of the units of measure.
        few = len(pairs) == len(tags) > 1 or 2 * len(pairs) <= len(tags) * len(units)
        if few and not (numbered or in_tag):
            return index
    return None
