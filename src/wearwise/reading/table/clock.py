"""Reads the cycle column: numbers or timestamps."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.tseries.api import guess_datetime_format

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Floats
from wearwise.reading.table import names
from wearwise.reading.table.numbers import Numbers, as_text
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.sheet import Sheet


@dataclass(frozen=True)
class Clock:
    """When each row was read.

    Attributes:
        times: (rows) in the user's unit of time, which for timestamps is the stated step.
        is_age: whether `times` count from when the unit was new, as opposed to a calendar.
    """

    times: Floats
    is_age: bool
    stamps: pd.Series | None = None


def read_clock(sheet: Sheet, index: int, numbers: Numbers, options: TableOptions) -> Clock:
    header = sheet.headers[index]
    times = None if options.date_format else numbers.read(index)
    if times is not None:
        if isinstance(options.step, str):
            raise WearwiseError(
                f"data.step: {options.step!r} is for timestamps, but column {header!r} of "
                f"{sheet.source} holds numbers. Give the step as a number, or set data.date_format."
            )
        clock = Clock(times, is_age=names.stem(header) not in names.CALENDAR)
    else:
        stamps = _timestamps(sheet, index, options.date_format)
        if not isinstance(options.step, str):
            raise WearwiseError(
                f"data.step: column {header!r} of {sheet.source} holds timestamps. Set data.step "
                "to the time between a unit's rows, such as data.step=1h or data.step=1d."
            )
        elapsed = (stamps - stamps.min()) / duration(options.step)
        clock = Clock(elapsed.to_numpy(np.float64), is_age=False, stamps=stamps)
    if (empty := np.isnan(clock.times)).any():
        raise sheet.fault(int(empty.argmax()), index, "is empty. Fill it in or remove the row.")
    if clock.is_age and (negative := clock.times < 0).any():
        problem = "is negative. Count up from when the unit was new, not down to its failure."
        raise sheet.fault(int(negative.argmax()), index, problem)
    return clock


def duration(step: str) -> pd.Timedelta:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            spelled = step.replace("d", "D") if step.endswith("d") and step[:-1].isdigit() else step
            length = pd.Timedelta(spelled)
        if length > pd.Timedelta(microseconds=1):
            return length
    except ValueError:
        pass
    raise WearwiseError(f"data.step: {step!r} is not a duration such as 30min, 1h or 7d.")


def _timestamps(sheet: Sheet, index: int, date_format: str | None) -> pd.Series:
    if pa.types.is_timestamp(sheet.columns[index].type):
        return sheet.columns[index].to_pandas()
    text = as_text(sheet.columns[index]).to_pandas()
    first = text[text != ""].iloc[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        guesses = [guess_datetime_format(first, dayfirst=flag) for flag in (True, False)]
    formats = sorted({guess for guess in guesses if guess and not guess.startswith("%Y-")})
    formats = [f for f in formats if not f.startswith("%Y") or f.index("%m") < f.index("%d")]
    try:
        readings = [
            pd.to_datetime(text, format=candidate, errors="coerce", utc=True)
            for candidate in ([date_format] if date_format else formats or ["ISO8601"])
        ]
    except ValueError as error:
        raise WearwiseError(f"data.date_format: {error}.") from error
    readings.sort(key=lambda stamps: stamps.isna().sum())
    best = readings[0]
    if (wrong := (best.isna() & (text != "")).to_numpy()).any():
        row = int(wrong.argmax())
        problem = f"{text[row][:40]!r} is not a number or a date. Mend it, or set data.date_format."
        raise sheet.fault(row, index, problem)
    if readings[1:] and readings[1].count() == best.count() and not best.equals(readings[1]):
        row = int((best != readings[1]).argmax())
        choices = " or ".join(repr(candidate) for candidate in formats)
        problem = f"{text[row]!r} can be read two ways. Set data.date_format to {choices}."
        raise sheet.fault(row, index, problem)
    zoned = text.head(100).str.contains(r":\d\d(?:\.\d+)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)$").any()
    return best if zoned else best.dt.tz_localize(None)
