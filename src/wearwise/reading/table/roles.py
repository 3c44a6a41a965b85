"""Decides which column is the unit, the cycle, the outcome, a setting or a sensor."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from wearwise.errors import WearwiseError
from wearwise.reading import names
from wearwise.reading.files.sheet import Sheet, undefused
from wearwise.reading.fleet import natural_key
from wearwise.reading.names import listing
from wearwise.reading.table.options import TableOptions

__all__ = ["Roles", "assign_roles", "listing"]

# How a tidy table marks the columns that are not sensors.
_MARKED = re.compile(r" \((setting|trait)\)$")
_OUTCOMES = ((names.FAILED, "failed"), (names.CENSORED, "censored"), (names.STATUS, None))


@dataclass(frozen=True)
class Roles:
    """Indices of a sheet's columns. Those that a model keeps go by name.

    Attributes:
        machine: where the unit is one life, the machine that lived it.
        start: where a row is a spell, its start; the cycle is its end.
        spare: the headers of the cycle and start columns that are next in line.
        means: what a true flag in the outcome says, `failed` or `censored`, if the header tells.
        witnesses: further columns that tell of the outcome, and so can contradict it.
        notes: what was left out by its name.
    """

    unit: int
    machine: int | None
    cycle: int
    start: int | None
    spare: tuple[str, str | None] | None
    outcome: int | None
    means: str | None
    renewed: int | None
    installed: int | None
    age_known: int | None
    settings: dict[str, int]
    sensors: dict[str, int]
    traits: dict[str, int]
    witnesses: list[int]
    notes: list[str]

    @property
    def measured(self) -> dict[str, int]:
        return self.settings | self.sensors | self.traits


def assign_roles(sheet: Sheet, options: TableOptions, traits: Collection[str] = ()) -> Roles:
    """`traits` are those that a saved model takes, if the table has them."""
    find = _Finder(sheet)
    for name in options.ignore:
        find.named(name, "ignore")
    if options.failed and options.censored:
        raise WearwiseError("data.failed and data.censored: name only one of them.")
    stated = {
        key: find.named(name, key)
        for key in ("unit", "cycle", "start", "failed", "censored", "renewed")
        if (name := getattr(options, key))
    }
    spare = None if "start" in stated else _spare(find, stated.get("cycle"))
    settings = {n: find.named(n, "settings") for n in options.settings or find.marked("setting")}
    sensors = {name: find.named(name, "sensors") for name in options.sensors}
    if leaks := [name for name in (*settings, *sensors) if names.names_the_answer(name)]:
        raise WearwiseError(
            f"data.sensors, data.settings: {leaks[0]!r} gives away the time of failure. Leave it "
            "out, or rename the column if it is a real reading."
        )
    wanted = dict.fromkeys([*(name for name in traits if find.has(name)), *find.marked("trait")])
    described = {name: find.named(name, "sensors") for name in wanted}

    machine = None if "unit" in stated else _machine(sheet, find)
    unit = stated["unit"] if "unit" in stated else find.required(names.UNIT, "unit")
    cycle, start = _cycle(find, stated)
    means: str | None = next((key for key in ("failed", "censored") if key in stated), None)
    outcome = stated.get(means or "")
    for usual, meaning in _OUTCOMES:
        if outcome is None and (outcome := find.usual([usual], meaning or "failed")) is not None:
            means = meaning
    renewed = stated.get("renewed", find.first(names.RENEWED))
    installed, age_known = find.first(names.INSTALLED), find.first({"ageknown"})

    outcomes = names.FAILED | names.CENSORED | names.STATUS
    witnesses = [
        i for i, h in find.free.items() if names.stem(h) in outcomes or names.names_the_answer(h)
    ]
    notes: list[str] = []
    if not options.sensors:
        sensors = {name: find.named(name, "sensors") for name in _other_columns(find.free, notes)}
    return Roles(
        *(unit, machine, cycle, start, spare, outcome, means, renewed, installed, age_known),
        *(settings, sensors, described, witnesses, notes),
    )


def _machine(sheet: Sheet, find: "_Finder") -> int | None:
    """Beside a column `unit`, a column `machine` says whose life each unit is."""
    unit, machine = sheet.find("unit"), sheet.find("machine")
    if unit not in find.free or machine not in find.free or unit is None or machine is None:
        return None
    (ids, life), (_, owner) = sheet.words(unit), sheet.words(machine)
    owners = owner[: len(ids)].copy()
    owners[life] = owner
    return find.named(find.free[machine], "unit") if (owners[life] == owner).all() else None


def _cycle(find: "_Finder", stated: dict[str, int]) -> tuple[int, int | None]:
    """The cycle column, and the start column if rows are spells."""
    spell = find.spell()
    if "cycle" in stated:
        return stated["cycle"], stated.get("start")
    if "start" in stated or not spell:
        return find.required(names.CYCLE, "cycle"), stated.get("start")
    if (cycle := find.usual(names.CYCLE, "cycle")) is not None:
        return cycle, None
    return find.named(spell[0], "cycle"), find.named(spell[1], "start")


def _spare(find: "_Finder", stated: int | None) -> tuple[str, str | None] | None:
    timed = [h for tier in names.CYCLE for h in find.free.values() if names.stem(h) in tier]
    others = sorted(timed[stated is None :], key=lambda h: names.stem(h) not in names.CALENDAR)
    others = [h for h in others if names.stem(h) not in names.CYCLE[0] | names.CYCLE[1]]
    return find.spell() or ((others[0], None) if others else None)


def _other_columns(free: dict[int, str], notes: list[str]) -> list[str]:
    """Those that may be sensors; sorted, so that the order of a file's columns changes nothing."""
    headers = [header for header in free.values() if not names.is_index(header)]
    bookkeeping = names.ANY_UNIT | names.FAILED | names.CENSORED | names.CALENDAR
    reasons = {
        "they give away the answer": list(filter(names.names_the_answer, headers)),
        "they are named like an id, date or outcome": [
            h for h in headers if names.stem(h) in bookkeeping
        ],
    }
    for reason, left_out in reasons.items():
        if left_out:
            notes.append(f"Left out, as {reason}: {listing(left_out)}.")
            headers = [header for header in headers if header not in left_out]
    return sorted(headers, key=lambda header: natural_key(names.plain(header)))


