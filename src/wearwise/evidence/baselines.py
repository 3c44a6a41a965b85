"""What a fleet can do without a model: a calendar, an alarm on one sensor, or foresight."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from wearwise.costs import Costs
from wearwise.data.averages import average
from wearwise.data.scenario import inspection_rows
from wearwise.evidence.inspections import Inspections
from wearwise.evidence.limits import Limits
from wearwise.evidence.scores import Scores
from wearwise.fleet import Fleet, Floats
from wearwise.timescale import Timescale

_MOST_AGES = 4000
# Closer together in the tails, where an alarm's limit lies.
_ALARM_QUANTILES = expit(np.linspace(-3, 10, 200))


def by_age(inspections: Inspections) -> Scores:
    return Scores(inspections, inspections.ages[:, None])


def calendars(inspections: Inspections) -> Limits:
    """Replacing at the first inspection from a fixed age on, for every such age."""
    ages = np.unique(inspections.ages)
    return Limits.of(by_age(inspections), ages[:: len(ages) // _MOST_AGES + 1])


def calendar_rate(fleet: Fleet, timescale: Timescale, costs: Costs) -> float:
    """What each unit of time costs under the best fixed age, which may be never."""
    inspections = Inspections(
        fleet, inspection_rows(fleet, timescale), np.zeros(len(fleet.units), np.int64)
    )
    return calendars(inspections).best(costs, [0])[1]


def foresight(inspections: Inspections) -> Floats:
    """(units) replacement at the last inspection before each failure."""
    return inspections.replacement_ages(
        inspections.last & inspections.fleet.failed[inspections.unit]
    )


@dataclass(frozen=True)
class Alarm:
    """Replace once `sign` times a sensor, or its average, reaches a limit."""

    sensor: str
    sign: int
    half_life: int | None

    def course(self, inspections: Inspections, readings: Floats, names: Sequence[str]) -> Scores:
        values = readings[:, [names.index(self.sensor)]]
        if self.half_life:
            smooth = average(values, inspections.fleet.position, self.half_life, inspections.rows)
            return Scores(inspections, self.sign * smooth.round(9))
        return Scores(inspections, self.sign * values[inspections.rows].astype(np.float64))

    def words(self, limit: float) -> str:
        if limit == np.inf:
            return "no limit on any one sensor pays"
        smoothed = f", averaged with a half-life of {self.half_life} rows," * bool(self.half_life)
        side = "more" if self.sign > 0 else "less"
        if 0 < limit < 1e-6 and self.half_life:  # What is left of a count, long after.
            return f"replace when {self.sensor}{smoothed} is no longer 0"
        return f"replace when {self.sensor}{smoothed} is {self.sign * limit + 0:.5g} or {side}"


class Alarms:
    """Every alarm on the (rows, sensors) `readings` of a inspections's fleet."""

    def __init__(
        self, inspections: Inspections, readings: Floats, names: Sequence[str], rows: int
    ) -> None:
        """`rows` lie between two inspections."""
        self._limits: dict[Alarm, Limits] = {}
        for name in names:
            for half_life in (None, max(2, rows)):
                rising = Alarm(name, 1, half_life).course(inspections, readings, names).values
                for sign in (1, -1):
                    self._limits[Alarm(name, sign, half_life)] = _tried(
                        Scores(inspections, sign * rising)
                    )

    def best(self, costs: Costs, folds: Sequence[int]) -> tuple[Alarm, float]:
        found = {alarm: limits.best(costs, folds) for alarm, limits in self._limits.items()}
        alarm = min(found, key=lambda alarm: found[alarm][1])
        return alarm, found[alarm][0]


def _tried(course: Scores) -> Limits:
    values = np.sort(course.values[:, 0])
    if not len(values):
        return Limits.of(course, values)
    levels = values[(_ALARM_QUANTILES * len(values)).astype(int)]
    # Just above a value that most rows share, such as a counter's zero.
    above = values[np.searchsorted(values, levels, side="right").clip(max=len(values) - 1)]
    return Limits.of(course, np.unique([levels, above]))
