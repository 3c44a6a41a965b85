"""What a plant does today, as its planned replacements show it.

Replacements by a calendar bunch at an age, and those on condition at a level of some sensor. Either
way, little time is served once that score is reached.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearwise.fleet import Bools, Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.signals import Signal, every_signal

# Fewer planned replacements than this are no practice.
_FEWEST_REPLACEMENTS = 5
# A score's level is set so that this share of the replacements came before it was reached.
_BEFORE_THE_LEVEL = 0.2
# A score names the practice if less than this share of all time was served past its level.
_TIME_PAST = 0.2
# A sensor that only follows age is no sign of condition, so it has to do this much better.
_BETTER_THAN_AGE = 0.8
# Beside a calendar, condition may explain only the replacements at these quantiles and above.
_PARTS = (0.2, 0.4, 0.6, 0.8)
# It must then make them this much likelier than age alone: in log likelihood, and as a factor.
_CLEAR, _CLEAR_FACTOR = 10.0, 1.5
_AGE_BANDS, _LEVEL_BANDS, _ROUNDS = 20, 10, 100


@dataclass(frozen=True, eq=False)
class Practice:
    """The way in which a plant chooses its planned replacements today.

    Attributes:
        kind: `irregular` is planned replacement that neither age nor any one sensor explains.
            `groups` is a fleet whose groups each have a practice of their own.
        on_condition: (units) the lives that were replaced because they were about to end.
        age: the median age at a planned replacement.
        signal, level: what replacements on condition follow, and its median value at them.
    """

    kind: Literal["nothing", "calendar", "condition", "irregular", "groups"]
    on_condition: Bools
    age: float | None = None
    signal: Signal | None = None
    level: float | None = None

    @property
    def words(self) -> str:
        """What the plant does, in the data's own unit of time."""
        if self.signal:
            return f"replace on condition, about when {self.signal.reaches(self.level or 0)}"
        return {
            "calendar": f"replace at about age {self.age or 0:.10g}",
            "irregular": "replace at no set age or reading",
            "groups": "maintain each group of machines in its own way",
        }.get(self.kind, "replace on failure only")


def find_practice(inspections: Inspections, in_a_group: bool = False) -> Practice:
    """The practice that the records show. In a group, even one replacement may show a calendar."""
    fleet = inspections.fleet
    replaced = fleet.was_replaced
    nobody = np.zeros(len(fleet.units), dtype=bool)
    fewest = 1 if in_a_group else _FEWEST_REPLACEMENTS
    if replaced.sum() < fewest:
        return Practice("nothing", nobody)
    dated = replaced & fleet.age_known
    age = float(np.median(fleet.lives[dated if dated.any() else replaced]))
    records = _Records(inspections)
    by_age = 1.0
    if dated.sum() >= fewest:
        reached = np.maximum(np.quantile(fleet.lives[dated], _BEFORE_THE_LEVEL), fleet.first_cycle)
        by_age = records.time_past(reached, fleet.age_known)
    if replaced.sum() < _FEWEST_REPLACEMENTS:
        calendar = Practice("calendar", nobody, age)
        return calendar if by_age < _TIME_PAST else Practice("nothing", nobody)
    every_row = np.arange(len(fleet.cycles))
    found = [
        condition
        for signal, values in every_signal(inspections, every_row)
        for condition in records.conditions(signal, values)
    ]
    whole = min((c for c in found if c.covers_most), key=lambda c: c.time_past, default=None)
    part = max(found, key=lambda condition: condition.log_ratio, default=None)
    if whole and whole.time_past < min(_TIME_PAST, _BETTER_THAN_AGE * by_age):
        return Practice("condition", replaced, age, whole.signal, whole.level)
    if part and part.log_ratio > _CLEAR:
        values = part.signal.values(fleet, inspections.readings[part.signal.sensor], every_row)
        on_condition = records.explained_by(values)
        level = part.level
        if on_condition.any():
            level = float(np.median(values[fleet.last_rows[on_condition]]))
        return Practice("condition", on_condition, age, part.signal, level)
    return Practice("calendar" if by_age < _TIME_PAST else "irregular", nobody, age)


