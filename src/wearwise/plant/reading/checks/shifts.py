"""Finds a step in a sensor's level that no event explains, as after a change of sensor or unit.

Around each row at which the mean jumps, a line with a step in it is fitted. Wear, a spike and a
change of slope all fit that badly, so only a step stands far above the scatter that is left.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.notes import Note
from wearwise.plant.reading.checks.jumps import jumps, sides
from wearwise.plant.reading.checks.standstill import standing_rows
from wearwise.plant.reading.checks.wear import MEDIAN_CHANGE
from wearwise.plant.reading.shapes.times import duration

# The rows on each side of a step: for the means that find it, and for the line that tests it.
_MEAN_ROWS, _LINE_ROWS = 8, 10
# In one machine, the means differ by this many standard errors, as noise does once in 10**9 rows.
_LONE_ERRORS = 6.2
# The step is then this many times the scatter around the line, and this share of the sensor's
# range, since a precise sensor shows many harmless steps.
_LONE_SIZE, _LONE_SHARE = 3.5, 0.2
# A new machine settles in over its first rows, and a worn one leaps in its last.
_SETTLING_ROWS, _LAST_ROWS = 6, 20
# A step is common to the fleet if this share of at least this many machines take it on one date.
_AGREEING, _FEWEST_MACHINES = 0.6, 3
# Such a step may be much smaller: this many times the noise, and this share of the sensor's range.
_COMMON_SIZE, _COMMON_SHARE = 1.2, 0.05
# A step between two lives is this many times the usual difference, over at least so many pairs.
_BETWEEN_LIVES, _FEWEST_PAIRS = 10, 10
# In one machine, a single change from row to row makes up more than this share of the step.
_SUDDEN = 0.3
# Steps that are within this many rows, or dates, of each other happen at once.
_AT_ONCE = 2
# A sensor's range lies between these quantiles of a sample of about this many readings.
_LOW_QUANTILE, _HIGH_QUANTILE, _SAMPLE_ROWS = 0.01, 0.99, 10**5
# The fleet's common step must stand this many times further above the scatter than a lone one.
_COMMON_MARGIN = 1.5
# A sensor that steps no more often than this is never taken to step by its nature.
_FEW_STEPS = 3
# A late step is wear if the readings also drift its way by more than this share of its size.
_WEAR_DRIFT = 1 / 3
# A warning lists this many of a sensor's steps.
_MOST_LISTED = 6


@dataclass(frozen=True, eq=False)
class Shift:
    """A step in one sensor.

    Attributes:
        rows: the first row after it, in each life that shows it.
        common: whether the whole fleet takes it at once.
        when: its date, or the plant's count or the age at it, in words.
    """

    sensor: str
    rows: Ints
    size: float
    common: bool
    when: str


def find_shifts(fleet: Fleet, worked: Bools) -> tuple[list[Shift], list[str]]:
    """The steps in all sensors, and the sensors whose steps are too many to mean anything.

    Args:
        worked: (rows) those that follow work on the machine, which may move its readings.
    """
    changes = np.abs(np.diff(fleet.settings, axis=0, prepend=fleet.settings[:1]))
    reset = (changes > np.nanstd(fleet.settings, axis=0) / 2).any(axis=1)
    stretch = (worked | reset | (fleet.position == 0)).cumsum()
    running = ~standing_rows(fleet)
    date = _dates(fleet)
    found, stepping = [], []
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        rows = np.flatnonzero(running & ~np.isnan(column))
        if name in (*fleet.layout.stepping, *fleet.layout.alarms) or len(rows) < _LINE_ROWS:
            continue
        steps = _steps(column[rows], stretch[rows], None if date is None else date[rows])
        own = [
            Shift(name, rows[at], size, common, _when(fleet, rows[at[0]]))
            for at, size, common in steps
        ]
        own = [shift for shift in own if shift.common or not _is_wear(fleet, column, shift)]
        # Lives of one component do not start alike, since the other components' wear differs.
        if not worked.any():
            own += _between_lives(fleet, name, np.where(running, column, np.nan), own)
        # Only training decides which sensors step by nature. A plan reports the others' steps.
        if _steps_by_nature(own, fleet) and not fleet.layout.levels:
            stepping.append(name)
        else:
            found += own
    return found, stepping


def of_sensors_alone(shifts: list[Shift]) -> list[Shift]:
    """The shifts without those that several sensors of one machine take at once.

    Those show a change in the machine itself, and not in a sensor.
    """
    lone = np.array([shift.rows[0] for shift in shifts if not shift.common])
    return [s for s in shifts if s.common or (np.abs(lone - s.rows[0]) <= _AT_ONCE).sum() == 1]


def describe_shifts(fleet: Fleet, shifts: list[Shift], machines: tuple[str, ...]) -> Iterator[Note]:
    """A warning for each sensor that steps, with the key that mends it."""
    for sensor in dict.fromkeys(shift.sensor for shift in shifts):
        steps = [
            f"{'up' if s.size > 0 else 'down'} by {abs(s.size):.3g} {s.when} in "
            + ("the whole fleet" if s.common else repr(machines[fleet.unit_of_row[s.rows[0]]]))
            for s in shifts
            if s.sensor == sensor
        ]
        unlisted = len(steps) - _MOST_LISTED
        more = f" and {unlisted} more times" if unlisted > 0 else ""
        yield Note.warning(
            f"{sensor!r} steps {', '.join(steps[:_MOST_LISTED])}{more}, and no event explains "
            "that. If the sensor, its unit or its scale was changed, the readings before and after "
            "do not mean the same, which can hide wear. Mend them, or train with "
            f"data.ignore=[{sensor}].",
            "data.ignore",
        )


def _steps_by_nature(shifts: list[Shift], fleet: Fleet) -> bool:
    """Whether a sensor steps so often, for the fleet's size, that its steps are normal."""
    lives = len(fleet.units)
    dated = fleet.first_time is not None and np.issubdtype(fleet.first_time.dtype, np.datetime64)
    dates = {shift.when if dated else shift.rows[0] for shift in shifts}
    many = len(dates) > max(_FEW_STEPS, min(lives / 5, 10 + lives / 50))
    return many or sum(shift.common for shift in shifts) > _FEW_STEPS


