"""torchmetrics metrics that keep one value for each seed of a block."""

from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from wearwise.data.samples import Labels
from wearwise.decision.problem import Problem, chosen_cost, regret
from wearwise.models.summaries import label_log_prob, quantile_bins
from wearwise.timescale import Timescale

COVERAGE_LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class _SeedMean(Metric):
    """The mean over windows of (seeds, windows, ...) values."""

    full_state_update = False
    total: Tensor
    count: Tensor

    def __init__(self, *shape: int) -> None:
        super().__init__(sync_on_compute=False)
        self.add_state("total", torch.zeros(shape, dtype=torch.float64), "sum")
        self.add_state("count", torch.zeros((), dtype=torch.float64), "sum")

    def _add(self, values: Tensor, count: Tensor | None = None) -> None:
        self.total += values.sum(1, dtype=torch.float64)
        self.count += values.shape[1] if count is None else count

    def compute(self) -> Any:
        return self.total / self.count


class DecisionMetric(_SeedMean):
    """Updated with (seeds, windows) slot indices and the windows' labels."""

    def __init__(self, seeds: int, problem: Problem) -> None:
        super().__init__(seeds)
        self.problem = problem


class Regret(DecisionMetric):
    def update(self, choice: Tensor, labels: Labels) -> None:
        self._add(regret(self.problem.slot_costs(labels.rul).expand(len(choice), -1, -1), choice))


class FailureRate(DecisionMetric):
    def update(self, choice: Tensor, labels: Labels) -> None:
        self._add(self.problem.needs[choice] > labels.rul)


class TailCost(Metric):
    """The mean cost of the costliest tenth of the decisions: what `cvar` is meant to lower.

    It is updated as a `DecisionMetric` is.
    """

    full_state_update = False
    costs: list[Tensor]

    def __init__(self, problem: Problem) -> None:
        super().__init__(sync_on_compute=False)
        self.problem = problem
        self.add_state("costs", [], "cat")

    def update(self, choice: Tensor, labels: Labels) -> None:
        slot_costs = self.problem.slot_costs(labels.rul).expand(len(choice), -1, -1)
        self.costs.append(chosen_cost(slot_costs, choice))

    def compute(self) -> Tensor:
        costs = torch.cat(self.costs, dim=1)
        return costs.topk(-(-costs.shape[1] // 10)).values.mean(1, dtype=torch.float64)


class ForecastMetric(_SeedMean):
    """Updated with (seeds, windows, bins) log probabilities, the same as probabilities, and labels.

    Args:
        open_cap: the model learned capped labels as "the cap or more".
    """

    extra_shape: tuple[int, ...] = ()

    def __init__(self, seeds: int, timescale: Timescale, open_cap: bool = False) -> None:
        super().__init__(seeds, *self.extra_shape)
        self.timescale, self.open_cap = timescale, open_cap

    def _mean_error(self, pmf: Tensor, labels: Labels) -> Tensor:
        """The mean of the capped life, minus the truth."""
        bins = torch.arange(pmf.shape[-1], device=pmf.device).clamp_max(self.timescale.cap_bin)
        return pmf @ (bins.to(pmf.dtype) * self.timescale.tick) - labels.rul


class Nll(ForecastMetric):
    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        self._add(-label_log_prob(log_pmf, labels.bin, labels.capped if self.open_cap else None))


class Mae(ForecastMetric):
    """Of the mode."""

    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        mode = log_pmf.max(-1).indices * self.timescale.tick
        self._add(
            ((mode.clamp_max(self.timescale.cap) if self.open_cap else mode) - labels.rul).abs()
        )


class Crps(ForecastMetric):
    """The continuous ranked probability score of the capped life, in the user's unit of time."""

    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        cdf = pmf[..., : self.timescale.cap_bin].cumsum(-1)
        happened = torch.arange(cdf.shape[-1], device=cdf.device) >= labels.bin.unsqueeze(-1)
        self._add(cdf.sub_(happened.to(cdf.dtype)).square_().sum(-1) * self.timescale.tick)


class Coverage(ForecastMetric):
    """(seeds, levels) the share of uncapped labels inside each central interval."""

    extra_shape = (len(COVERAGE_LEVELS),)
    ends: Tensor

    def __init__(self, seeds: int, timescale: Timescale, open_cap: bool = False) -> None:
        super().__init__(seeds, timescale, open_cap)
        half = torch.tensor(COVERAGE_LEVELS) / 2
        self.register_buffer("ends", torch.cat([0.5 - half, 0.5 + half]), persistent=False)

    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        low, high = quantile_bins(pmf, self.ends).chunk(2, dim=-1)
        label, uncapped = labels.bin.unsqueeze(-1), ~labels.capped.unsqueeze(-1)
        self._add((low <= label) & (label <= high) & uncapped, uncapped.sum())


class Rmse(ForecastMetric):
    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        self._add(self._mean_error(pmf, labels).square())

    def compute(self) -> Tensor:
        return (self.total / self.count).sqrt()


class PhmScore(ForecastMetric):
    """The PHM08 challenge's score: a sum, in which late predictions cost more than early."""

    def update(self, log_pmf: Tensor, pmf: Tensor, labels: Labels) -> None:
        error = self._mean_error(pmf, labels)
        self._add(torch.where(error < 0, -error / 13, error / 10).expm1())

    def compute(self) -> Tensor:
        return self.total.clone()
