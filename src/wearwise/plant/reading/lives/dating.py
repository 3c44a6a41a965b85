"""Reads when the events of a log took place."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.notes import Note
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY, holds_dates
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.reshaping import join_date_and_time
from wearwise.plant.reading.shapes.times import read_times

_EVENT = "fail(ure|ed)?|event|replace(d|ment)|renew(ed|al)"
_TIMED = re.compile(f"(?P<event>{_EVENT})?(?P<time>.*?)(?P<when>at|on)?")
# A date this far from the readings is not a real event of the same machines.
_FAR = 20 * 365 * DAY
_PAPERWORK = re.compile("creat|raised|report|request|entered|issued|notif")
# Columns of dates that usually lie within this many days of each other date the same event.
_SAME_EVENT_DAYS = 7


def date_events(log: Sheet, records: Records) -> tuple[Floats, Floats, bool]:
    """Each event's time as a failure, its time as planned work, and whether those are dates.

    Each time is (2, rows): a start and an end, as from `read_event_times`. The two can differ,
    since an order is raised when a machine has failed, but well before planned work is done.
    """
    join_date_and_time(log, None)
    indices = _time_columns(log, records)
    log.claimed |= set(indices)
    if not len(log.rows):
        return np.zeros((2, 0)), np.zeros((2, 0)), False
    read = [_possible_times(log, index, records) for index in indices]
    _warn_of_utc_days(records, read[0][0], read[0][1])
    if len(read) == 1:
        return np.array(read[0][:2]), np.array(read[0][:2]), read[0][2]
    starts = np.array([at for at, _, _ in read])
    spread = np.fmax.reduce(starts) - np.fmin.reduce(starts)
    headers = [log.header(index) for index in indices]
    if not all(dated for _, _, dated in read) or np.nanmedian(spread) > _SAME_EVENT_DAYS * DAY:
        raise WearwiseError(
            f"{log.source}: {listing(headers)} could each tell when an event was. Set "
            "data.event_time to one of them.",
            key="data.event_time",
        )
    first, last = (
        int(np.argmin(np.nan_to_num(gap, nan=DAY).mean(axis=1)))
        for gap in (starts - np.fmin.reduce(starts), np.fmax.reduce(starts) - starts)
    )
    last = last if _PAPERWORK.search(names.plain(headers[first])) else first
    planned = f", but planned work by {headers[last]!r}" if last != first else ""
    records.notes.say(
        f"Events of {log.source} are dated by {headers[first]!r}, the earliest of "
        f"{listing(headers)}{planned}. data.event_time names another."
    )
    # Where one of the two is empty, the other is near enough.
    early, late = np.array(read[first][:2]), np.array(read[last][:2])
    return np.where(np.isnan(early), late, early), np.where(np.isnan(late), early, late), True


def _warn_of_utc_days(records: Records, at: Floats, after: Floats) -> None:
    """Warns if a log's bare dates may be a day off, because the readings are in UTC.

    Daily readings whose hour in UTC moves with summer time were taken in another zone.
    """
    clock = records.calendar
    if not (clock and clock.named_zone == "UTC" and not clock.local and (after - at > 1).any()):
        return
    hours = pd.unique(clock.times % DAY)
    if len(hours) == 2 and np.ptp(hours) in (3600, DAY - 3600):
        note = Note.warning(
            "the readings are in UTC, at an hour that moves with summer time, and the log has bare "
            "dates, so events may be a day off. Set data.timezone to the plant's zone.",
            "data.timezone",
        )
        if note not in records.notes:
            records.notes.append(note)


def _possible_times(log: Sheet, index: int, records: Records) -> tuple[Floats, Floats, bool]:
    """As `read_event_times`, with NaN for placeholders such as 1970-01-01 and 9999-12-31."""
    at, after, dated = read_event_times(log, index, records)
    if not (dated and records.dates):
        return at, after, dated
    first, last = records.dates.times.min(), records.dates.times.max()
    wrong = (at < min(2 * DAY, first - _FAR)) | (at > last + _FAR)
    return np.where(wrong, np.nan, at), np.where(wrong, np.nan, after), dated


def read_event_times(sheet: Sheet, index: int, records: Records) -> tuple[Floats, Floats, bool]:
    """The start and end of each time in a column, and whether they are dates.

    They are on the readings' clock. A date without a time of day lasts until its day's end.
    """
    options, calendar = records.options, records.calendar
    numbers = Numbers(sheet, [index], options.decimal)
    dated = records.dated or (None if records.dates else False)
    clock = read_times(sheet, index, numbers, options.date_format, records.date_order, dated, False)
    if not clock.dates:
        return clock.times, np.nextafter(clock.times, np.inf), False
    bare = not np.nan_to_num((clock.times + clock.dates.offsets) % DAY).any()
    over = replace(clock.dates, seconds=clock.times + (DAY if bare else 1e-3))
    align = (calendar or records.clock).align
    return align(clock.dates), align(over), True


def _time_columns(log: Sheet, records: Records) -> list[int]:
    stated, cycle = records.options.event_time, records.header(records.roles.cycle)
    if named := log.find_each(stated, cycle):
        return named[:1]
    dates = [index for index in log.free if holds_dates(log, index)]
    timed = [index for index in log.free if _names_a_time(log.stem(index))]
    if records.dates:
        found = [index for index in dates if index in timed] or dates
    else:
        found = [index for index in timed if index not in dates]
    # A spreadsheet's count of days is told only by a header such as `REPORTDATE`.
    by_header = [index for index, header in log.free.items() if "date" in names.plain(header)]
    found = found or timed or dates or by_header
    if not found and len(log.rows):
        raise WearwiseError(
            f"{log.source}: found no column {repr(stated) if stated else 'of times'}. Set "
            f"data.event_time to one of {listing(log.free.values())}.",
            key="data.event_time",
        )
    return found


def _names_a_time(stem: str) -> bool:
    """Whether a header is such as `hours`, `failure_date` or `replaced_on`."""
    match = _TIMED.fullmatch(stem)
    named = match and (match["time"] in names.ANY_CYCLE or (match["event"] and match["when"]))
    return bool(named) or stem in names.ANY_CYCLE
