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
from wearwise.fleet import Floats
from wearwise.plant.reading.files.numbers import sample
from wearwise.plant.reading.files.sheet import Sheet, as_text, matches
from wearwise.plant.reading.files.spellings import (
    as_format,
    in_every_order,
    offset_of,
    plausible_orders,
)

DAY = 86400.0
_WORD = r"[^\d\s[:punct:]]{3,}"
_MONTH_SECOND = rf"\d{{1,4}}[-/. ]+(\d\d?|{_WORD})[-/., ]+\d\d"
DATE = rf"^({_WORD},? )?({_MONTH_SECOND}|{_WORD}\.? \d\d?\w*,? \d{{4}})"
_PACKED = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 6: ("%Y%m", "%y%m%d", "%d%m%y", "%m%d%y")}
_PACKED |= {10: ("%Y%m%d%H",), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}
# A column holds dates if more than this share of its filled cells look like them.
_MOSTLY_DATES = 0.8
# Fewer days than this could look as if day and month had been swapped by chance.
_FEWEST_SWAPPED_DAYS = 8
# A spreadsheet's count of days on 1970-01-01.
_SPREADSHEET_EPOCH = 25_569


@dataclass(frozen=True)
class Dates:
    """A column of timestamps.

    Attributes:
        seconds: (rows) since 1970, NaN where empty: in UTC if `zone` is known, else as written.
        zone: the zone in which to show them, if they state one.
        offsets: (rows) the seconds by which their own clock is ahead of `seconds`.
        order: `dmy`, `mdy` or `ymd`, where the spelling left that open.
    """

    seconds: Floats
    zone: str | None = None
    offsets: Floats | float = 0.0
    order: str | None = None


def read_dates(
    sheet: Sheet, index: int, spelling: str | None, order: str | None, strict: bool
) -> Dates:
    """A column of timestamps, typed or as text.

    Args:
        spelling: the user's `strptime` format.
        order: settles dates that read two ways.
        strict: whether a day that does not exist, such as 00.00.0000, is refused or NaN.
    """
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
    ways, offsets = _by_format(cells, spelling) if spelling else in_every_order(cells)
    if not spelling and not any(np.isfinite(way).any() for way in ways.values()):
        ways, offsets = _by_format(cells, _guess(cells[int(filled.argmax())].as_py()))
    if not strict:
        impossible = np.isnan(list(ways.values())).all(axis=0)
        impossible &= matches(cells, DATE)
        # Many such days mean that the spelling is not understood.
        filled = filled & ~impossible if 2 * impossible.sum() < filled.sum() else filled
    unread = {name: np.isnan(way) & filled for name, way in ways.items()}
    wrong = min(unread.values(), key=np.count_nonzero)
    if wrong.any():
        cell = f"{cells[int(wrong.argmax())].as_py()[:40]!r} is not a number or a date."
        problem = f"{cell} Mend it, or set data.date_format."
        sheet.refuse(wrong[codes], index, problem, "data.date_format")
    readable = {name: way for name, way in ways.items() if not unread[name].any()}
    (name, seconds), *others = plausible_orders(readable, order).items()
    for other, rival in others:
        differ = (rival != seconds) & filled
        if differ.any():
            cell = cells[int(differ.argmax())].as_py()
            choices = " or ".join(repr(as_format(cell, way)) for way in (name, other))
            problem = f"{cell!r} can be read two ways. Set data.date_format to {choices}."
            sheet.refuse(differ[codes], index, problem, "data.date_format")
    if (restored := _with_days_and_months_swapped(cells, seconds)) is not None:
        seconds = restored
        sheet.notes.warn(
            f"{sheet.header(index)!r} of {sheet.source} holds dates up to the "
            "12th of a month as dates, and later ones as text. A spreadsheet does that when it "
            "takes days for months, so the two were swapped back. Check some of them."
        )
    found = order if others or name not in ("dmy", "mdy", "ymd") else name
    if np.isnan(offsets).all():
        return Dates(seconds[codes], order=found)
    offsets = np.nan_to_num(offsets, nan=float(np.nanmedian(offsets)))
    return Dates((seconds - offsets)[codes], "UTC", offsets[codes], found)


