"""Turns a column of cells into timestamps, whichever way they are spelled."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.tseries.api import guess_datetime_format

from wearwise.errors import WearwiseError
from wearwise.reading import names
from wearwise.reading.files.numbers import sample
from wearwise.reading.files.sheet import Sheet, as_text
from wearwise.reading.fleet import Floats

DAY = 86400.0
_WORD = r"[^\d\s[:punct:]]{3,}"
_MONTH_SECOND = rf"\d{{1,4}}[-/. ]+(\d\d?|{_WORD})[-/., ]+\d\d"
DATE = rf"^({_WORD},? )?({_MONTH_SECOND}|{_WORD}\.? \d\d?\w*,? \d{{4}})"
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
_PACKED = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 6: ("%Y%m", "%y%m%d", "%d%m%y", "%m%d%y")}
_PACKED |= {10: ("%Y%m%d%H",), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}


@dataclass(frozen=True)
class Dates:
    """A column of timestamps.

    Attributes:
        seconds: (rows) since 1970, NaN where empty: in UTC if `zone` is known, else as written.
        zone: the zone in which to show them, if they state one.
        offset: the usual seconds by which their own clock is ahead of `seconds`.
        order: `dmy`, `mdy` or `ymd`, where the spelling left that open.
    """

    seconds: Floats
    zone: object = None
    offset: float = 0.0
    order: str | None = None


def read_dates(
    sheet: Sheet, index: int, spelling: str | None = None, order: str | None = None
) -> Dates:
    """`spelling` is the user's `strptime` format; `order` settles dates that read two ways."""
    column = sheet.columns[index]
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return _typed(column)
    text = as_text(column)
    if spelling is None:
        try:
            return _typed(pc.if_else(pc.equal(text, ""), None, text).cast(pa.timestamp("us")))
        except pa.ArrowInvalid:
            pass
    coded = pc.dictionary_encode(text)
    cells = coded.chunks[-1].dictionary
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks])
    filled = pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
    ways, offsets = _by_format(cells, spelling) if spelling else _by_parts(cells)
    if not spelling and not any(np.isfinite(way).any() for way in ways.values()):
        ways, offsets = _by_format(cells, _guess(cells[int(filled.argmax())].as_py()))
    unread = {name: np.isnan(way) & filled for name, way in ways.items()}
    if (wrong := min(unread.values(), key=np.count_nonzero)).any():
        cell = f"{cells[int(wrong.argmax())].as_py()[:40]!r} is not a number or a date."
        problem = f"{cell} Mend it, or set data.date_format."
        raise sheet.fault(int(wrong[codes].argmax()), index, problem, "data.date_format")
    ways = _likely({name: way for name, way in ways.items() if not unread[name].any()}, order)
    (name, seconds), *others = ways.items()
    for other, rival in others:
        if (differ := (rival != seconds) & filled).any():
            cell = cells[int(differ.argmax())].as_py()
            choices = " or ".join(repr(_as_format(cell, way)) for way in (name, other))
            problem = f"{cell!r} can be read two ways. Set data.date_format to {choices}."
            raise sheet.fault(int(differ[codes].argmax()), index, problem, "data.date_format")
    found = order if others or name not in ("dmy", "mdy", "ymd") else name
    if np.isnan(offsets).all():
        return Dates(seconds[codes], order=found)
    usual = float(np.nanmedian(offsets))
    return Dates((seconds - np.nan_to_num(offsets, nan=usual))[codes], "UTC", usual, found)


def holds_dates(sheet: Sheet, index: int) -> bool:
    """Whether most of a column's cells look like dates."""
    cells = as_text(sample(sheet.columns[index]))
    cells = cells.filter(pc.not_equal(cells, ""))
    return len(cells) > 0 and pc.mean(pc.match_substring_regex(cells, DATE)).as_py() > 0.8


def packed_format(values: Floats, any_order: bool) -> str | None:
    """The format in which whole numbers such as 20250106 are all recent dates, if there is one."""
    values = values[~np.isnan(values)]
    if not len(values) or values.min() < (1e4 if any_order else 1e7) or (values % 1).any():
        return None
    digits = len(str(int(values.max())))
    digits += digits % 2
    spelled = pd.Series(pd.unique(values).astype(np.int64)).astype(str).str.zfill(digits)
    spans = {}
    for spelling in _PACKED.get(digits, ())[: None if any_order else 1]:
        days = pd.to_datetime(spelled, format=spelling, errors="coerce")
        if days.notna().all() and days.dt.year.between(1970, 2100).all():
            spans[spelling] = days.max() - days.min()
    return min(spans, key=spans.__getitem__) if spans else None


