"""Converts readings whose stated unit of measure changes, so that each sensor has one."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from wearwise.fleet import Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.known_units import conversion, looks_like_a_unit

_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
# The words of a sensor that reads a difference of temperatures.
_DIFFERENCE = re.compile(
    r"delta|diff|δ|approach|superheat|subcool|gradient|"
    r"(?<![a-z])(d[\W_]?t|rise|drop|spread|deviation|offset|range|lift|lmtd)(?![a-z])"
)


class Measures:
    """Remembers each sensor's unit of measure: the one in training, or else the first one met.

    Attributes:
        units: by the sensor's name without its case, punctuation and unit.
    """

    def __init__(self, options: TableOptions, trained: Mapping[str, str]) -> None:
        self._options, self.units = options, dict(trained)
        self._headers = {names.stem(name): name for name in (*options.sensors, *options.settings)}

    def convert_columns(self, sheet: Sheet, below: Sequence[str]) -> None:
        """Converts each column by the units `below` its header, or in it, as in `flow [m3/h]`."""
        stems, everywhere = list(map(names.stem, sheet.headers)), np.zeros(len(sheet.rows), np.int8)
        for index, header in enumerate(sheet.headers):
            if below[index:] and below[index] and stems[index] not in names.ANY_UNIT:
                self.convert(sheet, index, [below[index]], everywhere)
            elif (own := _IN_HEADER.search(header)) and stems.count(stems[index]) == 1:
                usual = _IN_HEADER.search(first := self._headers.setdefault(stems[index], header))
                changed = header != first and not self._is_ignored(header)
                if usual and changed and _is_change_of_unit(own[1], usual[1]):
                    self.units[stems[index]], sheet.headers[index] = usual[1], first
                    self.convert(sheet, index, [own[1]], everywhere)

    def convert(self, sheet: Sheet, index: int, stated: list[str], codes: Ints) -> None:
        """Converts a column in place to its sensor's unit of measure.

        `stated` are the units that its cells are in, and `codes` is each cell's index among them.
        """
        options, name = self._options, sheet.headers[index].strip()
        counts = np.bincount(codes, minlength=len(stated))
        used = sorted((-n, word) for n, word in zip(counts, stated, strict=True) if n and word)
        if not used or self._is_ignored(name):
            return
        target = self.units.setdefault(names.stem(name), used[0][1])
        if not (others := [word for _, word in used if word != target]):
            return
        numbers = Numbers(sheet, [index], options.decimal, options.missing)
        if (values := numbers.readings(index)) is None:
            return
        is_difference = bool(
            _DIFFERENCE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
        )
        for other in others:
            cells = codes == stated.index(other)
            if (found := conversion(other, target, is_difference)) is None:
                problem = (
                    f"is in {other!r}, which cannot be converted to its other unit, {target!r}. "
                    f"Export it in one unit, or set data.ignore=[{name}]."
                )
                raise sheet.cell_error(int(cells.argmax()), index, problem, "data.ignore")
            factor, offset = found
            values = np.where(cells, values * factor + offset, values)
            how = f"times {factor:.6g}, plus {offset:.6g}" if offset else f"times {factor:.6g}"
            sheet.notes.say(f"Readings of {name!r} in {other} are converted to {target}: {how}.")
        sheet.columns[index] = numbers.as_cells(values)

    def _is_ignored(self, header: str) -> bool:
        return names.plain(header) in map(names.plain, self._options.ignore)


def _is_change_of_unit(one: str, other: str) -> bool:
    """Whether two headers' brackets hold units. If not, they may name two sensors."""
    return bool(conversion(one, other)) or looks_like_a_unit(one) or looks_like_a_unit(other)
