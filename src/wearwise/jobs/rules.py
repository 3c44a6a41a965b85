"""Each policy's limit and rule: for the plan, and for each test unit without a look at it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wearwise.data.folds import FOLDS
from wearwise.decision.policies.renewal import Renewal
from wearwise.evidence.baselines import by_age
from wearwise.evidence.calibration import NOMINAL, LifeQuantiles
from wearwise.evidence.inspections import Scores
from wearwise.evidence.rule import Rule
from wearwise.evidence.selection import Selection
from wearwise.fleet import Floats
from wearwise.jobs.forecasts import Forecasts, Side
from wearwise.jobs.ordering import Ordering

ALL_FOLDS = tuple(range(FOLDS))


class Rules:
    """`seed` is always a seed's place in the block."""

    def __init__(self, forecasts: Forecasts, lead_time: float | None = None) -> None:
        self.ordering = None if lead_time is None else Ordering(forecasts, lead_time)
        self._chosen: dict[tuple[str, int, tuple[int, ...]], Rule] = {}
        self.forecasts, self.split = forecasts, forecasts.data.split
        self._courses: dict[tuple[str, str, Side], list[Scores]] = {}
        self._levels: dict[tuple[str, int], LifeQuantiles] = {}
        self._selections: dict[tuple[str, str, int], Selection] = {}

    def rounds(self) -> Iterator[tuple[tuple[int, ...], np.ndarray | slice]]:
        """The training folds that may choose, and the test units that their choice is for."""
        if not self.split.crossed:
            yield ALL_FOLDS, slice(None)
            return
        for fold in ALL_FOLDS:
            yield tuple(k for k in ALL_FOLDS if k != fold), self.split.training_folds == fold

    def for_each_unit(self, find: Callable[[tuple[int, ...]], Floats | float]) -> Floats:
        """(test units) what `find` gives, each time from the folds that may choose for the unit."""
        assert self.split.test
        found = np.empty(len(self.split.test.units))
        for folds, units in self.rounds():
            found[units] = np.broadcast_to(find(folds), found.shape)[units]
        return found

    def course(self, stage: str, policy: str, side: Side, seed: int) -> Scores:
        """The stage `planned` is the policy's IEO model, as a plan uses it."""
        forecasts, rule = self.forecasts, self.forecasts.policies[policy]
        if (stage, policy, side) not in self._courses:
            source = f"ieo_{policy}" if stage == "planned" else stage
            if isinstance(rule, Renewal):
                courses = forecasts.risk_courses(source, side)
            else:
                choice = forecasts.of_pmf(rule, source, side)
                choice = forecasts.accepted(rule, choice, side) if stage == "planned" else choice
                courses = forecasts.choice_courses(choice, side)
            self._courses[stage, policy, side] = courses
        return self._courses[stage, policy, side][seed]

    def selection(self, policy: str, seed: int, likely: str = "eto") -> Selection:
        if (likely, policy, seed) not in self._selections:
            forecasts, rule = self.forecasts, self.forecasts.policies[policy]
            stages = {"eto": likely, "ieo": "planned"}
            courses = {n: self.course(s, policy, forecasts.own, seed) for n, s in stages.items()}
            limit = rule.limit if isinstance(rule, Renewal) else 1.0
            found = Selection(courses, limit, forecasts.gains[seed], forecasts.problem.costs)
            self._selections[likely, policy, seed] = found
        return self._selections[likely, policy, seed]

    def limits(self, stage: str, policy: str, seed: int) -> Floats:
        """(test units) the limit at which a stage's course acts."""
        if not isinstance(self.forecasts.policies[policy], Renewal):
            return self.for_each_unit(lambda folds: 1.0)
        model = "ieo" if stage == f"ieo_{policy}" else "eto"
        selection = self.selection(policy, seed, "eto" if model == "ieo" else stage)
        return self.for_each_unit(lambda folds: selection.limit(model, folds))

    def choose(self, policy: str, seed: int, folds: tuple[int, ...] = ALL_FOLDS) -> Rule:
        if (policy, seed, folds) not in self._chosen:
            rule = self._replacing(policy, seed, folds)
            if self.ordering:
                own = self.forecasts.own
                ledger = own.inspections.ledger(self.followed(rule, policy, seed, own))
                rule = self.ordering.choose(rule, ledger, policy, seed, folds)
            self._chosen[policy, seed, folds] = rule
        return self._chosen[policy, seed, folds]

    def _replacing(self, policy: str, seed: int, folds: tuple[int, ...]) -> Rule:
        tuned = isinstance(self.forecasts.policies[policy], Renewal)
        if self.split.folds is None and not tuned:
            return Rule("ieo", why="the run held out no folds to compare it with the untuned one")
        rule = self.selection(policy, seed).choose(folds)
        if self.split.folds is None:
            doubt = "the rule was chosen on the units that the model learned from. Use fold=all."
            return replace(rule, why="it suited the training units best", doubt=doubt)
        return rule if tuned else replace(rule, limit=None)

    def final(self, policy: str, seed: int) -> Rule:
        """The rule that is saved."""
        rule = self.choose(policy, seed)
        return replace(rule, ends=self.ends(rule.risks, seed, ALL_FOLDS))

    def ends(self, stage: str, seed: int, folds: tuple[int, ...]) -> tuple[float, float]:
        if self.split.folds is None:
            return NOMINAL
        if (stage, seed) not in self._levels:
            self._levels[stage, seed] = self.forecasts.levels(stage, self.forecasts.own, seed)
        return self._levels[stage, seed].of_units(np.isin(self.split.folds, folds)).ends()

    def followed(self, rule: Rule, policy: str, seed: int, side: Side) -> Floats:
        """(units) the ages at which plans by this rule would have replaced them."""
        if not rule.uses_model:
            return by_age(side.inspections).ages(rule.limit if rule.limit is not None else np.inf)
        stage = "planned" if rule.source == "ieo" else "eto"
        return self.course(stage, policy, side, seed).ages(rule.limit or 1.0)
