"""Counters that stall, restart or slip back, and those that are no age at all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Floats, Ints
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.shapes.timeline import Timeline

_SAMPLE_UNITS = 50
# A column is no meter in this order of rows if more than this share of its changes are falls.
_MOST_FALLS = 0.2
# A meter has restarted if it falls to within this many usual gaps of 0, or this share of its count.
_RESTART_GAPS, _RESTART_SHARE = 3, 0.2
# Failures that are this many times more scattered by the count than by the time since the first
# row show that the count is the plant's, and no age.
_MORE_SCATTERED = 1.3
# So does a count that starts at this many times the length of a usual record.
_FAR_FROM_ZERO = 20


def keeps_time(header: str, unit: Ints, times: Floats) -> bool:
    """Whether a column can serve as the time of the rows.

    An age in years cannot, since it is the same on many rows. Nor can the hour of the day.
    """
    some = unit % max(1, (unit.max() + 1) // _SAMPLE_UNITS) == 0
    by_unit = pd.Series(times[some]).groupby(unit[some])
    rows, distinct = by_unit.size().median(), by_unit.nunique().median()
    if names.stem(header).startswith("hour") and np.nanmax(times) <= 24:
        return bool(rows <= distinct)
    in_years = names.stem(header) == "age" and rows >= 30 * distinct
    constant = distinct == 1 and by_unit.size().mean() > 1
    return not (in_years or constant or (distinct < 5 and rows >= 3 * distinct))


def follow_meter(
    sheet: Sheet, column: int, by_time: Timeline, calendar: Floats | None, expected: bool
) -> Timeline | None:
    """A timeline that follows a meter through its restarts and slips; None if it is no meter.

    The rows are put in the order of their dates, or else of the file. A column that often falls in
    that order is no meter.

    Args:
        calendar: (rows) in the sheet's order.
        expected: whether meters are known to restart, so that one row is enough to show it.
    """
    within = by_time.order if calendar is None else calendar[by_time.order]
    again = np.lexsort((within, by_time.unit))
    timeline = Timeline.of(again, by_time.unit, by_time.times, by_time.typical_rows)
    timeline = replace(timeline, order=by_time.order[again])
    times, gap = timeline.times, by_time.gap
    change = np.where(timeline.starts_record, 0, np.diff(times, prepend=0))
    falls = change < 0
    if falls.sum() > _MOST_FALLS * np.count_nonzero(change):
        return None
    before, after = times - change, np.append(times[1:], -np.inf)
    lasting = falls & ((after < before) | np.append(timeline.starts_record[1:], True))
    near_zero = times <= np.maximum(_RESTART_GAPS * gap, _RESTART_SHARE * before)
    restarts = lasting & near_zero & (2 * times <= before)
    timeline = replace(timeline, restarts=restarts if restarts.any() else None)
    if calendar is None:
        return timeline if _are_lives(timeline, falls, restarts, expected) else None

    header = sheet.header(column)
    slips = falls & ~restarts
    if slips.any():
        added = pd.Series(np.where(lasting & slips & (change < -3 * gap), gap - change, 0))
        mended = (added.groupby(timeline.record).cumsum() + times).groupby(timeline.record).cummax()
        timeline = replace(timeline, times=mended.to_numpy())
        sheet.notes.warn(
            f"{header!r} goes back {slips.sum():,} times without starting again, first at "
            f"{sheet.where(timeline.order[slips.argmax()])}. It is counted on from where it "
            "stood. To count by the dates, set data.cycle to their column.",
            "data.cycle",
        )
    dates = calendar[timeline.order]
    later = np.diff(dates, prepend=0) > 0
    if stalls := int((~timeline.starts_record & (change == 0) & later).sum()):
        sheet.notes.say(f"{header!r} stands still on {stalls:,} rows, which add no age.")
    return replace(timeline, calendar=dates, allows_ties=bool(stalls or slips.any()))


def _are_lives(timeline: Timeline, falls: Bools, restarts: Bools, expected: bool) -> bool:
    """Whether the restarts of a meter without dates begin new lives.

    They do only if the meter falls nowhere else, and a run of rows follows them. Otherwise they may
    be stray rows.
    """
    if not restarts.any() or (falls & ~restarts).any():
        return False
    rows = np.bincount(timeline.record[timeline.typical], minlength=timeline.record[-1] + 1)
    return bool(rows.min() > 0 and (expected or np.median(rows[timeline.record[restarts]]) >= 3))


def counts_from_new(
    header: str, starts: Floats, spans: Floats, failed: Bools, notes: Notes
) -> bool:
    """Whether a column of times is each unit's age, and not the plant's own count.

    `starts` and `spans` are (lives) each record's first time and its length. If the column is an
    age, a unit whose record starts late has less life left.
    """
    stem = names.stem(header)
    start = np.median(starts)
    span = np.median(spans)
    if start <= span / 10 or span == 0:
        return True
    enough = failed.sum() >= max(5, len(failed) / 2)
    ends = starts + spans
    unrelated = enough and np.std(ends[failed]) > _MORE_SCATTERED * np.std(spans[failed])
    far = start > _FAR_FROM_ZERO * span or (enough and start > span)
    said = f"units start far from age 0, at a median {header!r} of {start:g}"
    if stem in names.PERIOD and (far or unrelated):
        notes.warn(
            f"{said}, so it is taken for the plant's own count, and age counts from each "
            "unit's first row, as with data.age_from=first_row. If it is their age, set "
            "data.age_from=zero.",
            "data.age_from",
        )
        return False
    remedy = "If that is not their age, set data.age_from=first_row to count from their first row."
    if unrelated or (stem in names.PERIOD and start > span):
        notes.warn(f"{said}. {remedy}")
    elif start > span:
        notes.say(f"Most {said}. {remedy}")
    return True
