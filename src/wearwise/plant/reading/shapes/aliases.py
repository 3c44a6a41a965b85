"""`data.aliases`: reads a machine, a component or a sensor under the name that it had before."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pyarrow.compute as pc

from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import MISSING
from wearwise.plant.reading.files.sheet import Sheet, as_text, matches
from wearwise.plant.reading.shapes.known_units import name_and_unit


class Aliases:
    """Renames by `{new name: known name}`, and remembers which of the new names it has met."""

    def __init__(self, stated: Mapping[str, str] | None) -> None:
        self._known = {names.id_key(new): known for new, known in (stated or {}).items()}
        self._unmet = {names.id_key(new): new for new in stated or {}}

    def __bool__(self) -> bool:
        return bool(self._known)

    def rename(self, words: Sequence[str]) -> list[str]:
        """Each word by its known name, which is spelled as among the words if it is there."""
        if not self:
            return list(words)
        stay = {names.id_key(word): word for word in words if self._known_name(word) == word}
        known = ((word, self._known_name(word)) for word in words)
        return [word if new == word else stay.get(names.id_key(new), new) for word, new in known]

    def unmet(self, columns: Iterable[tuple[Sheet, int]]) -> list[str]:
        """The new names that were not met, and are in none of these columns either."""
        for sheet, index in columns:
            for cell in sheet.words(index).cells if self._unmet else ():
                self.rename([cell, *re.split(names.BETWEEN_COMPONENTS, cell)])
        return list(self._unmet.values())

    def _known_name(self, word: str) -> str:
        """A unit of measure in brackets stays, so that the readings can be converted from it."""
        name, unit = name_and_unit(word)
        for key in map(names.id_key, (word, name)):
            if key in self._known:
                self._unmet.pop(key, None)
                known, known_unit = name_and_unit(self._known[key])
                if unit and (known_unit or key != names.id_key(word)):
                    return known + word.strip().removeprefix(name)
                return self._known[key]
        if "/" not in name:
            return word
        # An id such as `north/P1`, or a header such as `P1/flow`, is made of two names.
        head = name.rpartition("/")[0]
        return f"{self._known_name(head)}/{self._known_name(word.strip()[len(head) + 1 :])}"


def join_columns(sheet: Sheet, header: str, key: str) -> None:
    """Makes one column of all that have this header, as `key` of the config says they are one."""
    first, *others = (
        i for i, h in enumerate(sheet.headers) if names.plain(h) == names.plain(header)
    )
    for index in reversed(others):
        one, other = as_text(sheet.columns[first]), as_text(sheet.columns.pop(index))
        gaps, other_gaps = (matches(c, MISSING) for c in (one, other))
        differ = ~gaps & ~other_gaps & pc.not_equal(one, other).to_numpy()
        if differ.any():
            row = int(differ.argmax())
            problem = (
                f"{key} gives two columns this name, but one reads {one[row]} and the other "
                f"{other[row]}. If they are one sensor, empty one where they overlap."
            )
            raise sheet.cell_error(row, first, problem, key)
        sheet.columns[first] = pc.if_else(gaps, other, one)
        del sheet.headers[index]
