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
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import (
    DAY,
    Dates,
    counted_seconds,
    is_spelled,
    packed_format,
    read_dates,
    zone_offsets,
)
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet

TIME_UNITS = {"d": DAY, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 0.001}
# Steps that people count in, in seconds. Each divides the next.
ROUND_STEPS = (1.0, 10.0, 60.0, 600.0, 3600.0, DAY)
# One zone for each set of days and hours at which clocks go back.
_ZONES = "Europe/Berlin Europe/London Europe/Helsinki America/New_York Australia/Sydney"
_ZONES += " Pacific/Auckland America/Santiago America/Mexico_City Asia/Jerusalem Africa/Cairo"


@dataclass(frozen=True)
class Times:
    """When each row was read.

    Attributes:
        times: (rows) in the user's unit of time, or in seconds for timestamps.
        dates: how timestamps were spelled; None for numbers.
        local: the zone of timestamps that state none, if it is known.
        in_local_time: whether `times` are local. If not, where a zone is known, they are in UTC.
    """

    times: Floats
    dates: Dates | None = None
    local: str | None = None
    in_local_time: bool = False

    @property
    def zone(self) -> str | None:
        return self.local or (self.dates.zone if self.dates else None)

    @property
    def named_zone(self) -> str | None:
        """The zone, unless all that is known of it is the offset of each timestamp."""
        only_offsets = self.zone == "UTC" and self.dates and np.any(self.dates.offsets)
        return None if only_offsets and not self.local else self.zone

    def local_time(self, seconds: Floats) -> Floats:
        """Times of this clock, as the plant's clocks showed them."""
        return seconds if self.in_local_time else seconds + self._ahead(seconds)

    def stamps(self, seconds: Floats) -> pd.Series:
        """Times of this clock, as the table would write them."""
        zone = self.dates and self.dates.zone
        if not zone:
            seconds = self.local_time(seconds)
        elif self.in_local_time:
            seconds = self._from_local_time(seconds)
        stamps = pd.Series(pd.to_datetime((seconds * 1e3).round(), unit="ms")).dt.as_unit("us")
        return stamps.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else stamps

    def day(self, seconds: float) -> str:
        return f"{self.stamps(np.array([seconds]))[0]:%Y-%m-%d}"

    def align(self, other: Dates) -> Floats:
        """Another column's timestamps on this clock. If either has no zone, it has the other's."""
        if other.zone is None:
            return other.seconds if self.in_local_time else self._from_local_time(other.seconds)
        if self.zone is None:
            return other.seconds + other.offsets
        return other.seconds + self._ahead(other.seconds) if self.in_local_time else other.seconds

    def _from_local_time(self, seconds: Floats) -> Floats:
        return seconds - self._ahead(seconds - self._ahead(seconds))

    def _ahead(self, utc: Floats) -> Floats:
        """The seconds by which the plant's clocks are ahead of UTC at these instants."""
        if self.dates is None or self.zone is None:
            return np.zeros_like(utc)
        if self.named_zone:
            return zone_offsets(utc, self.named_zone)
        known, rows = np.unique(self.dates.seconds, return_index=True)
        before = (np.searchsorted(known, utc, "right") - 1).clip(0)
        return np.asarray(self.dates.offsets)[rows[before]]


def read_times(
    sheet: Sheet,
    index: int,
    numbers: Numbers,
    spelling: str | None,
    order: str | None = None,
    dated: bool | None = None,
    strict: bool = True,
) -> Times:
    """A column of times, NaN where empty.

    Args:
        spelling, order: the user's format, and the order of day and month seen elsewhere.
        dated: whether numbers should be timestamps; None if only packed dates are.
        strict: whether a day that does not exist is refused. If not, it is NaN.
    """
    if spelling and not is_spelled(sheet, index, spelling):
        # The format may be that of another table, and still tell the order of day and month.
        fields = re.findall("%([dmy])", spelling.replace("%Y", "%y"))
        order, spelling = "".join(fields), None
    values = None if spelling else numbers.read(index)
    if values is not None and dated is not False:
        stem = sheet.stem(index)
        if stem in names.CYCLE[0] | names.CYCLE[1]:
            return Times(values)
        calendar = dated or stem in names.CALENDAR | {"month", "period"}
        spelling = packed_format(values, any_order=bool(calendar))
        seconds = counted_seconds(values) if dated and not spelling else None
        if seconds is not None:
            return Times(seconds, Dates(seconds))
    if values is not None and not spelling:
        return Times(values)
    dates = read_dates(sheet, index, spelling, order, strict)
    return Times(dates.seconds, dates)


def duration(step: str, key: str = "data.step") -> pd.Timedelta:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            spelled = step.replace("d", "D") if step.endswith("d") and step[:-1].isdigit() else step
            length = pd.Timedelta(spelled)
        if length > pd.Timedelta(microseconds=1):
            return length
    except ValueError:
        pass
    problem = f"{key}: {step!r} is not a duration such as 30min, 1h or 7d."
    raise WearwiseError(problem, key=key)


def spelled(seconds: float) -> str:
    """A duration as `data.step` would give it, such as `10min`."""
    whole = (name for name, size in TIME_UNITS.items() if round(seconds / size, 6) % 1 == 0)
    name = next(whole, "ms")
    return f"{round(seconds / TIME_UNITS[name], 6):g}{name}"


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
    """The clock in this zone, with any local times turned into UTC.

    `second` marks the rows of a repeated hour that came after the clocks went back.
    """
    if clock.dates is None or clock.dates.zone is not None:
        return replace(clock, local=zone)
    local = pd.to_datetime(clock.times, unit="s")
    zoned = local.tz_localize(zone, ambiguous=~second, nonexistent="shift_forward")
    utc = clock.times + (zoned.tz_convert(None) - local).total_seconds().to_numpy()
    return replace(clock, times=utc, local=zone)
