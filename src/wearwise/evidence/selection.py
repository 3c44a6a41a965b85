"""Chooses the rule that a plan follows, by what held-out units bear out."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wearwise.costs import Costs
from wearwise.evidence.baselines import by_age, calendars
from wearwise.evidence.limits import Limits
from wearwise.evidence.rule import Rule
from wearwise.evidence.scores import Predictions
from wearwise.evidence.spares import Supply, with_ordering
from wearwise.fleet import Bools, Floats

# With fewer failed machines than folds, some fold has none to test on.
FEWEST_FAILURES = 5
# The model must save this share over doing nothing, and so must a fixed age.
_MARGIN = 0.02
# The model knows each unit's age, so a fixed age has to beat it by more than this to replace it.
_LUCK = 0.05
# The log of how many times likelier the sensors must make the held-out records.
_SENSORS_CLEAR = 2.5


def replacement_ages(rule: Rule, predictions: Predictions) -> Floats:
    """(units) the ages at which plans by this rule would have replaced them."""
    if not rule.uses_model:
        return by_age(predictions.inspections).ages(np.inf if rule.limit is None else rule.limit)
    return predictions.scores(rule.source).ages(rule.limit or 1.0)


class Selection:
    """The choice among a calendar and the models of some held-out `predictions`."""

    def __init__(
        self, predictions: Predictions, costs: Costs, lead_time: float | None = None
    ) -> None:
        self.predictions, self.costs, self.lead_time = predictions, costs, lead_time
        self.inspections, self.fixed = predictions.inspections, predictions.fixed_limit
        self.courses = {name: predictions.scores(name) for name in predictions.models}
        self.gain = predictions.sensor_gain()
        self._tuned = {} if self.fixed else {n: Limits.on_risk(c) for n, c in self.courses.items()}

    def at(self, costs: Costs) -> "Selection":
        """The same evidence under other costs."""
        other = copy.copy(self)
        other.costs = costs
        return other

    @cached_property
    def _calendars(self) -> Limits:
        return calendars(self.inspections)

    def limit(self, model: str, folds: Sequence[int]) -> float:
        return self.fixed or self._tuned[model].best(self.costs, folds)[0]

    def choose(self, folds: Sequence[int]) -> Rule:
        """The rule that the units of these folds support."""
        return self.ordering(self._replacing(folds), folds)

    def ordering(self, rule: Rule, folds: Sequence[int]) -> Rule:
        if self.lead_time is None:
            return rule
        ledger = self.inspections.ledger(replacement_ages(rule, self.predictions))
        supply = Supply(self.inspections, ledger, self.lead_time, self.costs)
        return with_ordering(rule, supply, self.predictions, folds)

    def _replacing(self, folds: Sequence[int]) -> Rule:
        fleet, units = self.inspections.fleet, np.isin(self.inspections.folds, folds)
        failures = len(np.unique(fleet.machine_of_unit[units & fleet.failed]))
        told = self.gain is None or self.gain[units].sum() > _SENSORS_CLEAR
        model, rate = self._better_model(folds, units)
        model = replace(model, risks="eto" if told else "age")
        never = self._calendars.never(self.costs, folds)
        calendar = min(
            (1 + _LUCK) * self._calendars.unflattered(self.costs, folds), (1 - _MARGIN) * never
        )
        if self.costs.corrective == self.costs.preventive:
            why = "a failure costs no more than a planned replacement"
        elif failures < FEWEST_FAILURES:
            why = f"{failures} failed machines are too few to test a model on"
        elif not told:
            why = "the sensors told nothing of held-out units that their age did not"
        elif rate >= calendar:
            why = "the model saved nothing over the calendar on held-out units"
        else:
            return model
        if self.fixed:
            return replace(model, doubt=f"this policy may cost more than a calendar: {why}.")
        age, by_age = self._calendars.best(self.costs, folds)
        if by_age < (1 - _MARGIN) * never:
            return Rule("fixed_age", age, model.risks, why)
        return Rule("run_to_failure", None, model.risks, f"{why}, and no fixed age pays")

    def _better_model(self, folds: Sequence[int], units: Bools) -> tuple[Rule, float]:
        """IEO has to win both at its own limit and around it."""
        limits = {name: self.limit(name, folds) for name in self.courses}
        at = {
            n: self.courses[n].ledger(limit).rate(self.costs, units) for n, limit in limits.items()
        }
        around = {n: tuned.best(self.costs, folds)[1] for n, tuned in self._tuned.items()} or at
        if at["ieo"] < at["eto"] and around["ieo"] < around["eto"]:
            why = "it cost less than the untuned model on held-out units"
            return Rule("ieo", limits["ieo"], why=why), around["ieo"]
        why = "tuning it on its own costs (IEO) brought no gain on held-out units"
        return Rule("eto", limits["eto"], why=why), around["eto"]
