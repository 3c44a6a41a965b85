"""Chooses the rule that a plan follows, by cross-validation."""

from dataclasses import replace
from typing import Literal

import numpy as np

from wearwise.costs import Costs
from wearwise.data.folds import Folds
from wearwise.fleet import Bools
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.catching import catching
from wearwise.plant.evidence.following import Chooser, alarm_risk, follow, follow_out_of_fold
from wearwise.plant.evidence.guarantee import failed_from_new, failures_needed
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.life_table import LifeEnd
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.savings import Bootstrap
from wearwise.plant.evidence.scores import Predictions
from wearwise.plant.evidence.spares import Supply, with_ordering

# A rule must save this share over a simpler one to take its place.
_MARGIN = 0.02
# The model is given each unit's age, so a fixed age that beats it by less than this share is taken
# to have been lucky.
_LUCK = 0.05
# The sensors count as informative if they raise the held-out log likelihood by this much.
_SENSORS_CLEAR = 2.5
# To displace an alarm at the level where failures come, a model must save more than chance could:
# this share of one failure's cost, but never more than this share of all costs.
_FAILURES_OF_LUCK, _MOST_LUCK = 0.7, 0.15
# A plant is told to change its practice only if the change saves money with this chance.
_SURE = 0.7
# A model is also tried with an age limit, at these shares of the oldest age that is covered.
_AGE_LIMITS = np.array([1, 0.96, 0.92, 0.88, 0.8, 0.7])
# Such a limit needs this many failures past it, since one late failure may be chance.
_FAILURES_PAST_A_LIMIT = 3
# A group in which fewer lives than this have ended carries on as it does.
_FEWEST_LIVES = 10
_WHY = {
    "eto": "tuning it on its own costs (IEO) brought no gain on held-out units",
    "ieo": "it cost less than the untuned model on held-out units",
}


