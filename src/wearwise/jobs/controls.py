"""The controls: simpler methods that ETO and IEO are compared with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Samples
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.models.inference import chunks, predict
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.study.controls import (
    decisions_if_certain,
    population_log_pmf,
    tune_alpha,
    tune_margin,
)
from wearwise.study.scoring import Decider, Forecaster


@dataclass(frozen=True)
class Control:
    """A framework with its own way from probabilities to decisions.

    Attributes:
        decide: for each policy that it goes under, how it decides.
        predicts_life: if not, its probabilities are those of the decisions, and are not scored.
    """

    name: str
    forecaster: Forecaster
    decide: Mapping[str, Decider]
    predicts_life: bool = True

    def choices(self, policy: str, samples: Samples) -> Tensor:
        """(seeds, samples) its decisions."""
        decide, log_pmf = self.decide[policy], self.forecaster.log_pmf
        theta = self.forecaster.predict(samples)
        unit = samples.labels.unit
        parts = chunks(theta, len(samples))
        return torch.cat([decide(log_pmf(theta[:, p]).softmax(-1), unit[p]) for p in parts], dim=1)


def stage_forecaster(forecasts: Forecasts, stage: str) -> Forecaster:
    head = forecasts.model.head
    theta = partial(forecasts.theta, stage, held_out=forecasts.data.split.cross_validated)
    return Forecaster(theta, head.log_pmf, head.names, forecasts.open_cap)


def population_control(forecasts: Forecasts) -> Control:
    """The control that predicts the training labels' distribution for every window."""
    data = forecasts.data
    log_pmf = population_log_pmf(data.original.labels, data.timescale.bins)

    def no_parameters(samples: Samples) -> Tensor:
        return log_pmf.new_empty(len(data.seeds), len(samples), 0)

    model = Forecaster(no_parameters, lambda theta: log_pmf.expand(*theta.shape[:2], -1), (), False)
    deciders = {name: for_every_unit(policy) for name, policy in forecasts.policies.items()}
    return Control("population", model, deciders)


def tuned_alpha_control(forecasts: Forecasts) -> Control:
    """The control that is ETO under `quantile`, with an alpha that is tuned for cost."""
    problem = forecasts.problem
    known = forecasts.data.original[~forecasts.data.original.labels.censored]
    theta = forecasts.theta("eto_low_lr", known, held_out=False)
    alpha = tune_alpha(theta, known.labels, forecasts.model.head, problem)

    def decide(pmf: Tensor, unit: Tensor) -> Tensor:
        return latest_safe_slot(problem, problem.failure_risks(pmf), alpha.view(-1, 1, 1))

    return Control("eto_tuned", stage_forecaster(forecasts, "eto_low_lr"), {"quantile": decide})


def decision_rule_control(data: FleetDataModule, model: Predictor) -> Control:
    """The network that picks slots directly. It goes under `cso`, whose aim it shares."""
    forecaster = Forecaster(partial(_out_of_fold, data, model), lambda theta: theta, (), False)
    best = {"cso": for_every_unit(partial(torch.argmax, dim=-1))}
    return Control("decision_rule", forecaster, best, predicts_life=False)


def point_control(forecasts: Forecasts, model: Predictor) -> Control:
    """The point estimate, less the margin that costs least in training. It goes under `cso` too."""
    data, problem = forecasts.data, forecasts.problem
    head = model.head
    known = data.original[~data.original.labels.censored]
    life = _out_of_fold(data, model, known).squeeze(-1)
    margins = tune_margin(life, known.labels, problem, head.unit, _fold(data, known.labels.unit))

    def log_pmf(theta: Tensor) -> Tensor:
        return head.log_pmf(theta + problem.tick / 2)  # It falls in the nearest bin.

    def decide(pmf: Tensor, unit: Tensor) -> Tensor:
        fold = _fold(data, unit)
        margin = margins if fold is None else margins[:, fold]
        return decisions_if_certain(problem, problem.support[pmf.argmax(-1)] - margin)

    predictions = partial(_out_of_fold, data, model)
    forecaster = Forecaster(predictions, log_pmf, head.names, open_cap=True, is_point=True)
    return Control("point", forecaster, {"cso": decide})


def _fold(data: FleetDataModule, unit: Tensor) -> Tensor | None:
    """Each unit's fold, if the training units are scored; otherwise None."""
    return data.fold_of(unit) if data.split.cross_validated else None


def _out_of_fold(data: FleetDataModule, model: Predictor, samples: Samples) -> Tensor:
    return predict(model, samples.inputs, _fold(data, samples.labels.unit))


def for_every_unit(decide: Callable[[Tensor], Tensor]) -> Decider:
    """A decider that uses `decide` whichever unit a row belongs to."""
    return lambda pmf, unit: decide(pmf)
