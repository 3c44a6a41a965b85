"""Hands a job's networks to the evidence, which chooses each policy's limit and rule."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearwise.data.folds import ALL_FOLDS, Folds, for_each_unit
from wearwise.fleet import Floats
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.calibration import NOMINAL, LifeQuantiles
from wearwise.plant.evidence.forecasts import Forecasts, InspectedUnits
from wearwise.plant.evidence.grouping import LifePool
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import FEWEST_FAILURES, Replay
from wearwise.plant.evidence.rule import Rule, Terms, order_span
from wearwise.plant.evidence.scores import Scores
from wearwise.plant.evidence.selection import Selection


@dataclass(frozen=True)
class NetworkPredictions:
    """The ETO and IEO models of one policy and seed (an index in the block), as `Predictions`."""

    forecasts: Forecasts
    units: InspectedUnits
    policy: str
    seed: int
    eto_stage: str = "eto"
    name, models = "model", ("eto", "ieo")

    @property
    def inspections(self) -> Inspections:
        return self.units.inspections

    @property
    def fixed_limit(self) -> float | None:
        return self.forecasts.policies[self.policy].fixed_limit

    def scores(self, model: str) -> Scores:
        stage = "planned" if model == "ieo" else self.eto_stage
        return self.forecasts.scores(stage, self.policy, self.units)[self.seed]

    def sensor_gain(self) -> Floats | None:
        return self.forecasts.sensor_gains[self.seed]

    def order_scores(self, rule: Rule, lead_time: float) -> Floats | None:
        """(inspections) the scores by which spare parts are ordered.

        A score is the chance of failing within the lead time and two inspections, or 1 if the
        unit's slot lies within the lead time. This is None if the model cannot see that far.
        """
        forecasts = self.forecasts
        policy = forecasts.policies[self.policy]
        timescale = forecasts.data.timescale
        span = order_span(lead_time, timescale.interval)
        if span > timescale.cap:
            return None
        stage = f"ieo_{self.policy}" if rule.source == "ieo" else "eto"
        choice = forecasts.of_pmf(lambda p: policy.choose_at(p, rule.risk_limit), stage, self.units)
        booked = forecasts.problem.slots[choice[self.seed]].cpu().numpy() <= lead_time
        return np.where(booked, 1.0, forecasts.next_risks("eto", self.units, span)[self.seed])


class RuleChooser:
    """Chooses the rule of each policy and seed. `seed` is always an index in the block."""

    def __init__(self, forecasts: Forecasts, terms: Terms, lead_time: float | None = None) -> None:
        self.forecasts = forecasts
        self.split = forecasts.data.split
        self.lead_time = lead_time
        self.replay = Replay.of(forecasts.training.inspections, forecasts.problem.costs, terms)
        self.baselines = Baselines(self.replay)
        self._quantiles: dict[tuple[str, int], LifeQuantiles] = {}
        self._selections: dict[tuple[str, str, int], Selection] = {}

    def selection(self, policy: str, seed: int, eto_stage: str = "eto") -> Selection:
        key = (eto_stage, policy, seed)
        if key not in self._selections:
            forecasts = self.forecasts
            own = NetworkPredictions(forecasts, forecasts.training, policy, seed, eto_stage)
            self._selections[key] = Selection(own, self.baselines, self.lead_time)
        return self._selections[key]

    def limits(self, stage: str, policy: str, seed: int) -> Floats:
        """(test units) the limit at which a stage's scores replace each."""
        split, fixed = self.split, self.forecasts.policies[policy].fixed_limit
        assert split.test
        if fixed:
            return np.full(len(split.test.units), fixed)
        model = "ieo" if stage == f"ieo_{policy}" else "eto"
        selection = self.selection(policy, seed, "eto" if model == "ieo" else stage)
        folds = split.training_folds if split.cross_validated else len(split.test.units)
        return for_each_unit(lambda others: selection.limit(model, others), folds)

    def choose(self, policy: str, seed: int, folds: Folds = ALL_FOLDS) -> Rule:
        """The rule that plans follow, as chosen on the units of `folds`."""
        on_risk = self.forecasts.policies[policy].acts_on_risk
        selection = self.selection(policy, seed)
        if self.split.folds is None and not on_risk:
            why = "the run held out no folds to compare it with the untuned one"
            return selection.ordering(self.replay.bounded(Rule("ieo", why=why)), folds)
        rule = selection.choose(folds)
        if self.split.folds is None:
            doubt = "the rule was chosen on the units that the model learned from. Use fold=all."
            return replace(rule, why="it suited the training units best", doubt=doubt)
        return rule if on_risk else rule.map(lambda each: replace(each, limit=None))

    def final(self, policy: str, seed: int) -> Rule:
        """The rule that is saved: chosen on all folds, with the ends of its intervals of life."""
        rule = self.choose(policy, seed)
        return replace(rule, ends=self.ends(rule.risks, seed, ALL_FOLDS))

    def life_pool(self, policy: str, seed: int, setup: float) -> LifePool:
        """The training lives under the plans, to simulate machines of several components with."""
        rule = self.choose(policy, seed)
        replay = self.replay
        own = self.selection(policy, seed).predictions
        inspections = replay.inspections
        ledger = Backtest(replay, self.baselines).planned(partial(self.choose, policy, seed), own)
        rules = [rule.of(group) for group in inspections.fleet.groups or [""] * len(ledger.end)]
        left = np.array([each.oldest for each in rules])[inspections.unit] - inspections.ages
        if inspections.fleet.failed.sum() >= FEWEST_FAILURES:
            left = np.minimum(left, self.forecasts.life_left(rule.risks, seed))
        # A component that is left to the plant's practice, or to fail, never joins a stop.
        left_alone = np.array([each.source in ("practice", "run_to_failure") for each in rules])
        left[left_alone[inspections.unit]] = np.inf
        return LifePool.of(ledger, inspections, left, setup)

    def ends(self, stage: str, seed: int, folds: Folds) -> tuple[float, float]:
        """The stated quantiles between which 90% of the lives of these folds fell."""
        if self.split.folds is None:
            return NOMINAL
        key = (stage, seed)
        if key not in self._quantiles:
            self._quantiles[key] = self.forecasts.quantiles(stage, self.forecasts.training, seed)
        return self._quantiles[key].of_units(np.isin(self.split.folds, folds)).ends()
