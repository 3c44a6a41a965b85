"""The metrics, as torchmetrics on plain tensors.

Each is a mean over the rows, unless it says otherwise. With `seeds`, predictions have a first axis
of that length, and the metric keeps a value for each.
"""

import math

import torch
from torch import Tensor
from torchmetrics import Metric

from wearwise.data.samples import Labels
from wearwise.decision.problem import Problem, chosen_cost, regret
from wearwise.errors import WearwiseError
from wearwise.models.summaries import label_log_prob, quantile_bins
from wearwise.timescale import Timescale

COVERAGE_LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class _RowMean(Metric):
    full_state_update = False
    higher_is_better: bool | None = False
    extra_shape: tuple[int, ...] = ()
    total: Tensor
    count: Tensor

    def __init__(self, seeds: int | None) -> None:
        super().__init__()
        self.seeds = seeds
        shape = (seeds or 1, *self.extra_shape)
        self.add_state("total", torch.zeros(shape, dtype=torch.float64), "sum")
        self.add_state("count", torch.zeros((), dtype=torch.float64), "sum")

    def _add(self, values: Tensor, count: Tensor | None = None) -> None:
        """Add (seeds, rows, ...) values."""
        self.total += values.sum(1, dtype=torch.float64)
        self.count += values.shape[1] if count is None else count

    def compute(self) -> Tensor:
        return (self.total / self.count).squeeze(0)


def _by_seed(predicted: Tensor, rul: Tensor, seeds: int | None, *row: int) -> Tensor:
    """(seeds, rows, *row) the predictions, checked to have an entry for each life."""
    expected = (*([seeds] if seeds else []), *rul.shape, *row)
    if predicted.shape != expected:
        raise WearwiseError(
            f"metric: for rul of {tuple(rul.shape)} the prediction should be {expected}, but it "
            f"was {tuple(predicted.shape)}."
        )
    return predicted.reshape(seeds or 1, rul.numel(), *row)


class DecisionMetric(_RowMean):
    """Updated with `choice`, the (...) index of each decision, and `rul`, the (...) true life left.

    Args:
        problem: the decisions, and what each costs.
        seeds: the length of a further, first axis of `choice`, if it has one.
    """

    def __init__(self, problem: Problem, seeds: int | None = None) -> None:
        super().__init__(seeds)
        self.problem = problem

    def update(self, choice: Tensor, rul: Tensor, slot_costs: Tensor | None = None) -> None:
        """`slot_costs` are the problem's for `rul`, if they are at hand."""
        costs = self.problem.slot_costs(rul) if slot_costs is None else slot_costs
        choice = _by_seed(choice, rul, self.seeds)
        self._add(self.of_rows(choice, rul.flatten(), costs.reshape(-1, costs.shape[-1])))

    def of_rows(self, choice: Tensor, rul: Tensor, slot_costs: Tensor) -> Tensor:
        raise NotImplementedError


class Cost(DecisionMetric):
    """`Cost(problem)`: the mean cost of the (...) `choice`, given the (...) `rul`.

    >>> Cost(Problem(slots=[0, 5, 10]))(torch.tensor([0, 2]), torch.tensor([7.0, 7.0])).item()
    136.0
    """

    def of_rows(self, choice: Tensor, rul: Tensor, slot_costs: Tensor) -> Tensor:
        return chosen_cost(slot_costs, choice)


class Regret(DecisionMetric):
    """`Regret(problem)`: the mean cost of the (...) `choice` above that of the best allowed
    decision in hindsight, given the (...) `rul`.

    >>> Regret(Problem(slots=[0, 5, 10]))(torch.tensor([0, 1]), torch.tensor([7.0, 7.0])).item()
    2.5
    """

    def of_rows(self, choice: Tensor, rul: Tensor, slot_costs: Tensor) -> Tensor:
        return regret(self.problem.bar(slot_costs), choice)


class FailureRate(DecisionMetric):
    """`FailureRate(problem)`: the share of the (...) `choice` that is too late for the (...) `rul`.

    >>> FailureRate(Problem(slots=[0, 10]))(torch.tensor([0, 1]), torch.tensor([7.0, 7.0])).item()
    0.5
    """

    def of_rows(self, choice: Tensor, rul: Tensor, slot_costs: Tensor) -> Tensor:
        return self.problem.min_life[choice] > rul


class TailCost(Cost):
    """`TailCost(problem)`: the mean cost of the costliest tenth of the (...) `choice`, given the
    (...) `rul`. It is the CVaR that the policy `cvar` is meant to lower.

    >>> TailCost(Problem(slots=[0, 5, 10]))(torch.tensor([0, 2]), torch.tensor([7.0, 7.0])).item()
    215.0
    """

    costs: list[Tensor] | Tensor

    def __init__(self, problem: Problem, seeds: int | None = None) -> None:
        super().__init__(problem, seeds)
        self.add_state("costs", [], "cat")

    def _add(self, values: Tensor, count: Tensor | None = None) -> None:
        assert isinstance(self.costs, list)
        self.costs.append(values.T)

    def compute(self) -> Tensor:
        costs = (torch.cat(self.costs) if isinstance(self.costs, list) else self.costs).T
        return costs.topk(math.ceil(costs.shape[1] / 10)).values.mean(1, dtype=torch.float64)


