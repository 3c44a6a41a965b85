"""The units of measure that are converted. Any other is not, since a wrong guess would go unseen.

Case matters: `mPa` is not `MPa`, and `MA` may be either. So each spelling is listed.
"""

import math
import re
import unicodedata
from dataclasses import dataclass

from wearwise.plant.reading import names

_INCH, _GALLON, _POUND, _GRAVITY = 0.0254, 3.785411784e-3, 0.45359237, 9.80665
# For each quantity, the spellings of each unit, and its size in a common one.
_SIZES: dict[str, dict[str, float]] = {
    "temperature": {
        "°C °c C degC DegC DEGC degc Celsius celsius": 1,
        "°F °f F degF DegF DEGF degf Fahrenheit fahrenheit": 5 / 9,
        "K Kelvin kelvin": 1,
    },
    "pressure": {
        "Pa": 1,
        "hPa mbar": 100,
        "kPa KPa KPA kpa": 1e3,
        "MPa": 1e6,
        "bar Bar BAR": 1e5,
        "psi PSI Psi": _POUND * _GRAVITY / _INCH**2,
        "atm": 101325,
        "mmHg": 133.322387415,
    },
    "length": {
        "m": 1,
        "cm": 1e-2,
        "mm": 1e-3,
        "μm um": 1e-6,
        "in inch": _INCH,
        "mil mils": _INCH / 1000,
    },
    "velocity": {"m/s": 1, "cm/s": 1e-2, "mm/s mm/sec": 1e-3, "in/s in/sec ips IPS": _INCH},
    "acceleration": {"m/s2": 1, "mm/s2": 1e-3, "g": _GRAVITY},
    "frequency": {
        "Hz hz HZ 1/s rps": 1,
        "kHz": 1e3,
        "rpm RPM Rpm 1/min r/min": 1 / 60,
        "rad/s": 1 / math.tau,
    },
    "flow": {
        "m3/s": 1,
        "m3/min": 1 / 60,
        "m3/h m3/hr": 1 / 3600,
        "l/s L/s": 1e-3,
        "l/min L/min lpm LPM": 1e-3 / 60,
        "l/h L/h": 1e-3 / 3600,
        "gpm GPM gal/min": _GALLON / 60,
        "cfm CFM ft3/min": (12 * _INCH) ** 3 / 60,
    },
    "mass flow": {"kg/s": 1, "kg/min": 1 / 60, "kg/h": 1 / 3600, "lb/h": _POUND / 3600},
    "current": {"A amps Amps": 1, "mA": 1e-3, "kA": 1e3},
    "voltage": {"V volts Volts": 1, "mV": 1e-3, "kV": 1e3},
    "power": {"W": 1, "kW KW kw": 1e3, "MW": 1e6, "mW": 1e-3},
    "energy": {"Wh": 1, "kWh KWH kwh": 1e3, "MWh": 1e6},
    "force": {"N": 1, "kN": 1e3, "lbf": _POUND * _GRAVITY},
    "torque": {"Nm N·m": 1, "kNm kN·m": 1e3},
    "time": {"ms": 1e-3, "s sec": 1, "min": 60, "h hr hrs hours": 3600},
}
# What a temperature of 0 is, in kelvins, by the first spelling of its unit.
_ZEROS = {"°C": 273.15, "°F": 459.67 * 5 / 9}
IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
# Gauge pressure is not absolute pressure, nor a peak a mean. Two units must agree in these.
_QUALIFIER = re.compile(r"(?i)(?:(?<=bar)|(?<=psi)|(?<=pa))\(?[ga]\)?$|\(?(rms|peak|pk|p-?p)\)?$")


@dataclass(frozen=True)
class _Measure:
    quantity: str
    size: float
    zero: float


_KNOWN = {
    spelling: _Measure(quantity, size, _ZEROS.get(spellings.split()[0], 0))
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}


def conversion(unit: str, target: str, difference: bool = False) -> tuple[float, float] | None:
    """The factor and the offset that take a reading from `unit` to `target`; None if unknown.

    Args:
        difference: the reading is a difference of two temperatures, and so gets no offset.
    """
    (one, qualifier), (other, other_qualifier) = _parts(unit), _parts(target)
    if qualifier != other_qualifier:
        return None
    if one not in _KNOWN or other not in _KNOWN:
        # An m may be milli or mega, but otherwise a change of case alone is no change of unit.
        same = one == other or (
            one.casefold() == other.casefold() and not re.match("(?i)m[^m/3]", one)
        )
        return (1.0, 0.0) if same else None
    source, goal = _KNOWN[one], _KNOWN[other]
    if source.quantity != goal.quantity:
        return None
    return source.size / goal.size, 0.0 if difference else (source.zero - goal.zero) / goal.size


def looks_like_a_unit(text: str) -> bool:
    """Whether the text in a header's brackets is a unit, and no place such as `inlet`."""
    return _parts(text)[0] in _KNOWN or bool(
        re.search(r"[%°]|^dB|\w/(s|min|hr?|d|l|kg|m3?)$", _parts(text)[0])
    )


def name_and_unit(header: str) -> tuple[str, str]:
    """`flow` and `m3/h` from `flow [m3/h]`. The unit is empty if the header states none."""
    found = IN_HEADER.search(header)
    if found and looks_like_a_unit(found[1]):
        return header[: found.start()].strip(), found[1]
    return header.strip(), ""


def _parts(unit: str) -> tuple[str, str]:
    """A unit's spelling without blanks and raised digits, and its qualifier, such as `rms`."""
    text = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", unit.replace("º", "°")))
    qualifier = _QUALIFIER.search(text)
    return _QUALIFIER.sub("", text), names.plain(qualifier[0]) if qualifier else ""
