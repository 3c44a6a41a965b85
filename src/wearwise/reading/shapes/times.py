"""Reads the cycle column: numbers or timestamps."""

import re
import warnings
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats
from wearwise.layout import Layout
from wearwise.reading import names
from wearwise.reading.files.dates import (
    Dates,
    counted_seconds,
    is_spelled,
    packed_format,
    read_dates,
)
from wearwise.reading.files.numbers import Numbers
from wearwise.reading.files.sheet import Sheet

# One zone for each set of days and hours at which clocks go back.
_ZONES = "Europe/Berlin Europe/London Europe/Helsinki America/New_York Australia/Sydney"
_ZONES += " Pacific/Auckland America/Santiago America/Mexico_City Asia/Jerusalem Africa/Cairo"


@dataclass(frozen=True)
class Times:
    """When each row was read.

    Attributes:
        times: (rows) in the user's unit of time, or in seconds for timestamps.
        dates: how timestamps were spelled; None for numbers.
        local: the zone of timestamps that state none, if it is known. `times` are then in UTC.
    """

    times: Floats
    dates: Dates | None = None
    local: str | None = None

    def stamps(self, seconds: Floats) -> pd.Series:
        """Times of this clock, as the table would write them."""
        stamps = pd.Series(pd.to_datetime((seconds * 1e3).round(), unit="ms")).dt.as_unit("us")
        if zone := self.dates and self.dates.zone:
            return stamps.dt.tz_localize("UTC").dt.tz_convert(zone)
        if self.local:
            return stamps.dt.tz_localize("UTC").dt.tz_convert(self.local).dt.tz_localize(None)
        return stamps

    def align(self, other: Dates) -> Floats:
        """Another column's timestamps on this clock. Where one states no zone, they share it."""
        if other.zone is not None:
            absolute = self.local or (self.dates and self.dates.zone)
            return other.seconds + (0 if absolute else other.offset)
        if self.local:
            return _in_utc(other.seconds, self.local, np.zeros(len(other.seconds), dtype=bool))
        return other.seconds - (self.dates.offset if self.dates else 0)


def read_times(
    sheet: Sheet,
    index: int,
    numbers: Numbers,
    spelling: str | None,
    order: str | None = None,
    dated: bool | None = None,
) -> Times:
    """A column of times, NaN where empty.

    Args:
        spelling, order: the user's format, and the order of day and month seen elsewhere.
        dated: whether numbers should be timestamps; None if only packed dates are.
    """
    if spelling and not is_spelled(sheet, index, spelling):
        # The format may be that of another table, and still tell the order of day and month.
        fields = re.findall("%([dmy])", spelling.replace("%Y", "%y"))
        order, spelling = "".join(fields), None
    values = None if spelling else numbers.read(index)
    if values is not None and dated is not False:
        stem = names.stem(sheet.headers[index])
        if stem in names.CYCLE[0] | names.CYCLE[1]:
            return Times(values)
        calendar = dated or stem in names.CALENDAR | {"month", "period"}
        spelling = packed_format(values, any_order=bool(calendar))
        if dated and not spelling and (seconds := counted_seconds(values)) is not None:
            return Times(seconds, Dates(seconds))
    if values is not None and not spelling:
        return Times(values)
    dates = read_dates(sheet, index, spelling, order)
    return Times(dates.seconds, dates)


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
    problem = f"data.step: {step!r} is not a duration such as 30min, 1h or 7d."
    raise WearwiseError(problem, key="data.step")


def step_of(layout: Layout) -> pd.Timedelta:
    """The time between two rows of a table whose times are timestamps."""
    return duration(str(layout.step))


def zone_that_repeats(times: Floats, repeated: Floats) -> str | None:
    """A zone whose clocks go back over all the `repeated` times, and skip none of the others."""
    twice, every = (pd.to_datetime(np.unique(each), unit="s") for each in (repeated, times))
    for zone in _ZONES.split():
        if twice.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna().all():
            summer = np.ones(len(every), dtype=bool)
            if every.tz_localize(zone, ambiguous=summer, nonexistent="NaT").notna().all():
                return zone
    return None


def repeated_hour(times: Floats, zone: str) -> Bools:
    """(rows) the times that the zone's clocks show twice."""
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        problem = f"data.timezone: {zone!r} is not a zone such as Europe/Berlin."
        raise WearwiseError(problem, key="data.timezone") from error
    stamps = pd.to_datetime(times, unit="s")
    return stamps.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()


def localise(clock: Times, zone: str, second: Bools) -> Times:
    """`second` marks the rows of a repeated hour that came after the clocks went back."""
    if clock.dates is None or clock.dates.zone is not None:
        return replace(clock, local=zone)
    return replace(clock, times=_in_utc(clock.times, zone, second), local=zone)


def _in_utc(seconds: Floats, zone: str, second: Bools) -> Floats:
    wall = pd.to_datetime(seconds, unit="s")
    zoned = wall.tz_localize(zone, ambiguous=~second, nonexistent="shift_forward")
    return seconds + (zoned.tz_convert(None) - wall).total_seconds().to_numpy()