class ForecastMetric(_RowMean):
    """Updated with `pmf`, (..., bins) probabilities, and `rul`, the (...) true remaining life.

    Args:
        timescale: the bins and the cap; by default the paper's, 150 bins of 1 and a cap of 125.
        open_cap: the model learned capped labels as "the cap or more".
        seeds: the length of a further, first axis of `pmf`, if it has one.
    """

    def __init__(
        self, timescale: Timescale | None = None, open_cap: bool = False, seeds: int | None = None
    ) -> None:
        super().__init__(seeds)
        self.timescale, self.open_cap = timescale or Timescale.derive(), open_cap

    def update(self, pmf: Tensor, rul: Tensor, log_pmf: Tensor | None = None) -> None:
        """`log_pmf` is more exact than the log of `pmf`, where that is tiny."""
        pmf = _by_seed(pmf, rul, self.seeds, self.timescale.bins)
        rul = rul.flatten().to(pmf.dtype)
        labels = Labels.of_tensors(rul, torch.zeros_like(rul, dtype=torch.bool), self.timescale)
        self.add_rows(pmf, pmf.log() if log_pmf is None else log_pmf.view_as(pmf), labels)

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        raise NotImplementedError

    def _mean_error(self, pmf: Tensor, labels: Labels) -> Tensor:
        """The mean of the capped life, minus the truth."""
        bins = torch.arange(pmf.shape[-1], device=pmf.device).clamp_max(self.timescale.cap_bin)
        return pmf @ (bins.to(pmf.dtype) * self.timescale.tick) - labels.rul


class Nll(ForecastMetric):
    """The mean negative log likelihood of the (...) `rul` under the (..., bins) `pmf`.

    >>> round(Nll()(torch.full((1, 150), 1 / 150), torch.tensor([90.0])).item(), 2)
    5.01
    """

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        self._add(-label_log_prob(log_pmf, labels.bin, labels.capped if self.open_cap else None))


class Mae(ForecastMetric):
    """The mean absolute error of the mode of the (..., bins) `pmf`, against the (...) `rul`.

    >>> Mae()(torch.eye(150)[[100]], torch.tensor([90.0])).item()  # Sure of a life of 100.
    10.0
    """

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        mode = log_pmf.max(-1).indices * self.timescale.tick
        if self.open_cap:
            mode = mode.clamp_max(self.timescale.cap)
        self._add((mode - labels.rul).abs())


class Crps(ForecastMetric):
    """The continuous ranked probability score of the (..., bins) `pmf`, against the (...) `rul`.
    It is of the capped life, in the user's unit of time.

    >>> Crps()(torch.eye(150)[[100]], torch.tensor([90.0])).item()  # Sure of a life of 100.
    10.0
    """

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        cdf = pmf[..., : self.timescale.cap_bin].cumsum(-1)
        happened = torch.arange(cdf.shape[-1], device=cdf.device) >= labels.bin.unsqueeze(-1)
        self._add(cdf.sub_(happened.to(cdf.dtype)).square_().sum(-1) * self.timescale.tick)


class Coverage(ForecastMetric):
    """(levels) the share of the uncapped (...) `rul` inside each central interval of the
    (..., bins) `pmf`. The intervals' probabilities are `COVERAGE_LEVELS`.

    >>> Coverage()(torch.full((2, 150), 1 / 150), torch.tensor([75.0, 40.0])).tolist()
    [0.5, 0.5, 0.5, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """

    extra_shape = (len(COVERAGE_LEVELS),)
    higher_is_better = None
    ends: Tensor

    def __init__(
        self, timescale: Timescale | None = None, open_cap: bool = False, seeds: int | None = None
    ) -> None:
        super().__init__(timescale, open_cap, seeds)
        half = torch.tensor(COVERAGE_LEVELS) / 2
        self.register_buffer("ends", torch.cat([0.5 - half, 0.5 + half]), persistent=False)

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        low, high = quantile_bins(pmf, self.ends).chunk(2, dim=-1)
        label, uncapped = labels.bin.unsqueeze(-1), ~labels.capped.unsqueeze(-1)
        self._add((low <= label) & (label <= high) & uncapped, uncapped.sum())


class Rmse(ForecastMetric):
    """The root mean squared error of the (..., bins) `pmf`'s capped mean, against the (...) `rul`.

    >>> Rmse()(torch.eye(150)[[100]], torch.tensor([90.0])).item()  # Sure of a life of 100.
    10.0
    """

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        self._add(self._mean_error(pmf, labels).square())

    def compute(self) -> Tensor:
        return (self.total / self.count).sqrt().squeeze(0)


class PhmScore(ForecastMetric):
    """The PHM08 challenge's score of the (..., bins) `pmf`'s capped mean, against the (...) `rul`.
    It is a sum over the rows, in which late predictions cost more than early ones.

    >>> round(PhmScore()(torch.eye(150)[[100]], torch.tensor([90.0])).item(), 2)  # 10 too late.
    1.72
    """

    def add_rows(self, pmf: Tensor, log_pmf: Tensor, labels: Labels) -> None:
        error = self._mean_error(pmf, labels)
        self._add(torch.where(error < 0, -error / 13, error / 10).expm1())

    def compute(self) -> Tensor:
        return self.total.clone()
