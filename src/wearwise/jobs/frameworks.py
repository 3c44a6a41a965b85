"""Scores and backtests a job's frameworks: ETO, IEO and the controls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from wearwise.data.samples import Samples
from wearwise.decision.policies import Policy
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.fleet import Fleet
from wearwise.models.inference import predict
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.forecasts import InspectedUnits
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule_chooser import NetworkPredictions, RuleChooser
from wearwise.study.controls import population_log_pmf, tune_alpha
from wearwise.study.scoring import Decider, Forecaster, Scorer


class FrameworkScores:
    """The metrics, in `scorer`, and the `backtest` of every framework on the test units.

    Args:
        history: the units that the backtest's baselines are chosen on.
        decision_rule: the trained decision rule, if that is among the controls.
        keeps_risks: whether `predictions.csv` is wanted, which has each window's risk.
    """

    def __init__(
        self,
        rules: RuleChooser,
        history: Fleet,
        controls: Sequence[str],
        decision_rule: Predictor | None,
        keeps_risks: bool = False,
    ) -> None:
        self.rules, self.forecasts, self.data = rules, rules.forecasts, rules.forecasts.data
        data, policies = self.data, list(self.forecasts.policies)
        assert data.split.test
        assert data.test is not None
        assert data.test_rows is not None
        self.scorer = Scorer(
            data.split.test,
            data.test_rows,
            data.test,
            problem=self.forecasts.problem,
            timescale=data.timescale,
            seeds=data.seeds,
            keeps_risks=keeps_risks,
            official=data.scenario.official,
        )
        self.backtest = self._backtest(history)
        self._add_stage("eto", "eto", policies)
        for policy in policies:
            self._add_stage("ieo", f"ieo_{policy}", [policy])
        if "population" in controls:
            self._add_population()
        if "eto_low_lr" in controls:
            self._add_stage("eto_low_lr", "eto_low_lr", policies)
        if "eto_tuned" in controls:
            self._add_tuned_alpha()
        if decision_rule:
            self._add_decision_rule(decision_rule)
        if self.backtest:
            for index, seed in enumerate(data.seeds):
                tested = NetworkPredictions(self.forecasts, self.tested, policies[0], index)
                choose = partial(rules.choose, policies[0], index)
                self.backtest.add_planned(choose, tested, policy=policies[0], seed=seed)
            self.backtest.add_baselines()

    @property
    def tested(self) -> InspectedUnits:
        assert self.forecasts.tested
        return self.forecasts.tested

    def _backtest(self, history: Fleet) -> Backtest | None:
        if not self.forecasts.tested:
            return None
        own, lead_time = self.rules.replay, self.rules.lead_time
        if self.tested.inspections is own.inspections:
            return Backtest(own, self.rules.baselines, lead_time)
        terms = replace(own.terms, keep_practice=own.keeps_practice)
        past = Inspections.of(history, self.data.timescale, scaler=self.data.encoder.scaler)
        tested, chosen_on = (
            Replay.of(i, own.costs, terms) for i in (self.tested.inspections, past)
        )
        return Backtest(tested, Baselines(chosen_on), lead_time)

    def _forecaster(self, stage: str) -> Forecaster:
        forecasts, head = self.forecasts, self.forecasts.model.head
        theta = partial(forecasts.theta, stage, held_out=self.data.split.crossed)
        return Forecaster(theta, head.log_pmf, head.names, forecasts.open_cap)

    def _add_stage(self, framework: str, stage: str, policies: Sequence[str]) -> None:
        deciders: dict[str, Decider] = {}
        for name in policies:
            policy, seeds = self.forecasts.policies[name], self.data.seeds
            limits = np.stack(
                [self.rules.limits(stage, name, index) for index in range(len(seeds))]
            )
            deciders[name] = _at_limits(policy, limits)
            if self.backtest:
                scores = self.forecasts.scores(stage, name, self.tested)
                for seed, own, limit in zip(seeds, scores, limits, strict=True):
                    self.backtest.add_scores(own, limit, framework, policy=name, seed=seed)
        self.scorer.add(framework, self._forecaster(stage), deciders)

    def _add_control(self, framework: str, policy: str, choice: Tensor) -> None:
        """Add to the backtest a control that chose these (seeds, inspections) slots."""
        assert self.backtest
        limits = np.ones(len(self.tested.inspections.folds))
        scores = self.forecasts.choice_scores(choice, self.tested)
        for seed, own in zip(self.data.seeds, scores, strict=True):
            self.backtest.add_scores(own, limits, framework, policy=policy, seed=seed)

    def _add_population(self) -> None:
        """Add the control that predicts the training labels' distribution for every window."""
        data, policies = self.data, self.forecasts.policies
        log_pmf = population_log_pmf(data.original.labels, data.timescale.bins)

        def nothing(samples: Samples) -> Tensor:
            return log_pmf.new_empty(len(data.seeds), len(samples), 0)

        model = Forecaster(nothing, lambda theta: log_pmf.expand(*theta.shape[:2], -1), (), False)
        self.scorer.add(
            "population", model, {n: _for_every_unit(policy) for n, policy in policies.items()}
        )
        for name, policy in policies.items() if self.backtest else ():
            size = (len(data.seeds), len(self.backtest.inspections.rows) if self.backtest else 0)
            self._add_control("population", name, policy(log_pmf.exp()).expand(size))

    def _add_tuned_alpha(self) -> None:
        """Add the control that is ETO under `quantile`, with an alpha that is tuned for cost."""
        forecasts, problem = self.forecasts, self.forecasts.problem
        known = self.data.original[~self.data.original.labels.censored]
        theta = forecasts.theta("eto_low_lr", known, held_out=False)
        alpha = tune_alpha(theta, known.labels, forecasts.model.head, problem)

        def decide(pmf: Tensor) -> Tensor:
            return latest_safe_slot(problem.failure_risks(pmf), alpha.view(-1, 1, 1))

        self.scorer.add(
            "eto_tuned", self._forecaster("eto_low_lr"), {"quantile": _for_every_unit(decide)}
        )
        if self.backtest:
            choice = forecasts.of_pmf(decide, "eto_low_lr", self.tested)
            self._add_control("eto_tuned", "quantile", choice)

    def _add_decision_rule(self, model: Predictor) -> None:
        """Add the network that picks slots directly. It goes under `cso`, whose aim it shares."""

        def best_slot(samples: Samples) -> Tensor:
            member = self.data.fold_of(samples.labels.unit) if self.data.split.crossed else None
            return predict(model, samples.inputs, member).argmax(-1)

        self.scorer.add_choices("decision_rule", "cso", best_slot(self.scorer.samples))
        if self.backtest:
            self._add_control("decision_rule", "cso", best_slot(self.tested.samples))


def _for_every_unit(decide: Callable[[Tensor], Tensor]) -> Decider:
    """A decider that uses `decide` whichever unit a row belongs to."""
    return lambda pmf, unit: decide(pmf)


def _at_limits(policy: Policy, limits: np.ndarray) -> Decider:
    """A decider that applies the policy at each unit's own limit. `limits` is (seeds, units)."""
    table = torch.from_numpy(limits).to(policy.problem.slots)
    return lambda pmf, unit: policy.choose_at(pmf, table[:, unit, None])