@dataclass(frozen=True, eq=False)
class _Condition:
    """A level of a signal, and how well reaching it explains the plant's replacements.

    `log_ratio` is their log likelihood ratio against age alone.
    """

    signal: Signal
    level: float
    covers_most: bool
    time_past: float
    log_ratio: float


class _Records:
    """The time that a fleet's lives served, in bands of the ages at which some were replaced."""

    def __init__(self, inspections: Inspections) -> None:
        self.fleet = fleet = inspections.fleet
        self.served = fleet.lives - inspections.entry
        ages = fleet.lives[fleet.was_replaced]
        marks = np.quantile(ages, np.linspace(0, 1, _AGE_BANDS + 1), method="nearest")
        # Replacements that bunch at one age get a band of one row.
        self.edges = np.unique([inspections.entry.min(), *(marks - fleet.step), *marks])
        band = np.searchsorted(self.edges, ages) - 1
        time = self._time_in_bands(inspections.entry)
        self.hazard = np.bincount(band, minlength=len(time)) / time.clip(1e-9)

    def _time_in_bands(self, start: Floats) -> Floats:
        lives = self.fleet.lives[:, None]
        time = np.minimum(lives, self.edges[1:]) - np.maximum(start[:, None], self.edges[:-1])
        return time.clip(0).sum(axis=0)

    def time_past(self, reached: Floats, among: Bools | slice = slice(None)) -> float:
        """The share of all time that was served from the (units) ages `reached` on."""
        past = (self.fleet.lives - reached + self.fleet.step).clip(0)
        return float(past[among].sum() / self.served[among].sum())

    def conditions(self, signal: Signal, values: Floats) -> list[_Condition]:
        fleet = self.fleet
        found = []
        peaks = np.maximum.reduceat(values, fleet.starts)
        total = fleet.was_replaced.sum()
        for part in _PARTS:
            level = np.quantile(peaks[fleet.was_replaced], part, method="lower")
            ages = np.where(values >= level, fleet.cycles, np.inf)
            reached = np.minimum.reduceat(ages, fleet.starts)
            replaced = fleet.was_replaced & (peaks >= level)
            past = self.time_past(reached)
            seen = replaced.sum()
            by_age = self.hazard @ self._time_in_bands(reached - fleet.step)
            log_ratio = 0.0
            if past < _TIME_PAST and seen > _CLEAR_FACTOR * by_age:
                counts = np.array([[seen, total - seen], [by_age, total - by_age]]).clip(1e-9)
                log_ratio = float(counts[0] @ np.log(counts[0] / counts[1]))
            median = float(np.median(peaks[replaced]))
            found.append(_Condition(signal, median, part == _BEFORE_THE_LEVEL, past, log_ratio))
        return found

    def explained_by(self, values: Floats) -> Bools:
        """(units) the replacements that a signal's (rows) `values` explain better than age does.

        The rate of replacement is taken as the sum of one for each band of ages and one for each
        band of the signal. Expectation-maximisation shares the replacements between the two.
        """
        fleet = self.fleet
        ends = fleet.last_rows[fleet.was_replaced]
        levels = np.quantile(values[ends], np.linspace(0, 1, _LEVEL_BANDS, endpoint=False))
        bands = [np.searchsorted(self.edges, fleet.cycles), levels.searchsorted(values, "right")]
        time = [np.bincount(band) for band in bands]
        share = np.full(len(ends), 0.5)
        for _ in range(_ROUNDS):
            by_age, by_signal = (
                (np.bincount(band[ends], part, len(rows)) / rows.clip(1))[band[ends]]
                for band, part, rows in zip(bands, (1 - share, share), time, strict=True)
            )
            share = by_signal / (by_age + by_signal)
        explained = fleet.was_replaced.copy()
        explained[fleet.was_replaced] = share > 0.5
        return explained