def _key(name: str) -> str:
    """`s2` and `Sensor 2` are both usual for C-MAPSS's columns."""
    return re.sub(r"^s(?:ensor)?(?:measurement)?0*(?=\d+$)", "sensor", names.plain(name))


class _Finder:
    """Hands out each column once."""

    def __init__(self, sheet: Sheet) -> None:
        self._source = sheet.source
        self._headers = sheet.free
        self.free = {i: undefused(_MARKED.sub("", header)) for i, header in sheet.free.items()}

    def has(self, name: str) -> bool:
        return _key(name) in map(_key, self.free.values())

    def marked(self, role: str) -> list[str]:
        return [name for i, name in self.free.items() if self._headers[i].endswith(f" ({role})")]

    def named(self, name: str, key: str) -> int:
        matches = [i for i, header in self.free.items() if header == name]
        matches = matches or [i for i, header in self.free.items() if _key(header) == _key(name)]
        if len(matches) > 1:
            raise WearwiseError(f"{self._source} has two columns named {name!r}. Rename one.")
        if not matches:
            raise WearwiseError(
                f"data.{key}: {self._source} has no column {name!r} for this use. "
                f"Its columns are {listing(self._headers.values())}.",
                key=f"data.{key}",
            )
        del self.free[matches[0]]
        return matches[0]

    def first(self, stems: Collection[str]) -> int | None:
        header = next((h for h in self.free.values() if names.stem(h) in stems), None)
        return None if header is None else self.named(header, "ignore")

    def spell(self) -> tuple[str, str] | None:
        """The headers of a spell's end and start, such as `tstop` and `tstart`."""
        by_stem = {names.stem(header): header for header in self.free.values()}
        for stem, header in by_stem.items():
            for opening, closings in names.SPELLS.items():
                timed = stem.replace(opening, "", 1) in {"", "at", *names.ANY_CYCLE}
                for end in (stem.replace(opening, closing) for closing in closings.split()):
                    if opening in stem and timed and end in by_stem:
                        return by_stem[end], header
        return None

    def usual(self, tiers: Sequence[frozenset[str]], key: str) -> int | None:
        for tier in tiers:
            matches = [header for header in self.free.values() if names.stem(header) in tier]
            if len(set(matches)) > 1:
                raise WearwiseError(
                    f"{self._source}: {listing(matches)} could each be the {key} column. "
                    f"Set data.{key} to one of them.",
                    key=f"data.{key}",
                )
            if matches:
                return self.named(matches[0], key)
        return None

    def required(self, tiers: Sequence[frozenset[str]], key: str) -> int:
        if (index := self.usual(tiers, key)) is None:
            raise WearwiseError(
                f"{self._source}: found no {key} column. "
                f"Set data.{key} to one of {listing(self._headers.values())}.",
                key=f"data.{key}",
            )
        return index
