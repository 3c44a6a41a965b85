"""Decides which column is the unit, the cycle, the outcome, a setting or a sensor."""

from collections.abc import Collection
from dataclasses import dataclass

from wearwise.errors import WearwiseError
from wearwise.fleet import natural_key
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.endings import of_flag
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.numbers import sample
from wearwise.plant.reading.files.sheet import Sheet, as_text
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.finder import ColumnFinder

_OUTCOMES = ((names.FAILED, "failed"), (names.CENSORED, "censored"), (names.STATUS, None))


@dataclass(frozen=True)
class Roles:
    """The index of the sheet's column in each role. Settings, sensors and traits are by name.

    Attributes:
        machine: where the unit is one life, the machine that lived it.
        start: where a row is a spell, its start; the cycle is its end.
        other_time: the headers of the next best cycle and start columns.
        means: what a true flag in the outcome says, `failed` or `censored`, if the header tells.
        other_outcomes: further columns that tell of the outcome, and so can contradict it.
        notes: what was left out by its name.
    """

    unit: int
    machine: int | None
    cycle: int
    start: int | None
    other_time: tuple[str, str | None] | None
    outcome: int | None
    means: str | None
    renewed: int | None
    installed: int | None
    age_known: int | None
    settings: dict[str, int]
    sensors: dict[str, int]
    traits: dict[str, int]
    other_outcomes: list[int]
    notes: Notes

    @property
    def measured(self) -> dict[str, int]:
        return self.settings | self.sensors | self.traits


def assign_roles(sheet: Sheet, options: TableOptions, traits: Collection[str] = ()) -> Roles:
    """Gives each column its role. `traits` are the names of those that a saved model takes."""
    find = ColumnFinder(sheet)
    for name in options.ignore:
        find.named(name, "ignore")
    if options.failed and options.censored:
        raise WearwiseError("data.failed and data.censored: name only one of them.")
    columns = ("unit", "cycle", "start", "failed", "censored", "renewed")
    stated = {k: find.named(getattr(options, k), k) for k in columns if getattr(options, k)}
    other_time = None if "start" in stated else _other_time(find, stated.get("cycle"))
    settings = {n: find.named(n, "settings") for n in options.settings or find.marked("setting")}
    sensors = {name: find.named(name, "sensors") for name in options.sensors}
    inputs = (*settings, *(() if options.takes_predictions else sensors))
    if leaks := [name for name in inputs if names.names_the_answer(name)]:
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
        if outcome is None:
            outcome = find.usual([usual], meaning or "failed")
            means = None if outcome is None else meaning

    def holds_flags(index: int) -> bool:
        cells = as_text(sample(sheet.columns[index])).unique().to_pylist()
        known = (of_flag(cell, "failed") is not None for cell in cells)
        return all(known) or (bool(options.component) and not any(c[:1].isdigit() for c in cells))

    if outcome is None:
        outcome = find.first(names.FAILS, holds_flags)
        means = None if outcome is None else "failed"
    renewed = stated["renewed"] if "renewed" in stated else find.first(names.RENEWED, holds_flags)
    installed = find.first(names.INSTALLED, lambda index: holds_dates(sheet, index))
    age_known = find.first({"ageknown"}, holds_flags)

    outcomes = names.FAILED | names.CENSORED | names.STATUS
    other_outcomes = [
        i for i, h in find.free.items() if names.stem(h) in outcomes or names.names_the_answer(h)
    ]
    notes = Notes()
    if not options.sensors:
        sensors = {name: find.named(name, "sensors") for name in _other_columns(find.free, notes)}
    return Roles(
        unit=unit,
        machine=machine,
        cycle=cycle,
        start=start,
        other_time=other_time,
        outcome=outcome,
        means=means,
        renewed=renewed,
        installed=installed,
        age_known=age_known,
        settings=settings,
        sensors=sensors,
        traits=described,
        other_outcomes=other_outcomes,
        notes=notes,
    )


def _machine(sheet: Sheet, find: ColumnFinder) -> int | None:
    """A column `machine` beside a column `unit`, if it gives each unit one machine."""
    unit, machine = sheet.find("unit"), sheet.find("machine")
    if unit not in find.free or machine not in find.free or unit is None or machine is None:
        return None
    (ids, life), (_, owner) = sheet.words(unit), sheet.words(machine)
    owners = owner[: len(ids)].copy()
    owners[life] = owner
    return find.named(find.free[machine], "unit") if (owners[life] == owner).all() else None


def _cycle(find: ColumnFinder, stated: dict[str, int]) -> tuple[int, int | None]:
    """The cycle column, and the start column if rows are spells."""
    spell = find.spell()
    if "cycle" in stated:
        return stated["cycle"], stated.get("start")
    if "start" in stated or not spell:
        return find.required(names.CYCLE, "cycle"), stated.get("start")
    if (cycle := find.usual(names.CYCLE, "cycle")) is not None:
        return cycle, None
    return find.named(spell[0], "cycle"), find.named(spell[1], "start")


def _other_time(find: ColumnFinder, stated: int | None) -> tuple[str, str | None] | None:
    """The headers of the time and start columns to try if the likeliest time does not serve."""
    timed = [h for tier in names.CYCLE for h in find.free.values() if names.stem(h) in tier]
    others = timed[1:] if stated is None else timed
    others = sorted(others, key=lambda h: names.stem(h) not in names.CALENDAR)
    others = [h for h in others if names.stem(h) not in names.CYCLE[0] | names.CYCLE[1]]
    return find.spell() or ((others[0], None) if others else None)


def _other_columns(free: dict[int, str], notes: Notes) -> list[str]:
    """The headers that may be sensors, sorted so that the file's order changes nothing."""
    headers = [header for header in free.values() if not names.is_index(header)]
    bookkeeping = names.ANY_UNIT | names.FAILED | names.CENSORED | names.CALENDAR
    labels = [header for header in headers if names.stem(header) in bookkeeping]
    reasons = {
        "they give away the answer": list(filter(names.names_the_answer, headers)),
        "they are named like an id, date or outcome": labels,
    }
    for reason, left_out in reasons.items():
        if left_out:
            notes.say(f"Left out, as {reason}: {listing(left_out)}.")
            headers = [header for header in headers if header not in left_out]
    return sorted(headers, key=lambda header: natural_key(names.plain(header)))
