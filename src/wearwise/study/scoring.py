"""Scores models on the test units, into the tables that a job writes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from wearwise.data.samples import Samples
from wearwise.decision.problem import Problem, regret
from wearwise.fleet import Fleet, Ints
from wearwise.models.inference import chunks, in_chunks
from wearwise.study import metrics
from wearwise.timescale import Timescale

# (seeds, windows, bins) probabilities and (windows) units -> (seeds, windows) slots.
Decider = Callable[[Tensor, Tensor], Tensor]
_FORECAST_METRICS: dict[str, type[metrics.ForecastMetric]] = {
    "nll": metrics.Nll,
    "mae": metrics.Mae,
    "crps": metrics.Crps,
    "coverage": metrics.Coverage,
    "rmse": metrics.Rmse,
}
_DECISION_METRICS: dict[str, type[metrics.DecisionMetric]] = {
    "regret": metrics.Regret,
    "failure_rate": metrics.FailureRate,
    "tail_cost": metrics.TailCost,
    "cost": metrics.Cost,
}


@dataclass(frozen=True)
class Forecaster:
    """Samples to (seeds, windows, parameters), and those to log probabilities.

    One that `is_point` gives a single life, which has no likelihood and no intervals.
    """

    predict: Callable[[Samples], Tensor]
    log_pmf: Callable[[Tensor], Tensor]
    names: tuple[str, ...]
    open_cap: bool
    is_point: bool = False


@dataclass(eq=False)
class Scorer:
    """Collects one row of each table for each seed, framework and policy.

    Args:
        rows: the rows of `fleet` that `samples` hold. Censored ones get a slot but no score.
        keeps_risks: keep each window's risk, for `predictions.csv`.
        official: add the score of NASA's protocol.
    """

    fleet: Fleet
    rows: Ints
    samples: Samples
    problem: Problem
    timescale: Timescale
    seeds: Sequence[int]
    keeps_risks: bool
    official: bool

    def __post_init__(self) -> None:
        self.tables: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.diverged: set[int] = set()
        # By framework and policy: the choices, and the parameters that they came from.
        self.decisions: dict[tuple[str, str], tuple[Tensor, dict[str, Tensor]]] = {}

    @torch.no_grad()
    def add(self, framework: str, model: Forecaster, deciders: Mapping[str, Decider]) -> None:
        """Score one model under each policy."""
        theta = model.predict(self.samples)
        broken = (~theta.isfinite()).flatten(1).any(1).tolist()
        self.diverged.update(seed for seed, bad in zip(self.seeds, broken, strict=True) if bad)
        scores, choices = self._forecast(model, theta, deciders)
        coverage = scores.pop("coverage")
        if model.is_point:
            scores["nll"], coverage = (np.full_like(s, np.nan) for s in (scores["nll"], coverage))
        scores["coverage"] = coverage[:, metrics.COVERAGE_LEVELS.index(0.9)]
        parameters = dict(zip(model.names, theta.cpu().unbind(-1), strict=False))
        if self.keeps_risks and parameters:
            risks = in_chunks(
                lambda part: self.problem.next_risk(model.log_pmf(part).softmax(-1)), theta
            )
            parameters["risk_next"] = risks.cpu()
        for policy, choice in choices.items():
            self.add_choices(framework, policy, choice, scores, parameters)
            levels = np.broadcast_to(metrics.COVERAGE_LEVELS, coverage.shape)
            key = {"framework": framework, "policy": policy}
            self._keep("calibration", key, {"level": levels, "coverage": coverage})

    def add_choices(
        self,
        framework: str,
        policy: str,
        choice: Tensor,
        scores: dict[str, Any] | None = None,
        parameters: dict[str, Tensor] | None = None,
    ) -> None:
        """Score (seeds, windows) slots, beside the `scores` of the forecast behind them, if any."""
        key = {"framework": framework, "policy": policy}
        self.decisions[framework, policy] = (choice.cpu(), parameters or {})
        decided, by_unit = self._decide(choice)
        columns = decided | (scores or {})
        # The older columns keep their places.
        later = ("tail_cost", "cost") if "phm_score" in columns else ("tail_cost", "cost", "rmse")
        last = {name: columns.pop(name) for name in later if name in columns}
        self._keep("results", key, columns | last)
        self._keep("units", key, by_unit)

    def _forecast(
        self, model: Forecaster, theta: Tensor, deciders: Mapping[str, Decider]
    ) -> tuple[dict[str, Any], dict[str, Tensor]]:
        kinds = _FORECAST_METRICS | ({"phm_score": metrics.PhmScore} if self.official else {})
        meters = {
            name: kind(self.timescale, model.open_cap, len(theta)).to(theta.device)
            for name, kind in kinds.items()
        }
        choices: dict[str, list[Tensor]] = defaultdict(list)
        for chunk in chunks(theta, len(self.samples)):
            log_pmf, labels = model.log_pmf(theta[:, chunk]), self.samples.labels[chunk]
            pmf = log_pmf.softmax(-1)
            for policy, decide in deciders.items():
                choices[policy].append(decide(pmf, labels.unit))
            known = ~labels.censored
            if not known.all():
                log_pmf, pmf, labels = log_pmf[:, known], pmf[:, known], labels[known]
            for meter in meters.values():
                meter.update(pmf, labels.rul, log_pmf)
        scores = {name: _values(meter, len(theta)) for name, meter in meters.items()}
        return scores, {policy: torch.cat(parts, dim=1) for policy, parts in choices.items()}

    def _decide(self, choice: Tensor) -> tuple[dict[str, Any], dict[str, Any]]:
        """The scores of (seeds, windows) choices, and their mean regret on each unit."""
        known = ~self.samples.labels.censored
        choice, labels = choice[:, known], self.samples.labels[known]
        seeds = len(choice)
        meters = {
            name: kind(self.problem, seeds).to(choice.device)
            for name, kind in _DECISION_METRICS.items()
        }
        totals = choice.new_zeros(seeds, len(self.fleet.units), dtype=torch.float64)
        for chunk in chunks(choice, choice.shape[1]):
            costs = self.problem.slot_costs(labels.rul[chunk])
            for meter in meters.values():
                meter.update(choice[:, chunk], labels.rul[chunk], costs)
            regrets = regret(self.problem.bar(costs), choice[:, chunk])
            totals.index_add_(1, labels.unit[chunk], regrets.double())
        units, windows = np.unique(labels.unit.cpu().numpy(), return_counts=True)
        by_unit = {
            "unit": np.tile(np.array(self.fleet.units, dtype=object)[units], (seeds, 1)),
            "windows": np.tile(windows, (seeds, 1)),
            "regret": totals.cpu().numpy()[:, units] / windows,
        }
        return {name: _values(meter, seeds) for name, meter in meters.items()}, by_unit

    def _keep(self, table: str, key: dict[str, str], columns: dict[str, Any]) -> None:
        """Add (seeds) or (seeds, rows) columns to a table."""
        flat = {name: np.ravel(column) for name, column in columns.items()}
        seed = np.repeat(self.seeds, len(next(iter(flat.values()))) // len(self.seeds))
        self.tables[table].append(pd.DataFrame({"seed": seed, **key, **flat}))

    def table(self, name: str) -> pd.DataFrame:
        """A table in order of seed, without the seeds that diverged in any stage."""
        table = pd.concat(self.tables[name]).sort_values("seed", kind="stable")
        return table[~table["seed"].isin(self.diverged)].reset_index(drop=True)

    def predictions(self) -> Iterator[pd.DataFrame]:
        """`predictions.csv`, a seed, framework and policy at a time."""
        labels = self.samples.labels.to("cpu")
        windows = {
            "unit": np.array(self.fleet.units, dtype=object)[self.fleet.unit_of_row[self.rows]],
            "cycle": self.fleet.cycles[self.rows],
            "rul": np.where(labels.censored, np.nan, labels.rul.numpy().astype(str).astype(float)),
        }
        names = dict.fromkeys(n for _, parameters in self.decisions.values() for n in parameters)
        for index, seed in enumerate(self.seeds):
            if seed in self.diverged:
                continue
            for (framework, policy), (choice, parameters) in self.decisions.items():
                key = {"seed": seed, "framework": framework, "policy": policy}
                parts = self.problem.columns(choice[index])
                theta = {
                    n: parameters[n][index].numpy() if n in parameters else np.nan for n in names
                }
                yield pd.DataFrame({**key, **windows, **parts, **theta})


def _values(meter: Any, seeds: int) -> np.ndarray:
    # torchmetrics squeezes the seed axis away for a block of one.
    return meter.compute().reshape(seeds, -1).squeeze(1).cpu().numpy()
