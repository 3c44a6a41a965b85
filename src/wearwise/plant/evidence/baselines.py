"""What a fleet can do without a model: a calendar, an alarm on one sensor, or foresight."""

from functools import cached_property

import numpy as np
from scipy.special import expit

from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS, Folds
from wearwise.fleet import Fleet, Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.life_table import LifeEnd
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Scores
from wearwise.plant.evidence.signals import Signal, every_signal
from wearwise.plant.evidence.weibull import WeibullFit
from wearwise.timescale import Timescale

# Every signal is tried at these few quantiles, and the most promising ones at many more.
_ROUGH_QUANTILES, _SHORTLIST = expit(np.linspace(-1, 8, 28)), 4
# Failures come at one level of a sensor if eight in ten of them lie in a range that is under this
# share of the sensor's whole rise from new. It takes at least this many failures to tell.
_ONE_LEVEL, _FAILURES_FOR_A_LEVEL = 0.15, 3
# Such a sensor is preferred if its alarm costs at most this many times the best one.
_NEAR_THE_BEST = 1.25
# The cost of a fixed age is shrunk towards a Weibull's, a prior that is worth this many failures.
_WEIBULL_WORTH = 60


class Baselines:
    """The cost curves of a fleet's calendar and of its alarms, each made when first needed."""

    def __init__(self, replay: Replay) -> None:
        self.replay = replay
        self.groups = {name: Baselines(group) for name, group in replay.groups.items()}
        self._weibulls: dict[Folds, WeibullFit] = {}
        self._alarms: dict[Signal, CostCurve] = {}
        self._levels: dict[Folds, list[Signal]] = {}

    def of(self, group: str) -> "Baselines":
        return self.groups.get(group, self)

    @cached_property
    def calendar(self) -> CostCurve:
        return CostCurve.by_age(self.replay)

    def calendar_rates(self, costs: Costs, folds: Folds) -> Floats:
        """(ages) the cost of each fixed age, shrunk towards a Weibull's if failures are few."""
        replay = self.replay
        rates = self.calendar.rates(costs, folds)
        own = replay.counted & replay.inspections.in_folds(folds)
        failed = (replay.endings == LifeEnd.FAILED)[own]
        # The plant's own replacements, where they go on, are no part of that Weibull.
        if replay.keeps_practice or replay.coverage.open_ended or failed.sum() < 2:
            return rates
        if folds not in self._weibulls:
            ages = (replay.inspections.entry[own], replay.inspections.fleet.lives[own])
            self._weibulls[folds] = WeibullFit.of(*ages, failed)
        weight = _WEIBULL_WORTH / (_WEIBULL_WORTH + failed.sum())
        return rates + weight * (self._weibulls[folds].rates(self.calendar.limits, costs) - rates)

    def fixed_age(self, costs: Costs, folds: Folds, margin: float = 0.0) -> Rule:
        """The best age, if it saves more than this share over running as long as is allowed."""
        if self.groups:
            ages = {n: group.fixed_age(costs, folds, margin) for n, group in self.groups.items()}
            return Rule.of_groups(ages)
        rates = self.calendar_rates(costs, folds)
        age = float(self.calendar.limits[rates.argmin()])
        if rates.min() >= (1 - margin) * rates[-1] * (1 - 1e-9):
            age = self.replay.age_limit
        rule = Rule("fixed_age", age) if np.isfinite(age) else Rule("run_to_failure")
        return self.replay.bounded(rule, age)

    def level_signals(self, folds: Folds) -> list[Signal]:
        """The signals of those sensors that read about the same at every failure in these folds."""
        if folds not in self._levels:
            self._levels[folds] = self._find_levels(folds)
        return self._levels[folds]

    def _find_levels(self, folds: Folds) -> list[Signal]:
        failed = self.replay.inspections.fleet.failed & self.replay.units_in(folds)
        if failed.sum() < _FAILURES_FOR_A_LEVEL:
            return []
        found = set()
        for signal, (new, last) in self._new_and_last.items():
            low, middle, high = np.quantile(last[failed], [0.1, 0.5, 0.9])
            if high - low < _ONE_LEVEL * (middle - np.median(new[failed])):
                found.add((signal.sensor, signal.sign))
        return [signal for signal in self._new_and_last if (signal.sensor, signal.sign) in found]

    @cached_property
    def _new_and_last(self) -> dict[Signal, Floats]:
        """(2, units) each signal a quarter of the way through each record, and at its end."""
        fleet = self.replay.inspections.fleet
        rows = np.append(fleet.starts + fleet.lengths // 4, fleet.last_rows)
        return {s: v.reshape(2, -1) for s, v in every_signal(self.replay.inspections, rows)}

    def shortlist(self, folds: Folds) -> list[Signal]:
        """The few signals on which an alarm looks cheapest, by these folds."""
        costs = self.replay.costs
        rates = {s: curve.best(costs, folds).rate for s, curve in self._rough_alarms.items()}
        # With many sensors and few failures, some other sensor would often win by chance.
        good = _NEAR_THE_BEST * min(rates.values(), default=0)
        at_a_level = [signal for signal in self.level_signals(folds) if rates[signal] <= good]
        return sorted(at_a_level or rates, key=rates.__getitem__)[:_SHORTLIST]

    def alarm_curve(self, signal: Signal) -> CostCurve:
        if signal not in self._alarms:
            scores = alarm_scores(signal, self.replay.inspections).under(self.replay)
            self._alarms[signal] = CostCurve.of(scores, self.replay)
        return self._alarms[signal]

    def alarm(self, costs: Costs, folds: Folds, signals: list[Signal] | None = None) -> Rule:
        """The cheapest limit on one of these signals, by default the shortlist's, if any pays."""
        if self.groups:
            alarms = {n: group.alarm(costs, folds, signals) for n, group in self.groups.items()}
            return Rule.of_groups(alarms)
        signals = signals or self.shortlist(folds)
        found = {signal: self.alarm_curve(signal).best(costs, folds) for signal in signals}
        signal = min(found, key=lambda signal: found[signal].rate, default=None)
        if signal is None or found[signal].limit == np.inf:
            return self.replay.bounded(Rule("run_to_failure"))
        return self.replay.bounded(Rule("alarm", found[signal].limit, signal=signal))

    @cached_property
    def _rough_alarms(self) -> dict[Signal, CostCurve]:
        inspections = self.replay.inspections
        curves = {}
        for signal, values in every_signal(inspections, inspections.rows):
            scores = Scores(inspections, values[:, None]).under(self.replay)
            curves[signal] = CostCurve.of(scores, self.replay, quantiles=_ROUGH_QUANTILES)
        return curves


def alarm_scores(signal: Signal, inspections: Inspections) -> Scores:
    values = signal.values(inspections.fleet, inspections.readings[signal.sensor], inspections.rows)
    return Scores(inspections, values[:, None])


def foresight(replay: Replay) -> Floats:
    """(units) replacement at the last inspection before each failure."""
    inspections = replay.inspections
    fails = replay.endings[inspections.unit] == LifeEnd.FAILED
    return inspections.first_ages(inspections.last & fails)


def calendar_rate(fleet: Fleet, timescale: Timescale, costs: Costs) -> float:
    """What each unit of time costs under the best fixed age, which may be never."""
    replay = Replay.of(Inspections.of(fleet, timescale), costs)
    return Baselines(replay).calendar.best(costs, ALL_FOLDS).rate
