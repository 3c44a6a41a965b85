"""Finds the rows of a log that are about each part of a machine."""

import re
from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Ints, natural_key
from wearwise.plant.reading import endings, names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.aliases import Aliases

_COMPONENT = re.compile(r"(failed|replaced)?(comp|component|part|assembly|bauteil)(id|name|type)?")
_WHOLE = re.compile(
    r"all(parts|components)?|(whole|entire|complete)\w*|machine|unit|asset|equipment"
)


@dataclass(frozen=True)
class ComponentColumn:
    """A log's column of components. A cell may list several.

    Attributes:
        listed: the components in each of the column's distinct cells.
        codes: (rows) each row's place among those cells.
    """

    header: str
    listed: list[list[str]]
    codes: Ints

    @property
    def named(self) -> list[str]:
        """The components, each as often as rows name it."""
        named = (component for code in self.codes for component in self.listed[code])
        return [component for component in named if not _WHOLE.fullmatch(names.plain(component))]

    @property
    def whole(self) -> Bools:
        """(rows) the orders for the whole machine."""
        return self._rows([any(_WHOLE.fullmatch(names.plain(p)) for p in c) for c in self.listed])

    @property
    def blank(self) -> Bools:
        return self._rows([not cell for cell in self.listed])

    def naming(self, component: str) -> Bools:
        wanted = names.plain(component)
        return self._rows([wanted in map(names.plain, cell) for cell in self.listed])

    def _rows(self, by_cell: list[bool]) -> Bools:
        return np.array(by_cell, dtype=bool)[self.codes]


def find_component_column(log: Sheet, options: TableOptions) -> ComponentColumn | None:
    """Claims the column that names a `wanted` component, or else has a header such as `part`."""
    wanted = options.components
    aliases = Aliases(options.aliases)
    headed = [index for index in log.free if _COMPONENT.fullmatch(log.stem(index))]
    # A column `failure` may say what failed, rather than whether anything did.
    for index in [] if headed else log.find_all(names.FAILED - {"event"}):
        cells = list(filter(None, log.words(index).cells))
        if cells and all(endings.of_flag(cell, "failed") is None for cell in cells):
            headed.append(index)
    columns = {}
    for index in [*headed, *(log.free if wanted else ())]:
        cells, codes = log.words(index)
        split = (re.split(names.BETWEEN_COMPONENTS, cell) for cell in aliases.rename(cells))
        listed = [aliases.rename([p.strip() for p in parts if names.plain(p)]) for parts in split]
        columns[index] = ComponentColumn(log.header(index), listed, codes)
    naming = (i for i, column in columns.items() if any(column.naming(p).any() for p in wanted))
    found = next(naming, next(iter(headed), None))
    if found is None:
        return None
    log.claimed.add(found)
    return columns[found]


def distinct_components(spellings: list[str]) -> list[str]:
    """Each component once, in its commonest spelling. Case and spacing tell none apart."""
    words, counts = np.unique(spellings, return_counts=True)
    commonest = {names.plain(word): str(word) for word in words[np.argsort(counts, kind="stable")]}
    return sorted(commonest.values(), key=natural_key)