def counted_seconds(values: Floats) -> Floats | None:
    """Seconds since 1970, from a spreadsheet's count of days or a computer's count of seconds."""
    middle = np.nanmedian(values)
    if 25_000 < middle < 75_000:
        return ((values - 25_569) * DAY).round()
    return next((values / per for per in (1, 1e3, 1e6, 1e9) if 3e8 < middle / per < 5e9), None)


def _typed(column: pa.ChunkedArray) -> Dates:
    zone = getattr(column.type, "tz", None)
    ticks = column.cast(pa.timestamp("us", zone), safe=False)
    seconds = ticks.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy() / 1e6
    if zone is None:
        return Dates(seconds)
    first = pd.Timestamp(np.nanmin(seconds), unit="s", tz=zone)
    return Dates(seconds, zone, first.utcoffset().total_seconds())


def _guess(cell: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return guess_datetime_format(cell) or "ISO8601"


def _by_format(cells: pa.Array, spelling: str) -> tuple[dict[str, Floats], Floats]:
    text = cells.to_pandas()
    if not re.sub("%[a-zA-Z]", "", spelling):
        # A spreadsheet drops the first zero of 06012025.
        text = text.where(text == "", text.str.zfill(len(pd.Timestamp(0).strftime(spelling))))
    try:
        stamps = pd.to_datetime(text, format=spelling, errors="coerce", utc=True)
    except ValueError as error:
        raise WearwiseError(f"data.date_format: {error}.", key="data.date_format") from error
    zoned = text.head(100).str.contains(r"\d\d:?\d\d(?:\.\d+)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)$").any()
    seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    return {spelling: seconds}, np.full(len(text), 0.0 if zoned else np.nan)


def _by_parts(cells: pa.Array) -> tuple[dict[str, Floats], Floats]:
    """The seconds under each order of day, month and year, and each cell's offset from UTC."""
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
    return ways, np.array([_offset(word.upper()) for word in zones])[zone]


def _day(text: str, order: str) -> float:
    """Seconds at the start of a day, or NaN. Only digits leave the `order` open."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    fields = re.findall(r"\d+|[^\W\d_]+", text)
    if months := [field for field in fields if not field.isdigit()]:
        word = names.plain(months[0])
        fields = [field for field in fields if field.isdigit()]
        if len(months) > 1 or (month := _MONTH_OF.get(word[:4], _MONTH_OF.get(word[:3]))) is None:
            return np.nan
        fields, order = [*["1"] * (len(fields) == 1), *fields], "dmy"
        fields.insert(1, str(month))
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


def _offset(zone: str) -> float:
    if zone in _ZONES:
        return 3600.0 * _ZONES[zone]
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (3600.0 * int(digits[:2]) + 60 * int(digits[2:]))


def _likely(ways: dict[str, Floats], order: str | None) -> dict[str, Floats]:
    """`25-01-06` is a date in any order, but the wrong one scatters a column over decades."""
    if "ymd" in ways and len(ways) > 1:
        spans = {name: np.nanmax(way) - np.nanmin(way) for name, way in ways.items()}
        year_first = spans.pop("ymd")
        if order == "ymd" or 5 * year_first < min(spans.values()):
            return {"ymd": ways["ymd"]}
        ways = {name: ways[name] for name in spans}
    return {order: ways[order]} if order in ways else ways


def _as_format(cell: str, order: str) -> str:
    """The `strptime` format of a cell whose day, month and year are in this order."""
    letters = iter([*order, "I" if re.search("(?i)[ap]m", cell) else "H", "M", "S", "f"])

    def code(digits: re.Match[str]) -> str:
        letter = next(letters, "f")
        return "%Y" if letter == "y" and len(digits[0]) == 4 else f"%{letter}"

    zoned = re.sub(r"(:\d\d\s*)[-+]\d\d:?\d\d$", r"\1%z", cell)
    return re.sub(r"\d+", code, re.sub("(?i)[ap]m", "%p", zoned))
