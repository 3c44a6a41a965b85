"""Reads timestamps whose format is not stated, in each order of day, month and year."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.fleet import Floats
from wearwise.plant.reading import names

_ZONES = {"": np.nan, "Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "BST": 1, "MEZ": 1}
_ZONES |= {"MESZ": 2, "EST": -5, "EDT": -4, "CDT": -5, "CST": -6, "PST": -8, "PDT": -7}
# A stamp is read as a day and a time of day, since a spreadsheet leaves out the time at midnight.
_STAMP = (
    r"(?i)^(?P<day>.*?)(?:[ T_,]+(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d"
    r"(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?|\s*(?P<bare>[ap])\.?m\.?)"
    rf"\s*(?P<zone>{'|'.join(filter(None, _ZONES))}|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?)?$"
)
_MONTHS = (
    "jan ene gen|feb fev|mar mrz maer|apr avr abr|may mai mag mei|jun juin giu|jul juil lug|"
    "aug aou ago|sep set|oct okt ott out|nov|dec dez dic"
)
_MONTH_OF = {start: n for n, each in enumerate(_MONTHS.split("|"), 1) for start in each.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)


def in_every_order(cells: pa.Array) -> tuple[dict[str, Floats], Floats]:
    """The cells as seconds under each order of day, month and year, and their UTC offsets."""
    parts = pc.extract_regex(pc.replace_substring_regex(cells, r"[\s\pZ]+", " "), _STAMP)

    def part(name: str) -> tuple[list[str], np.ndarray]:
        coded = pc.dictionary_encode(pc.struct_field(parts, name).fill_null(""))
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    def number(name: str) -> Floats:
        words, codes = part(name)
        return np.array([float(word.replace(",", ".") or 0) for word in words])[codes]

    hour, minute, second = number("hour"), number("minute"), number("second")
    for words, codes in (part("half"), part("bare")):
        half = np.array([{"a": 0, "p": 12}.get(word.lower(), -1) for word in words])[codes]
        hour = np.where((half < 0) | (hour > 12), hour, hour % 12 + half)
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    time = np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
    (days, day), (zones, zone) = part("day"), part("zone")
    ways = {
        way: np.array([_day(d, way) for d in days])[day] + time for way in ("dmy", "mdy", "ymd")
    }
    return ways, np.array([offset_of(word.upper()) for word in zones])[zone]


def _day(text: str, order: str) -> float:
    """Seconds at the start of a day, or NaN. `order` counts only if the month is in digits."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    fields = re.findall(r"\d+|[^\W\d_]+", text)
    if months := [field for field in fields if not field.isdigit()]:
        word = names.plain(months[0])
        fields = [field for field in fields if field.isdigit()]
        month = _MONTH_OF.get(word[:4], _MONTH_OF.get(word[:3]))
        if len(months) > 1 or month is None:
            return np.nan
        if len(fields) == 1:
            fields.insert(0, "1")  # `Jan 2025` is the first of that month.
        fields.insert(1, str(month))
        order = "dmy"
    elif len(fields) == 2 and 4 in map(len, fields):
        fields = [*sorted(fields, key=len, reverse=True), "1"]
    if len(fields) != 3 or (order == "ymd" and len(fields[2]) > 2):
        return np.nan
    read = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    year = read["y"] + (0 if read["y"] > 99 else 2000 if read["y"] < 69 else 1900)
    try:
        return pd.Timestamp(year, read["m"], read["d"]).timestamp() if year > 1800 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def offset_of(zone: str) -> float:
    """The seconds ahead of UTC that `+01:00` or `CET` states; NaN for no zone."""
    if zone in _ZONES:
        return 3600.0 * _ZONES[zone]
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (3600.0 * int(digits[:2]) + 60 * int(digits[2:]))


def plausible_orders(ways: dict[str, Floats], order: str | None) -> dict[str, Floats]:
    """Of the orders in which a column's dates can be read, those that may be meant.

    `25-01-06` is a date in any order, but the wrong one scatters a column over decades. An `order`
    that is known from elsewhere wins.
    """
    if "ymd" in ways and len(ways) > 1:
        spans = {name: np.nanmax(way) - np.nanmin(way) for name, way in ways.items()}
        year_first = spans.pop("ymd")
        if order == "ymd" or 5 * year_first < min(spans.values()):
            return {"ymd": ways["ymd"]}
        ways = {name: ways[name] for name in spans}
    return {order: ways[order]} if order in ways else ways


def as_format(cell: str, order: str) -> str:
    """The `strptime` format of a cell whose day, month and year are in this order."""
    letters = iter([*order, "I" if re.search("(?i)[ap]m", cell) else "H", "M", "S", "f"])

    def code(digits: re.Match[str]) -> str:
        letter = next(letters, "f")
        return "%Y" if letter == "y" and len(digits[0]) == 4 else f"%{letter}"

    zoned = re.sub(r"(:\d\d\s*)[-+]\d\d:?\d\d$", r"\1%z", cell)
    return re.sub(r"\d+", code, re.sub("(?i)[ap]m", "%p", zoned))
