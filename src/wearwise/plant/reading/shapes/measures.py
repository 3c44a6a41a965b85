"""Converts readings whose stated unit of measure changes, so that each sensor has one."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from wearwise.fleet import Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import TableOptions

_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
# Gauge pressure is not absolute pressure, nor a peak a mean. Two units must agree in these.
_QUALIFIER = re.compile(r"(?i)(?:(?<=bar)|(?<=psi)|(?<=pa))\(?[ga]\)?$|\(?(rms|peak|pk|p-?p)\)?$")
# What plants write, where Pint has no such unit or takes it for another, as C for a coulomb.
_SPELLINGS = {"c": "degC", "°c": "degC", "degc": "degC", "f": "degF", "°f": "degF", "degf": "degF"}
_SPELLINGS |= {"ips": "in/s", "mil": "thou", "mils": "thou", "g": "standard_gravity"}
_SPELLINGS |= {"gpm": "gal/min", "lpm": "l/min", "cfm": "ft3/min", "rpm": "1/min", "nm": "N*m"}
_SPELLINGS |= {"kpa": "kPa", "mpa": "MPa", "kw": "kW", "amps": "A"}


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
                if usual and header != first and _conversion(own[1], usual[1]):
                    self.units[stems[index]], sheet.headers[index] = usual[1], first
                    self.convert(sheet, index, [own[1]], everywhere)

    def convert(self, sheet: Sheet, index: int, stated: list[str], codes: Ints) -> None:
        """Converts a column in place to its sensor's unit of measure.

        `stated` are the units that its cells are in, and `codes` is each cell's index among them.
        """
        options, name = self._options, sheet.headers[index].strip()
        counts = np.bincount(codes, minlength=len(stated))
        used = sorted((-n, word) for n, word in zip(counts, stated, strict=True) if n and word)
        if not used or names.plain(name) in map(names.plain, options.ignore):
            return
        target = self.units.setdefault(names.stem(name), used[0][1])
        if not (others := [word for _, word in used if word != target]):
            return
        numbers = Numbers(sheet, [index], options.decimal, options.missing)
        if (values := numbers.readings(index)) is None:
            return
        for other in others:
            cells = codes == stated.index(other)
            if (found := _conversion(other, target)) is None:
                problem = (
                    f"is in {other!r}, which cannot be converted to its other unit, {target!r}. "
                    f"Export it in one unit, or set data.ignore=[{name}]."
                )
                raise sheet.cell_error(int(cells.argmax()), index, problem, "data.ignore")
            values = np.where(cells, values * found[0] + found[1], values)
            sheet.notes.say(f"Readings of {name!r} in {other} are converted to {target}.")
        sheet.columns[index] = numbers.as_cells(values)


@cache
def _conversion(unit: str, target: str) -> tuple[float, float] | None:
    """The factor and the offset that take a reading from `unit` to `target`, if any do."""
    units = [re.sub(r"[\s^*]", "", each).replace("º", "°") for each in (unit, target)]
    if units[0].casefold() == units[1].casefold() and not re.match("(?i)m[^m/]", units[0]):
        return 1.0, 0.0  # A milliwatt is not a megawatt, but otherwise case does not matter.
    if len({names.plain(found[0]) if (found := _QUALIFIER.search(u)) else "" for u in units}) > 1:
        return None
    for one, other in product(*(_pint_spellings(_QUALIFIER.sub("", each)) for each in units)):
        try:
            zero, step = _registry().Quantity(np.array([0.0, 1.0]), one).to(other).magnitude
        except Exception:  # Pint's parser raises errors of many unrelated kinds.
            continue
        return float(step - zero), float(zero)
    return None


def _pint_spellings(unit: str) -> list[str]:
    """The spellings in Pint that a plant's unit of measure may stand for, likeliest first."""
    spellings = [_SPELLINGS[unit.lower()]] if unit.lower() in _SPELLINGS else []
    # Pint works out any sum that it is given, so a digit is let through only as a small power.
    spellings += [each for each in (unit, unit.lower()) if not re.search(r"\d\d|[()]", each)]
    return [re.sub(r"(?<=[a-z])([23])\b", r"**\1", each) for each in spellings if len(each) < 30]


@cache
def _registry() -> Any:
    import pint  # It takes half a second to load, and few tables need it.

    return pint.UnitRegistry()
