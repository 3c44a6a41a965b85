"""Works out the time between a unit's rows."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Floats
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.lives.cutting import LifeSpans
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.timeline import Timeline
from wearwise.plant.reading.shapes.times import ROUND_STEPS, TIME_UNITS, duration, spelled

_MOST_ROWS_IN_A_LIFE, _MOST_ROWS = 2000, 5 * 10**6
_ROWS_IN_A_COARSE_LIFE = 200
# A gap is rounded to whole days, hours, minutes or seconds if that moves it by at most this share.
_JITTER = 0.1


@dataclass(frozen=True)
class Step:
    """The time between two rows.

    Attributes:
        stated: as `data.step` would give it.
        size: in the unit of the table's times, which for timestamps is a second.
        unit: the fleet's unit of time, measured as `size` is. For timestamps it is one step.
    """

    stated: float | str
    size: float
    unit: float = 1.0


def choose_step(records: Records, lives: LifeSpans) -> Step:
    """The step that the user stated, or else the one that the rows' times suggest."""
    usual = _step_of_dates if records.dated else _step_of_numbers
    stated = records.options.step or usual(records.timeline, lives)
    if isinstance(stated, str):
        seconds = duration(stated).total_seconds()
        return Step(stated, seconds, seconds)
    return Step(stated, float(stated))


def _step_of_numbers(timeline: Timeline, lives: LifeSpans) -> float:
    """The commonest or least gap if all rows are multiples of it apart, or else the usual gap."""
    span = float(np.median(_spans(timeline, lives)))
    gap = timeline.gap
    even = _even_step(timeline) if timeline.begins is None else None
    if even:
        if timeline.typical_rows is None or span / even <= _MOST_ROWS_IN_A_LIFE:
            return even
    elif span / gap <= _MOST_ROWS_IN_A_LIFE / 2 and _has_enough_readings(timeline, gap):
        return float(f"{gap:.2g}")
    return float(f"{max(gap, span / _ROWS_IN_A_COARSE_LIFE):.1g}")


def _step_of_dates(timeline: Timeline, lives: LifeSpans) -> str:
    """The usual gap as a round duration, or a coarser one if lives would have too many rows."""
    spans = _spans(timeline, lives)
    step = _round(timeline.gap if len(timeline.gaps) else DAY)
    for coarser in (each for each in ROUND_STEPS if each > step):
        small = np.median(spans) / step <= _MOST_ROWS_IN_A_LIFE and spans.sum() / step <= _MOST_ROWS
        if small and _has_enough_readings(timeline, step):
            break
        step = coarser
    if step == DAY and spans.sum() / step > _MOST_ROWS and timeline.begins is not None:
        step = 7 * DAY
    return spelled(step)


def _spans(timeline: Timeline, lives: LifeSpans) -> Floats:
    return timeline.times[lives.last] - timeline.start_times[lives.first]


def _even_step(timeline: Timeline) -> float | None:
    gaps = timeline.gaps
    if not len(gaps):
        return 1.0
    times, record = timeline.times[timeline.typical], timeline.record[timeline.typical]
    fresh = np.diff(record, prepend=-1) != 0
    elapsed = times - times[fresh][fresh.cumsum() - 1]
    values, counts = np.unique(gaps, return_counts=True)
    for step in (values[counts.argmax()], values[0]):
        # A step that most gaps skip would fill the table with copies.
        on_grid = np.abs(elapsed / step - (elapsed / step).round()).max() < 1e-3
        if on_grid and timeline.gap <= 2 * step:
            return float(step)
    return None


def _has_enough_readings(timeline: Timeline, step: float) -> bool:
    """Whether most units have a reading in a third of their steps. Readings in bursts do not."""
    if timeline.begins is not None:
        return True
    within = np.where(timeline.starts_record, 0, np.diff(timeline.times, prepend=0))
    covered, total = (np.bincount(timeline.record, w) for w in (np.minimum(within, step), within))
    return bool(np.median(3 * covered - total) >= 0)


def _round(seconds: float) -> float:
    """A gap without its jitter: whole days, hours, minutes or seconds where one is near."""
    if 28 * DAY <= seconds <= 31 * DAY:
        return 28 * DAY if seconds == 28 * DAY else 30 * DAY
    for size in TIME_UNITS.values():
        count = round(seconds / size)
        if count and abs(count * size - seconds) <= _JITTER * seconds:
            return count * size
    return max(0.001, round(seconds, 3))
