"""Converts readings whose stated unit of measure changes, so that each sensor has one."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa

from wearwise.fleet import Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import Numbers, is_text, sample
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_number
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.known_units import (
    IN_HEADER,
    conversion,
    looks_like_a_unit,
    name_and_unit,
)

# A reading and its unit of measure in one cell, such as `2.79 mm/s`, `<1 ppm` or `80%`.
_WITH_UNIT = re.compile(
    r"(?P<number>[<>≤≥=\s]*[-+\N{MINUS SIGN}]?[.,]?\d+(?:[.,'\s]\d{3})*(?:[.,]\d+)?"
    r"(?>[eE][-+]?\d+)?+|(?i:nan|n/a|-)(?=\s))"
    r"(?P<gap>\s*)(?P<unit>(?:[^\W\d_]|[%‰°℃℉]|(?<=\s)1/)[^\s:,;]{0,9}(?: [^\s\d]{1,5})?)"
)
# Under such a header `12A` is a reading. Under any other it may be a code.
_QUANTITY = re.compile(r"curr|amp|strom|volt|spannung|temp|power|force|accel")
_CODE = re.compile(r"(?i)(?<![a-z])(id|code|no|number|version|rev|revision|batch|lot|grade)\W*$")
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
        self._options = options
        self.units = dict(trained)
        self._stated = (*options.sensors, *options.settings)
        self._headers = {names.stem(name): name for name in self._stated}
        self._aliased = set(map(names.stem, (options.aliases or {}).values()))

    def convert_columns(self, sheet: Sheet, below: Sequence[str]) -> None:
        """Converts each column by the units `below` its header, or in it, as in `flow [m3/h]`."""
        stems = list(map(names.stem, sheet.headers))
        everywhere = np.zeros(len(sheet.rows), np.int8)
        for index, header in enumerate(sheet.headers):
            own = IN_HEADER.search(header)
            if below[index:] and below[index] and stems[index] not in names.ANY_UNIT:
                self.convert(sheet, index, [below[index]], everywhere)
            elif own and (stems.count(stems[index]) == 1 or stems[index] in self._aliased):
                first = self._headers.setdefault(stems[index], header)
                usual = IN_HEADER.search(first)
                changed = header not in (first, *self._stated) and not self._is_ignored(header)
                if usual and changed and _is_change_of_unit(own[1], usual[1]):
                    self.units[stems[index]], sheet.headers[index] = usual[1], first
                    self.convert(sheet, index, [own[1]], everywhere)

    def convert_cells(self, sheet: Sheet, words: Collection[str]) -> None:
        """Reads cells such as `2.79 mm/s` as numbers, except in the columns named in `words`."""
        kept = sheet.find_each(*words, *self._options.ignore)
        for index, header in sheet.free.items():
            stem = names.stem(header)
            known = stem in self.units or stem in map(names.stem, self._options.sensors)
            unused = self._options.sensors and stem not in map(names.stem, self._stated)
            if index in kept or unused or not has_units_in_cells(sheet, index, known):
                continue
            cells, codes = sheet.words(index)
            found = [_WITH_UNIT.fullmatch(cell) for cell in cells]
            own = name_and_unit(header)[1]
            stated = [m["unit"] if m else own for m in found]
            units, unit_of = np.unique(stated, return_inverse=True)
            numbers = [m["number"] if m else cell for m, cell in zip(found, cells, strict=True)]
            numbers = ["" if number in units else number for number in numbers]
            sheet.columns[index] = pa.chunked_array([pa.array(numbers).take(codes)])
            if own:
                self.units.setdefault(stem, own)
            self.convert(sheet, index, units.tolist(), unit_of[codes])
            bare = np.array([is_number(cell) and not own for cell in cells])[codes]
            if bare.any() and any(conversion(u, self.units[stem]) != (1, 0) for u in units if u):
                problem = "has no unit, and the sensor has several. Export it in one unit."
                sheet.refuse(bare, index, problem)
            sheet.notes.say(f"{header!r} has its unit in its cells: read in {self.units[stem]}.")

    def convert(self, sheet: Sheet, index: int, stated: list[str], codes: Ints) -> None:
        """Converts a column in place to its sensor's unit of measure.

        `stated` are the units that its cells are in, and `codes` is each cell's index among them.
        """
        options, name = self._options, sheet.header(index)
        counts = np.bincount(codes, minlength=len(stated))
        used = sorted((-n, word) for n, word in zip(counts, stated, strict=True) if n and word)
        if not used or self._is_ignored(name):
            return
        target = self.units.setdefault(names.stem(name), used[0][1])
        others = [word for _, word in used if word != target]
        if not others:
            return
        numbers = Numbers(sheet, [index], options.decimal, options.missing)
        if (values := numbers.readings(index)) is None:
            return
        is_difference = bool(_DIFFERENCE.search(names.spaced(name)))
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


def has_units_in_cells(sheet: Sheet, index: int, is_sensor: bool = False) -> bool:
    """Whether a column holds readings such as `2.79 mm/s`, and no codes such as `12A`."""
    header, column = sheet.headers[index], sheet.columns[index]
    labels = names.ANY_UNIT | names.ANY_CYCLE | names.KIND | names.PLACE
    if not is_text(column) or names.stem(header) in labels or _CODE.search(header):
        return False
    cells = set(as_text(sample(column)).to_pylist()) - {""}
    found = list(filter(None, map(_WITH_UNIT.fullmatch, cells)))
    if not found or 2 * (len(found) + sum(map(is_number, cells))) <= len(cells):
        return False
    units = {m["unit"] for m in found}
    mostly = 2 * len(found) > len(cells)
    fractions = any(re.search(r"[.,]\d", m["number"]) for m in found)
    spaced = all(m["gap"] for m in found)
    listed = sum(map(looks_like_a_unit, units))
    if all(re.fullmatch("[A-Za-z]", unit) for unit in units):
        proof = is_sensor or fractions or _QUANTITY.search(names.plain(header))
        if not (proof or (spaced and len(units) == 1)) or not (spaced or listed == len(units)):
            return False
    # A unit that is on no list, such as `ppm`, stands after many different numbers.
    unlisted = is_sensor or ((fractions or spaced) and len(found) >= 5 * len(units))
    return 2 * listed >= len(units) or (mostly and unlisted)


def _is_change_of_unit(one: str, other: str) -> bool:
    """Whether two headers' brackets hold units. If not, they may name two sensors."""
    return bool(conversion(one, other)) or looks_like_a_unit(one) or looks_like_a_unit(other)
