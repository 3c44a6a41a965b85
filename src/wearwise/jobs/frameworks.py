"""Scores and backtests a job's frameworks: ETO, IEO and the controls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch

from wearwise.decision.policies import Policy
from wearwise.fleet import Fleet, Floats
from wearwise.jobs.controls import (
    Control,
    decision_rule_control,
    for_every_unit,
    point_control,
    population_control,
    stage_forecaster,
    tuned_alpha_control,
)
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule_chooser import NetworkPredictions, RuleChooser
from wearwise.study.scoring import Decider, Scorer


@dataclass(frozen=True)
class StageFramework:
    """A framework that is a stage's model under some of the job's policies."""

    name: str
    stage: str
    policies: Sequence[str]


Framework = StageFramework | Control


def frameworks_of(
    forecasts: Forecasts, controls: Sequence[str], control_models: Mapping[str, Predictor]
) -> Iterator[Framework]:
    """The job's frameworks, in the order of its tables."""
    policies = list(forecasts.policies)
    yield StageFramework("eto", "eto", policies)
    for policy in policies:
        yield StageFramework("ieo", f"ieo_{policy}", [policy])
    if "population" in controls:
        yield population_control(forecasts)
    if "eto_low_lr" in controls:
        yield StageFramework("eto_low_lr", "eto_low_lr", policies)
    if "eto_tuned" in controls:
        yield tuned_alpha_control(forecasts)
    if "decision_rule" in control_models:
        yield decision_rule_control(forecasts.data, control_models["decision_rule"])
    if "point" in control_models:
        yield point_control(forecasts, control_models["point"])


def score_windows(
    forecasts: Forecasts,
    rules: RuleChooser | None,
    frameworks: Sequence[Framework],
    keeps_risks: bool,
) -> Scorer:
    """The tables of metrics on the test units' windows.

    Args:
        rules: gives the limits of the policies that act on risk; None if the problem has none.
        keeps_risks: whether `predictions.csv` is wanted, which has each window's risk.
    """
    data = forecasts.data
    assert data.split.test
    assert data.test is not None
    assert data.test_rows is not None
    scorer = Scorer(
        data.split.test,
        data.test_rows,
        data.test,
        problem=forecasts.problem,
        timescale=data.timescale,
        seeds=data.seeds,
        keeps_risks=keeps_risks,
        official=data.scenario.official,
    )
    for each in frameworks:
        if isinstance(each, StageFramework):
            deciders = {
                name: _at_limits(forecasts.policies[name], _limits(rules, each.stage, name))
                if rules
                else for_every_unit(forecasts.policies[name])
                for name in each.policies
            }
            scorer.add(each.name, stage_forecaster(forecasts, each.stage), deciders)
        elif each.predicts_life:
            scorer.add(each.name, each.forecaster, each.decide)
        else:
            for name in each.decide:
                scorer.add_choices(each.name, name, each.choices(name, data.test))
    return scorer


def run_backtest(
    rules: RuleChooser, frameworks: Sequence[Framework], history: Fleet
) -> Backtest | None:
    """What following each framework would have cost the test units, if they have whole records.

    Args:
        history: the units that the baselines are chosen on.
    """
    forecasts = rules.forecasts
    tested, seeds = forecasts.tested, forecasts.data.seeds
    if not tested:
        return None
    backtest = _empty_backtest(rules, tested.inspections, history)
    no_limits = np.ones((len(seeds), len(tested.inspections.folds)))
    for each in frameworks:
        for policy in each.policies if isinstance(each, StageFramework) else each.decide:
            if isinstance(each, StageFramework):
                scores = forecasts.scores(each.stage, policy, tested)
                limits = _limits(rules, each.stage, policy)
            else:
                scores = forecasts.choice_scores(each.choices(policy, tested.samples), tested)
                limits = no_limits
            for seed, own, limit in zip(seeds, scores, limits, strict=True):
                backtest.add_scores(own, limit, each.name, policy=policy, seed=seed)
    planned = next(iter(forecasts.policies))
    for index, seed in enumerate(seeds):
        predictions = NetworkPredictions(forecasts, tested, planned, index)
        choose = partial(rules.choose, planned, index)
        backtest.add_planned(choose, predictions, policy=planned, seed=seed)
    backtest.add_baselines()
    return backtest


def _empty_backtest(rules: RuleChooser, tested: Inspections, history: Fleet) -> Backtest:
    own, data = rules.replay, rules.forecasts.data
    if tested is own.inspections:
        return Backtest(own, rules.baselines, rules.lead_time)
    terms = replace(own.terms, keep_practice=own.keeps_practice)
    past = Inspections.of(history, data.timescale, scaler=data.encoder.scaler)
    baselines = Baselines(Replay.of(past, own.costs, terms))
    return Backtest(Replay.of(tested, own.costs, terms), baselines, rules.lead_time)


def _limits(rules: RuleChooser, stage: str, policy: str) -> Floats:
    """(seeds, test units) the limit at which a stage's model replaces each unit."""
    seeds = range(len(rules.forecasts.data.seeds))
    return np.stack([rules.limits(stage, policy, index) for index in seeds])


def _at_limits(policy: Policy, limits: Floats) -> Decider:
    """A decider that applies the policy at each unit's own limit. `limits` is (seeds, units)."""
    table = torch.from_numpy(limits).to(policy.problem.slots)
    return lambda pmf, unit: policy.choose_at(pmf, table[:, unit, None])