def _is_wear(fleet: Fleet, column: Floats, shift: Shift) -> bool:
    """Whether a step comes near the end of a life, and in the direction of that life's drift."""
    row = shift.rows[0]
    unit = fleet.unit_of_row[row]
    life = pd.Series(column[fleet.starts[unit] : fleet.last_rows[unit] + 1]).dropna()
    drift = life.iloc[-1] - life.iloc[:_MEAN_ROWS].mean() - shift.size
    return bool(fleet.last_rows[unit] - row < _LAST_ROWS and drift / shift.size > _WEAR_DRIFT)


def _between_lives(fleet: Fleet, name: str, column: Floats, known: list[Shift]) -> list[Shift]:
    """The steps at repairs, where a life starts far from where the machine's last one started."""
    young = fleet.age_known & (fleet.first_cycle <= fleet.lives / 3)
    follows = np.flatnonzero((np.diff(fleet.machine_of_unit) == 0) & young[:-1]) + 1
    if len(follows) < _FEWEST_PAIRS or any(shift.common for shift in known):
        return []
    early = fleet.position < _LINE_ROWS
    new = pd.Series(column[early]).groupby(fleet.unit_of_row[early]).median()
    new = new.where(fleet.lengths >= 3)
    wear = (column[fleet.last_rows] - new).median()
    change = new.diff()[follows]
    least = max(_BETWEEN_LIVES * change.abs().median(), _LONE_SHARE * abs(wear))
    seen = {fleet.unit_of_row[shift.rows[0]] + later for shift in known for later in (0, 1)}
    units = [n for n in change.index[change.abs() > least] if n not in seen and least > 0]
    return [
        Shift(name, fleet.starts[n : n + 1], change[n], False, _when(fleet, fleet.starts[n]))
        for n in units
    ]


