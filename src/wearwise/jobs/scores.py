"""Puts each of a job's frameworks through the scorer."""

from dataclasses import asdict
from functools import partial

import pandas as pd
from torch import Tensor

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.features import Inputs
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.decision.problem import Costs, Problem
from wearwise.evaluation.backtest import baselines, best_fixed_age, inspection_rows
from wearwise.evaluation.controls import population_log_pmf, tune_alpha
from wearwise.evaluation.inference import predict
from wearwise.evaluation.scoring import Forecaster, Scorer
from wearwise.jobs.stages import Stages
from wearwise.reading.fleet import Fleet
from wearwise.storage.model import Weights


def score(stages: Stages, weights: dict[str, Weights], problem: Problem) -> Scorer | None:
    """ETO, IEO and the controls on the test units; None if the job has none."""
    data, model, policies = stages.data, stages.model, stages.policies
    controls, seeds = stages.settings.controls, stages.settings.seeds
    fleet = data.split.test
    if fleet is None or data.test is None or data.test_rows is None:
        return None
    inspections = None
    if not data.scenario.official or fleet is data.split.validation:
        rows = inspection_rows(fleet, data.timescale)
        inspections = (rows, data.encoder.inputs(fleet, rows).to(data.device))
    scorer = Scorer(
        fleet,
        data.test_rows,
        data.test,
        inspections,
        problem,
        data.timescale,
        seeds,
        data.scenario.official,
    )

    def load(stage: str) -> Forecaster:
        model.load_state_dict(weights[stage])
        head = model.head
        return Forecaster(partial(predict, model), head.log_pmf, head.names, stages.open_cap)

    scorer.add("eto", load("eto"), policies)
    for name, policy in policies.items():
        scorer.add("ieo", load(f"ieo_{name}"), {name: policy})
    if "population" in controls:
        scorer.add("population", _population(data), policies)
    if "eto_low_lr" in controls:
        scorer.add("eto_low_lr", load("eto_low_lr"), policies)
    if "eto_tuned" in controls:
        forecaster = load("eto_low_lr")
        known = data.original[~data.original.labels.censored]
        alpha = tune_alpha(predict(model, known.inputs), known.labels, model.head, problem)

        def decide(pmf: Tensor) -> Tensor:
            return latest_safe_slot(problem.failure_risks(pmf), alpha.view(-1, 1, 1))

        scorer.add("eto_tuned", forecaster, {"quantile": decide})
    return scorer


def _population(data: FleetDataModule) -> Forecaster:
    """The same distribution for every window: that of the training labels."""
    log_pmf = population_log_pmf(data.original.labels, data.timescale.bins)

    def nothing(inputs: Inputs) -> Tensor:
        return log_pmf.new_empty(len(data.seeds), len(inputs.index), 0)

    return Forecaster(nothing, lambda theta: log_pmf.expand(*theta.shape[:2], -1), (), False)


def baseline_rows(test: Fleet, history: Fleet, costs: Costs) -> pd.DataFrame:
    """The backtest's baselines. The fixed age is chosen without the test units."""
    age = best_fixed_age(history, costs)
    return pd.DataFrame(
        {"framework": name, **asdict(result), "age": age if name == "fixed_age" else None}
        for name, result in baselines(test, age, costs).items()
    )