def _with_days_and_months_swapped(cells: pa.Array, seconds: Floats) -> Floats | None:
    """The times with a spreadsheet's swap of day and month undone, or None if there was none.

    A spreadsheet that takes days for months turns cells up to the 12th into wrong dates, and leaves
    the later ones as text.
    """
    typed, text = matches(cells, r"^\d{4}-\d\d-\d\d"), matches(cells, r"^\d\d?[-/.]\d")
    if not (typed.any() and text.any()):
        return None
    stamps = pd.to_datetime(seconds, unit="s")
    own = stamps[typed]
    early = np.asarray(stamps.day <= 12)
    few_days = stamps.normalize().nunique() < _FEWEST_SWAPPED_DAYS
    if few_days or not early[typed].all() or early[text].any():
        return None
    days = pd.to_datetime({"year": own.year, "month": own.day, "day": own.month})
    restored = seconds.copy()
    restored[typed] += (pd.DatetimeIndex(days) - own.normalize()).total_seconds()
    # One month whose spelling changes after the 12th looks the same, but swapping scatters it.
    before, after = (np.nanmax(each) - np.nanmin(each) for each in (seconds, restored))
    return restored if after <= 2 * before + 31 * DAY else None


def holds_dates(sheet: Sheet, index: int) -> bool:
    """Whether most of a column's cells look like dates."""
    cells = as_text(sample(sheet.columns[index]))
    cells = cells.filter(pc.not_equal(cells, ""))
    return len(cells) > 0 and pc.mean(pc.match_substring_regex(cells, DATE)).as_py() > _MOSTLY_DATES


def is_spelled(sheet: Sheet, index: int, spelling: str) -> bool:
    """Whether a column has dates in this `strptime` format."""
    ways, _ = _by_format(as_text(sample(sheet.columns[index])).combine_chunks(), spelling)
    return bool(np.isfinite(ways[spelling]).any())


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
        return ((values - _SPREADSHEET_EPOCH) * DAY).round()
    return next((values / per for per in (1, 1e3, 1e6, 1e9) if 3e8 < middle / per < 5e9), None)


def _typed(column: pa.ChunkedArray) -> Dates:
    zone = getattr(column.type, "tz", None)
    ticks = column.cast(pa.timestamp("us", zone), safe=False)
    seconds = ticks.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy() / 1e6
    return Dates(seconds) if zone is None else Dates(seconds, zone, zone_offsets(seconds, zone))


def zone_offsets(seconds: Floats, zone: str) -> Floats:
    """The seconds by which a zone's clocks are ahead of UTC at each of these instants."""
    utc = pd.DatetimeIndex(np.nan_to_num(seconds).astype("datetime64[s]"))
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return np.asarray((local - utc).total_seconds())


def _guess(cell: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return guess_datetime_format(cell) or "ISO8601"


def _by_format(cells: pa.Array, spelling: str) -> tuple[dict[str, Floats], Floats]:
    """As `in_every_order`, for one `strptime` format."""
    text = cells.to_pandas()
    if not re.sub("%[a-zA-Z]", "", spelling):
        # A spreadsheet drops the first zero of 06012025.
        text = text.where(text == "", text.str.zfill(len(pd.Timestamp(0).strftime(spelling))))
    try:
        stamps = pd.to_datetime(text, format=spelling, errors="coerce", utc=True)
    except ValueError as error:
        raise WearwiseError(f"data.date_format: {error}.", key="data.date_format") from error
    zones = text.str.extract(r"\d\d:?\d\d(?:\.\d+)?\s*(Z|UTC|[-+]\d\d:?\d\d)$")[0].fillna("")
    offsets = zones.map({zone: offset_of(zone) for zone in zones.unique()}).to_numpy(float)
    seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    return {spelling: seconds + np.nan_to_num(offsets)}, offsets