def _steps(values: Floats, stretch: Ints, date: Ints | None) -> Iterator[tuple[Ints, float, bool]]:
    """Yields each step's rows, its size, and whether it is common to the fleet.

    Common steps come first. No step is sought between rows whose `stretch` differs, and `date` is
    as `_dates` gives it.
    """
    values = values.astype(np.float64)
    edges = np.r_[0, np.flatnonzero(stretch[1:] != stretch[:-1]) + 1, len(values)]
    some = np.arange(0, len(values), 1 + len(values) // _SAMPLE_ROWS)
    pairs = np.stack([values[some - 1], values[some]])
    inner = sides(edges, some)[0] > 0
    sizes = np.abs(pairs[1] - pairs[0]) * inner
    # Rows that start a stretch, or rest at an end of the scale, would make the noise seem less.
    free = inner & ((pairs > values.min()) & (pairs < values.max())).all(axis=0)
    noise = np.median(sizes[free]) / MEDIAN_CHANGE if free.any() else 0
    if not (noise > 0 and np.median(sizes) > 0):
        return
    span = np.ptp(np.quantile(values[some], [_LOW_QUANTILE, _HIGH_QUANTILE]))
    jump = jumps(values, edges, _MEAN_ROWS)

    def around(rows: Ints) -> Floats:
        before, after = sides(edges, rows[:, None])
        near = np.arange(-_LINE_ROWS, _LINE_ROWS)
        readings = values.take(rows[:, None] + near, mode="clip")
        return np.where((near >= -before) & (near < after), readings, np.nan)

    explained = np.zeros(len(values), dtype=bool)
    if date is not None:
        judged = np.r_[False, False, stretch[2:] == stretch[:-2]]
        least = max(_COMMON_SIZE * noise, _COMMON_SHARE * span)
        count = np.bincount(date, judged)
        agreeing = np.maximum(*(np.bincount(date, sign * jump > least) for sign in (1, -1)))
        days = np.flatnonzero((count >= _FEWEST_MACHINES) & (agreeing >= _AGREEING * count))
        on_day = np.flatnonzero(judged & np.isin(date, days))
        size, scatter = _fit_steps(_fleet_curves(around(on_day), date[on_day]))
        scores = np.abs(size) / scatter * (np.abs(size) > least)
        for best in _peaks(days, scores, _COMMON_MARGIN * _LONE_SIZE):
            explained |= np.abs(date - days[best]) <= _AT_ONCE
            yield on_day[date[on_day] == days[best]], float(size[best]), True
    rows = np.flatnonzero((np.abs(jump) > _LONE_SHARE * span) & ~explained)
    before, after = np.minimum(sides(edges, rows), _MEAN_ROWS)
    error = noise * np.sqrt(1 / after + 1 / before)
    sudden = (values[rows] - values[rows - 1]) / jump[rows] > _SUDDEN
    sharp = sudden & (np.abs(jump[rows]) > _LONE_ERRORS * error)
    rows = rows[sharp & (after >= 2) & (before >= _SETTLING_ROWS)]
    windows = around(rows)
    size, scatter = _fit_steps(windows)
    # A reading that stays at one value is frozen, which another check names.
    halves = (windows[:, :_LINE_ROWS], windows[:, _LINE_ROWS:])
    moving = np.all([np.nanmax(half, axis=1) > np.nanmin(half, axis=1) for half in halves], axis=0)
    # Steep wear also moves the two means apart, so the step must then be larger to count.
    slope = (np.abs(jump[rows]) - np.abs(size)).clip(0, 2 * noise)
    scores = (np.abs(size) - slope) / np.maximum(scatter, noise) * moving
    for best in _peaks(rows, scores, _LONE_SIZE):
        yield rows[best : best + 1], float(size[best]), False


def _fleet_curves(windows: Floats, dates: Ints) -> Floats:
    """(dates, rows) the fleet's typical readings around each date, up to a constant.

    A curve is the running sum of the machines' mean change from one row to the next.
    """
    if not len(windows):
        return windows
    date = np.unique(dates, return_inverse=True)[1]
    place = pd.Series(dates).groupby(dates).cumcount()
    changes = np.full((date.max() + 1, place.max() + 1, windows.shape[1]), np.nan)
    changes[date, place] = np.diff(windows, prepend=np.nan)
    changes.sort(axis=1)
    # A winsorised mean: the highest and the lowest tenth of the changes are clipped.
    count = (~np.isnan(changes)).sum(axis=1, keepdims=True)
    cut = np.minimum(np.ceil((count - 1) / 10), (count - 1) // 2).astype(int)
    low, high = (np.take_along_axis(changes, rank, axis=1) for rank in (cut, count - 1 - cut))
    usual = np.nansum(changes.clip(low, high), axis=1) / count[:, 0].clip(1)
    read = count[:, 0] > 0
    return np.where(read | np.roll(read, -1, axis=1), usual.cumsum(axis=1), np.nan)


def _fit_steps(windows: Floats) -> tuple[Floats, Floats]:
    """(windows) the step in the middle of each, and the scatter around a line with that step."""
    time = np.arange(-_LINE_ROWS, _LINE_ROWS)
    known = ~np.isnan(windows)
    terms = np.stack([np.ones(len(time)), time, time >= 0], axis=1) * known[:, :, None]
    fit = np.linalg.pinv(terms) @ np.nan_to_num(windows)[:, :, None]
    squares = ((np.nan_to_num(windows) - (terms @ fit)[:, :, 0]) ** 2).sum(axis=1)
    degrees_of_freedom = known.sum(axis=1) - 3
    scatter = np.sqrt(squares / degrees_of_freedom.clip(1)) + 1e-12
    return fit[:, 2, 0], np.where(degrees_of_freedom >= _LINE_ROWS / 2, scatter, np.inf)


def _peaks(places: Ints, scores: Floats, least: float) -> list[int]:
    """The indices of the scores over `least` that have no higher one at a place nearby."""
    over = np.flatnonzero(scores > least)
    runs = np.split(over, np.flatnonzero(np.diff(places[over]) > _MEAN_ROWS) + 1)
    return [int(run[scores[run].argmax()]) for run in runs if len(run)]


def _dates(fleet: Fleet) -> Ints | None:
    """(rows) a number that all the rows of one date share; None if the fleet has no dates."""
    if fleet.first_time is None or fleet.last_time is None:
        return None
    first, last = (times.astype(np.float64) for times in (fleet.first_time, fleet.last_time))
    pace = (last - first) / (fleet.lengths - 1).clip(1)
    if not (pace > 0).any():
        return None
    usual = np.median(pace[pace > 0])
    # A life's rows may run on past its last reading, up to its failure.
    pace = np.full_like(pace, usual) if fleet.layout.age_from == "first_row" else pace
    times = (first - first.min())[fleet.unit_of_row] + fleet.position * pace[fleet.unit_of_row]
    return pd.factorize((times / usual).round(), sort=True)[0]


def _when(fleet: Fleet, row: int) -> str:
    unit = fleet.unit_of_row[row]
    if fleet.first_time is None or fleet.last_time is None:
        return f"at age {fleet.cycles[row]:g}"
    first, last = fleet.first_time[unit], fleet.last_time[unit]
    if isinstance(first, np.datetime64):
        step = fleet.layout.dated_step
        pace = duration(step) if step else (last - first) / max(1, fleet.lengths[unit] - 1)
        return f"on {pd.Timestamp(first) + fleet.position[row] * pd.Timedelta(pace):%Y-%m-%d}"
    return f"at {first + fleet.position[row] * fleet.step:g}"
