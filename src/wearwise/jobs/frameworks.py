"""Scores and backtests a job's frameworks: ETO, IEO and the controls."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from wearwise.data.samples import Samples
from wearwise.decision.policies import Policy
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.fleet import Fleet, Floats
from wearwise.models.inference import in_chunks, predict
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule_chooser import NetworkPredictions, RuleChooser
from wearwise.study.controls import population_log_pmf, tune_alpha
from wearwise.study.scoring import Decider, Forecaster, Scorer


@dataclass(frozen=True)
class StageFramework:
    """A framework that is a stage's model under some of the job's policies."""

    name: str
    stage: str
    policies: Sequence[str]


@dataclass(frozen=True)
class Control:
    """A framework that decides in its own way.

    Attributes:
        decide: for each policy that it goes under, a map of probabilities to slots.
        predicts_life: if not, its probabilities are those of the slots, and are not scored.
    """

    name: str
    forecaster: Forecaster
    decide: Mapping[str, Callable[[Tensor], Tensor]]
    predicts_life: bool = True

    def choices(self, policy: str, samples: Samples) -> Tensor:
        """(seeds, samples) the slots that it picks."""
        decide, log_pmf = self.decide[policy], self.forecaster.log_pmf
        theta = self.forecaster.predict(samples)
        return in_chunks(lambda part: decide(log_pmf(part).softmax(-1)), theta)


Framework = StageFramework | Control


def frameworks_of(
    forecasts: Forecasts, controls: Sequence[str], decision_rule: Predictor | None
) -> Iterator[Framework]:
    """The job's frameworks, in the order of its tables."""
    policies = list(forecasts.policies)
    yield StageFramework("eto", "eto", policies)
    for policy in policies:
        yield StageFramework("ieo", f"ieo_{policy}", [policy])
    if "population" in controls:
        yield _population(forecasts)
    if "eto_low_lr" in controls:
        yield StageFramework("eto_low_lr", "eto_low_lr", policies)
    if "eto_tuned" in controls:
        yield _tuned_alpha(forecasts)
    if decision_rule:
        yield _decision_rule(forecasts, decision_rule)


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
                else _for_every_unit(forecasts.policies[name])
                for name in each.policies
            }
            scorer.add(each.name, _forecaster(forecasts, each.stage), deciders)
        elif each.predicts_life:
            deciders = {name: _for_every_unit(decide) for name, decide in each.decide.items()}
            scorer.add(each.name, each.forecaster, deciders)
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
    forecasts, tested, seeds = rules.forecasts, rules.forecasts.tested, rules.forecasts.data.seeds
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


def _forecaster(forecasts: Forecasts, stage: str) -> Forecaster:
    head = forecasts.model.head
    theta = partial(forecasts.theta, stage, held_out=forecasts.data.split.crossed)
    return Forecaster(theta, head.log_pmf, head.names, forecasts.open_cap)


def _population(forecasts: Forecasts) -> Control:
    """The control that predicts the training labels' distribution for every window."""
    data = forecasts.data
    log_pmf = population_log_pmf(data.original.labels, data.timescale.bins)

    def nothing(samples: Samples) -> Tensor:
        return log_pmf.new_empty(len(data.seeds), len(samples), 0)

    model = Forecaster(nothing, lambda theta: log_pmf.expand(*theta.shape[:2], -1), (), False)
    return Control("population", model, forecasts.policies)


def _tuned_alpha(forecasts: Forecasts) -> Control:
    """The control that is ETO under `quantile`, with an alpha that is tuned for cost."""
    problem, samples = forecasts.problem, forecasts.data.original
    known = samples[~samples.labels.censored]
    theta = forecasts.theta("eto_low_lr", known, held_out=False)
    alpha = tune_alpha(theta, known.labels, forecasts.model.head, problem)

    def decide(pmf: Tensor) -> Tensor:
        return latest_safe_slot(problem, problem.failure_risks(pmf), alpha.view(-1, 1, 1))

    return Control("eto_tuned", _forecaster(forecasts, "eto_low_lr"), {"quantile": decide})


def _decision_rule(forecasts: Forecasts, model: Predictor) -> Control:
    """The network that picks slots directly. It goes under `cso`, whose aim it shares."""
    data = forecasts.data

    def logits(samples: Samples) -> Tensor:
        member = data.fold_of(samples.labels.unit) if data.split.crossed else None
        return predict(model, samples.inputs, member)

    forecaster = Forecaster(logits, lambda theta: theta, (), False)
    best = {"cso": partial(torch.argmax, dim=-1)}
    return Control("decision_rule", forecaster, best, predicts_life=False)


def _for_every_unit(decide: Callable[[Tensor], Tensor]) -> Decider:
    """A decider that uses `decide` whichever unit a row belongs to."""
    return lambda pmf, unit: decide(pmf)


def _at_limits(policy: Policy, limits: Floats) -> Decider:
    """A decider that applies the policy at each unit's own limit. `limits` is (seeds, units)."""
    table = torch.from_numpy(limits).to(policy.problem.slots)
    return lambda pmf, unit: policy.choose_at(pmf, table[:, unit, None])