class Selection:
    """The choice among the plant's practice, a calendar, an alarm, and the predictions' models.

    Every method takes the `folds` whose units it may use. `veto` is a reason not to follow the
    predictions, whatever they seem to save.
    """

    def __init__(
        self,
        predictions: Predictions,
        baselines: Baselines,
        lead_time: float | None = None,
        veto: str = "",
    ) -> None:
        self.predictions, self.baselines = predictions, baselines
        self.replay = baselines.replay
        self.fleet = self.replay.inspections.fleet
        self.costs = self.replay.costs
        self.fixed = predictions.fixed_limit
        self.lead_time, self.veto = lead_time, veto
        self.groups = {
            name: Selection(predictions, own, lead_time, veto)
            for name, own in baselines.groups.items()
        }
        self._chosen: dict[Folds, Rule] = {}
        self._cheapest: dict[Folds, Rule] = {}
        self._curves: dict[tuple[str, float], CostCurve] = {}

    def at(self, costs: Costs) -> "Selection":
        """The same evidence under other costs."""
        other = Selection(self.predictions, self.baselines)
        other.costs = costs
        other._curves = self._curves
        other.groups = {name: group.at(costs) for name, group in self.groups.items()}
        return other

    def curve(self, model: str, age_limit: float = np.inf) -> CostCurve:
        key = (model, min(age_limit, self.replay.age_limit))
        if key not in self._curves:
            scores = self.predictions.scores(model).under(self.replay)
            self._curves[key] = CostCurve.of(scores, self.replay, age_limit)
        return self._curves[key]

    def limit(self, model: str, folds: Folds, age_limit: float = np.inf) -> float:
        return self.fixed or self.curve(model, age_limit).best(self.costs, folds).limit

    def choose(self, folds: Folds) -> Rule:
        """The cheapest rule, made safe enough for the user's `catch` if there is one."""
        if folds not in self._chosen:
            rule = self.cheapest(folds)
            if self.replay.terms.catch and not self.fixed:
                rule = catching(rule, self._candidates(folds), self.replay, self.predictions, folds)
            self._chosen[folds] = self.ordering(rule, folds)
        return self._chosen[folds]

    def cheapest(self, folds: Folds) -> Rule:
        if self.groups:
            return Rule.of_groups({name: own.cheapest(folds) for name, own in self.groups.items()})
        if folds not in self._cheapest:
            self._cheapest[folds] = self._replacing(folds)
        return self._cheapest[folds]

    def _candidates(self, folds: Folds) -> list[Rule]:
        """The rules that a `catch` may fall back on: a fixed age, and any model of wear."""
        age = self.baselines.fixed_age(self.costs, folds)
        catch = self.replay.terms.catch or 0
        age_serves = failed_from_new(self.fleet).sum() >= failures_needed(catch)
        useless = bool(self.veto) or not self._informative(folds)
        if self.fleet.layout.without_sensors or (useless and age_serves):
            return [age]
        return [age, self.best_model(folds)]

    def ordering(self, rule: Rule, folds: Folds) -> Rule:
        """`rule`, with a way to order its spare parts if there is a lead time."""
        if self.lead_time is None:
            return rule
        if self.groups:
            rules = {name: own.ordering(rule.of(name), folds) for name, own in self.groups.items()}
            return Rule.of_groups(rules)
        ledger = follow(rule, self.replay, self.predictions)
        supply = Supply(self.replay.inspections, ledger, self.lead_time)
        return with_ordering(rule, supply, self.predictions, folds)

    def _replacing(self, folds: Folds) -> Rule:
        """The rule for replacements: the best model, unless a simpler rule does as well."""
        informative = self._informative(folds)
        risks: Literal["eto", "age"] = "eto" if informative else "age"
        ended = (self.fleet.failed | self.fleet.was_replaced) & self.replay.in_group
        if self.replay.group and ended.sum() < _FEWEST_LIVES and not self.fixed:
            why = "it has too few lives on record to test another rule on"
            return self.replay.practice_rule(risks, why)
        never = self.baselines.calendar.rates(self.costs, folds)[-1]
        calendar = self._rate(self._held_out(self._calendar, folds), folds)
        model, rate = self._best_model(folds)
        if informative and not self.fixed:
            capped, capped_rate = self._with_age_limit(model, folds)
            if capped_rate < (1 - _MARGIN) * min(rate, calendar):
                model = capped
                rate = capped_rate
        name = self.predictions.name
        failures = self._failed_machines(self.replay.inspections.in_folds(folds))
        if self.costs.corrective == self.costs.preventive:
            why = "a failure costs no more than a planned replacement"
        elif self.fleet.layout.without_sensors:
            why = "age is all that the records tell"
        elif failures < FEWEST_FAILURES:
            why = f"{failures} failed machines are too few to test a {name} on"
        elif not informative:
            why = "the sensors told nothing of held-out units that their age did not"
        elif rate >= min((1 + _LUCK) * calendar, (1 - _MARGIN) * never):
            why = f"the {name} saved nothing over the calendar on held-out units"
        else:
            why = self.veto
        if self.fixed:
            doubt = f"this policy may cost more than a calendar: {why}." if why else ""
            return replace(model, risks=risks, doubt=doubt)

        tune = self._calendar if why else self._tuner(model)
        to_beat = (1 - _MARGIN) * min(calendar, never)
        tune = self._alarm(folds, to_beat, None if why else rate, informative) or tune
        rule = replace(tune(folds), risks=risks)
        if rule.signal:
            forecast = None if why or name != "model" else self.limit("eto", folds)
            floor = alarm_risk(rule, self.replay, self.predictions, folds)
            rule = replace(rule, forecast_limit=forecast, alarm_risk=floor)
        elif why:
            if rule.source == "run_to_failure":
                why += ", and no fixed age pays"
            rule = replace(rule, why=why)
        return self._or_carry_on(rule, tune, folds)

    def _informative(self, folds: Folds) -> bool:
        """One model serves all groups, so the whole fleet tells whether it can be trusted."""
        gain = self.predictions.sensor_gain()
        units = self.replay.inspections.in_folds(folds)
        return gain is None or bool(gain[units].sum() > _SENSORS_CLEAR)

    def _failed_machines(self, units: Bools) -> int:
        return len(np.unique(self.fleet.machine_of_unit[units & self.fleet.failed]))

    def _alarm(
        self, folds: Folds, calendar: float, model: float | None, informative: bool
    ) -> Chooser | None:
        """A way to tune an alarm; None unless one beats the `calendar` rate and the `model` rate.

        Where failures come at one level of a sensor, an alarm there is hardly a matter of chance.
        It is then kept unless the model is cheaper by more than chance explains.
        """
        baselines, costs = self.baselines, self.costs
        levels = baselines.level_signals(folds)
        units = self.replay.units_in(folds)
        tested = informative and self._failed_machines(units) >= FEWEST_FAILURES
        if not (tested or levels):
            return None
        signals = baselines.shortlist(folds)
        signal = baselines.alarm(costs, folds, signals).signal
        if not signal or not (signal in levels or tested):
            return None
        why = f"the {self.predictions.name} did no better on held-out units"
        if signal in levels:
            why = f"failures came at one level of {signal.sensor}, "
            why += f"and the {self.predictions.name} was not clearly better"

        def tune(some: Folds) -> Rule:
            return replace(baselines.alarm(costs, some, signals), why=why)

        rate = baselines.alarm_curve(signal).best(costs, folds).rate
        luck = 0.0
        if signal in levels:
            lives = (units & (self.replay.endings != LifeEnd.UNSEEN)).sum()
            one_failure = (costs.corrective / max(costs.preventive, 1e-9) - 1) / lives
            luck = np.clip(_FAILURES_OF_LUCK * one_failure, _MARGIN, _MOST_LUCK)
        elif rate < calendar and (model is None or rate <= model):
            rate = max(rate, self._rate(self._held_out(tune, folds), folds))
        return tune if rate < calendar and (model is None or rate <= (1 + luck) * model) else None

    def best_model(self, folds: Folds) -> Rule:
        """The better model at its best limit, whether or not a plan would follow it."""
        return self._best_model(folds)[0]

    def _rate(self, ledger: Ledger, folds: Folds) -> float:
        return float(ledger.expected(self.replay.units_in(folds)).rate(self.costs))

    def _held_out(self, tune: Chooser, folds: Folds) -> Ledger:
        """The lives of these folds, each under what the others among them would `tune`."""
        if not self.replay.inspections.folds.any():
            return follow(tune(folds), self.replay, self.predictions)
        return follow_out_of_fold(tune, self.replay, self.predictions, folds)

    def _calendar(self, folds: Folds) -> Rule:
        """The best fixed age, if it saves more than the doubt about the cost of running on."""
        doubt = 0 if np.isfinite(self.replay.age_limit) else self.replay.tail_doubt
        return self.baselines.fixed_age(self.costs, folds, _MARGIN + doubt)

    def _tuner(self, rule: Rule) -> Chooser:
        """A way to give a model's `rule` the limit that some folds favour."""
        return lambda folds: replace(rule, limit=self.limit(rule.source, folds, rule.oldest))

    def _best_model(self, folds: Folds) -> tuple[Rule, float]:
        """The best model's rule, and its cost averaged over the limits near its own.

        A later model displaces an earlier one only if it is cheaper both at its limit and near it.
        """
        found = []
        for name in self.predictions.models:
            rule = self.replay.bounded(Rule(name, self.limit(name, folds)))  # type: ignore[arg-type]
            at = self._rate(follow(rule, self.replay, self.predictions), folds)
            around = at if self.fixed else self.curve(name).best(self.costs, folds).rate
            found.append((rule, at, around))
        best, best_at, best_around = found[0]
        for rule, at, around in found[1:]:
            if at < best_at and around < best_around:
                best = rule
                best_at = at
                best_around = around
        why = _WHY.get(best.source, "it saved money on held-out units")
        return replace(best, why=why), best_around

    def _with_age_limit(self, rule: Rule, folds: Folds) -> tuple[Rule, float]:
        """A model's rule with the best age limit, and its cost.

        Against a second cause of failure, which comes at some age and shows in no sensor, that is a
        cheaper guard than a low limit on risk.
        """
        coverage = self.replay.coverage
        if not coverage.ageing:
            return rule, np.inf
        step = self.fleet.step
        ages = (np.floor(coverage.age * _AGE_LIMITS / step) * step).round(9).tolist()
        rates = [self.curve(rule.source, age).best(self.costs, folds).rate for age in ages]
        age = ages[np.argmin(rates)]
        past = self.fleet.failed & (self.fleet.lives > age) & self.replay.units_in(folds)
        if past.sum() < _FAILURES_PAST_A_LIMIT:
            return rule, np.inf
        return self.replay.bounded(rule, age), min(rates)

    def _or_carry_on(self, rule: Rule, tune: Chooser, folds: Folds) -> Rule:
        """`rule`, if the plant has no practice to keep, or if it is likely to do better."""
        replay = self.replay
        if replay.practice.kind == "nothing" or replay.terms.keep_practice is False:
            return rule
        ledgers = (self._held_out(tune, folds), replay.carrying_on)
        ours, theirs = (replace(ledger, costs=self.costs) for ledger in ledgers)
        draws = Bootstrap(self.fleet.machine_of_unit, replay.units_in(folds), draws=200)
        saving, low, _ = draws.savings([ours], theirs, 2 * _SURE - 1)[0]
        # To explore, some units must be spared the plant's own replacement.
        explores = replay.terms.explore and rule.at_ceiling and not saving < -_LUCK
        if rule.source != "run_to_failure" and (explores or (low > 0 and saving > _MARGIN)):
            return rule
        why = "no other rule was likely to cost less on held-out units"
        return replay.practice_rule(rule.risks, why if rule.uses_model else rule.why)
