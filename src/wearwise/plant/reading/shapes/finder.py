"""Finds a sheet's columns by their names."""

import re
from collections.abc import Callable, Collection, Sequence

from wearwise.errors import WearwiseError
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet, without_formula_guard
from wearwise.plant.reading.names import listing

# How a tidy table marks the columns that are not sensors.
_MARKED = re.compile(r" \((setting|trait)\)$")


def _key(name: str) -> str:
    """A header in the form by which it is matched, so that `s2` equals `Sensor 2` in C-MAPSS."""
    return re.sub(r"^s(?:ensor)?(?:measurement)?0*(?=\d+$)", "sensor", names.plain(name))


class ColumnFinder:
    """Finds columns by name, and takes each one out of `free`, so that it has one role."""

    def __init__(self, sheet: Sheet) -> None:
        self._source = sheet.source
        self._headers = sheet.free
        self.free = {
            i: without_formula_guard(_MARKED.sub("", header)) for i, header in sheet.free.items()
        }

    def has(self, name: str) -> bool:
        return _key(name) in map(_key, self.free.values())

    def marked(self, role: str) -> list[str]:
        """The names of the columns that a tidy table marks as a `setting` or as a `trait`."""
        return [name for i, name in self.free.items() if self._headers[i].endswith(f" ({role})")]

    def named(self, name: str, key: str) -> int:
        """Takes the column of this name. If there is none, the error names `data.<key>`."""
        matches = [i for i, header in self.free.items() if header == name]
        matches = matches or [i for i, header in self.free.items() if _key(header) == _key(name)]
        if len(matches) > 1:
            raise WearwiseError(f"{self._source} has two columns named {name!r}. Rename one.")
        if not matches:
            renamed = key in ("sensors", "settings") and self.free
            alias = f" If it has a new name, set data.aliases={{NEW: {name}}}." if renamed else ""
            raise WearwiseError(
                f"data.{key}: {self._source} has no column {name!r} for this use. "
                f"Its columns are {listing(self._headers.values())}.{alias}",
                key=f"data.{key}",
            )
        del self.free[matches[0]]
        return matches[0]

    def first(self, stems: Collection[str], fits: Callable[[int], bool]) -> int | None:
        """Takes the first column of one of these names whose cells fit the role, if any."""
        found = (h for index, h in self.free.items() if names.stem(h) in stems and fits(index))
        header = next(found, None)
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
        """Takes the column that has a name of the earliest tier, if any. A tie is refused."""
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
            remedy = "If the rows are the time, set data.cycle=row."
            if key == "unit":
                remedy = f"If the headers are tags, {names.LIST_TAGS} {names.LOG_ALONE}"
                remedy += f" {names.LIFE_TABLE}"
            raise WearwiseError(
                f"{self._source}: found no {key} column. "
                f"Set data.{key} to one of {listing(self._headers.values())}. {remedy}",
                key=f"data.{key}",
            )
        return index
