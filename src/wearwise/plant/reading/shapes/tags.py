"""`data.tags`: a table that says which machine and sensor each tag, such as `VT-01.PV`, is of."""

from collections.abc import Sequence
from typing import NamedTuple

from wearwise.errors import WearwiseError
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.shapes.known_units import name_and_unit


class Meaning(NamedTuple):
    machine: str
    sensor: str
    unit_of_measure: str = ""


class Tags:
    """The table of tags. Tags match in any case, and without separators and leading zeros."""

    def __init__(self, table: Sheet) -> None:
        self._source = table.source
        self._meanings: dict[str, Meaning] = {}
        self._spelled: dict[str, str] = {}
        required = [_claim(table, role) for role in names.OF_TAGS]
        columns = [*required, *table.find_all(names.MEASURE)[:1]]
        rows = zip(*(table.words(index).text() for index in columns), strict=True)
        for row, (tag, *cells) in enumerate(rows):
            for index, cell in zip(required, (tag, *cells), strict=False):
                if not names.plain(cell):
                    problem = "is empty. Fill it in or remove the row."
                    raise table.cell_error(row, index, problem, "data.tags")
            earlier = self._meanings.setdefault(names.id_key(tag), Meaning(*cells))
            self._spelled[names.id_key(tag)] = tag
            if earlier != Meaning(*cells):
                problem = f"{tag!r} is {names.listing(earlier)} in an earlier row. Keep one."
                raise table.cell_error(row, required[0], problem, "data.tags")

    def look_up(self, tags: Sequence[str], readings: Sheet) -> list[Meaning | None]:
        """What each of the readings' tags means. Those that either table lacks are noted."""
        found: list[Meaning | None] = []
        unread = dict(self._spelled)
        for tag in tags:
            name, unit = (tag, "") if names.id_key(tag) in self._meanings else name_and_unit(tag)
            meaning = self._meanings.get(names.id_key(name))
            found.append(meaning._replace(unit_of_measure=unit) if meaning and unit else meaning)
            unread.pop(names.id_key(name), None)
        if not any(found):
            raise WearwiseError(
                f"data.tags: {self._source} lists {names.listing(unread.values(), 3) or 'none'}, "
                f"and none of the tags in {readings.source}: {names.listing(tags, 3)}.",
                key="data.tags",
            )
        unlisted = (tag for tag, meaning in zip(tags, found, strict=True) if not meaning)
        if shown := names.listing(unlisted, 10):
            text = f"these tags have no row in {self._source}, and are left out: {shown}."
            readings.notes.warn(text, "data.tags")
        if shown := names.listing(unread.values(), 10):
            readings.notes.say(f"These tags of {self._source} have no readings: {shown}.")
        return found


def _claim(table: Sheet, role: str) -> int:
    for tier in names.OF_TAGS[role]:
        found = table.find_all(tier)
        if len(found) == 1:
            table.claimed.add(found[0])
            return found[0]
        if found:
            break
    raise WearwiseError(
        f"data.tags: cannot tell which column of {table.source} is the {role}. Give it the headers "
        f"tag, machine and sensor. It has {names.listing(table.headers)}.",
        key="data.tags",
    )
