"""Decides which column is the unit, the cycle, the outcome, a setting or a sensor."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import natural_key
from wearwise.reading.table import names
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.sheet import Sheet


@dataclass(frozen=True)
class Roles:
    """Indices of a sheet's columns. Settings and sensors go by the name that a model keeps."""

    unit: int
    cycle: int
    outcome: int | None
    outcome_means: str | None
    settings: dict[str, int]
    sensors: dict[str, int]

    @property
    def measured(self) -> dict[str, int]:
        return self.settings | self.sensors


def assign_roles(sheet: Sheet, options: TableOptions) -> Roles:
    find = _Finder(sheet)
    for name in options.ignore:
        find.named(name, "ignore")
    if options.failed and options.censored:
        raise WearwiseError("data.failed and data.censored: name only one of them.")
    stated = {
        key: find.named(name, key)
        for key in ("unit", "cycle", "failed", "censored")
        if (name := getattr(options, key))
    }
    settings = {name: find.named(name, "settings") for name in options.settings}
    sensors = {name: find.named(name, "sensors") for name in options.sensors}
    if leaks := [name for name in (*settings, *sensors) if names.names_the_answer(name)]:
        raise WearwiseError(
            f"data.sensors, data.settings: {leaks[0]!r} gives away the time of failure. Leave it "
            "out, or rename the column if it is a real reading."
        )

    unit = stated["unit"] if "unit" in stated else find.required(names.UNIT, "unit")
    cycle = stated["cycle"] if "cycle" in stated else find.required(names.CYCLE, "cycle")
    means: str | None = next((key for key in ("failed", "censored") if key in stated), None)
    outcome = stated.get(means or "")
    for usual, meaning in (
        (names.FAILED, "failed"),
        (names.CENSORED, "censored"),
        (names.STATUS, None),
    ):
        if outcome is None and (outcome := find.usual([usual], meaning or "failed")) is not None:
            means = meaning

    if not options.sensors:
        sensors = {name: find.named(name, "sensors") for name in _other_columns(sheet, find.free)}
    return Roles(unit, cycle, outcome, means, settings, sensors)


def _other_columns(sheet: Sheet, free: dict[int, str]) -> list[str]:
    """Those that may be sensors; sorted, so that the order of a file's columns changes nothing."""
    headers = [header for header in free.values() if not names.is_index(header)]
    bookkeeping = frozenset().union(*names.UNIT, names.FAILED, names.CENSORED, names.CALENDAR)
    reasons = {
        "they give away the answer": list(filter(names.names_the_answer, headers)),
        "they are named like an id, date or outcome": [
            h for h in headers if names.stem(h) in bookkeeping
        ],
    }
    for reason, left_out in reasons.items():
        if left_out:
            sheet.notes.append(f"Left out, as {reason}: {listing(left_out)}.")
            headers = [header for header in headers if header not in left_out]
    return sorted(headers, key=lambda header: natural_key(names.plain(header)))


def _key(name: str) -> str:
    """`s2` and `Sensor 2` are both usual for C-MAPSS's columns."""
    return re.sub(r"^s(?:ensor)?(?:measurement)?0*(?=\d+$)", "sensor", names.plain(name))


class _Finder:
    """Hands out each column once."""

    def __init__(self, sheet: Sheet) -> None:
        self._source = sheet.source
        self._headers = [header.strip() for header in sheet.headers]
        self.free = dict(enumerate(self._headers))

    def named(self, name: str, key: str) -> int:
        exact = [i for i, header in self.free.items() if header == name]
        alike = [i for i, header in self.free.items() if _key(header) == _key(name)]
        matches = exact or alike
        if len(matches) > 1:
            raise WearwiseError(f"{self._source} has two columns named {name!r}. Rename one.")
        if not matches:
            raise WearwiseError(
                f"data.{key}: {self._source} has no column {name!r} for this use. "
                f"Its columns are {listing(self._headers)}."
            )
        del self.free[matches[0]]
        return matches[0]

    def usual(self, tiers: Sequence[frozenset[str]], key: str) -> int | None:
        for tier in tiers:
            matches = [header for header in self.free.values() if names.stem(header) in tier]
            if len(set(matches)) > 1:
                raise WearwiseError(
                    f"{self._source}: {listing(matches)} could each be the {key} column. "
                    f"Set data.{key} to one of them."
                )
            if matches:
                return self.named(matches[0], key)
        return None

    def required(self, tiers: Sequence[frozenset[str]], key: str) -> int:
        if (index := self.usual(tiers, key)) is None:
            raise WearwiseError(
                f"{self._source}: found no {key} column. "
                f"Set data.{key} to one of {listing(self._headers)}."
            )
        return index


def listing(items: Iterable[str], most: int = 30) -> str:
    quoted = [repr(item) for item in items if item]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")
