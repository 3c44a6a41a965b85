"""Cheap alternatives to decision-focused tuning."""

import numpy as np
import torch
from torch import Tensor

from wearwise.data.folds import FOLDS
from wearwise.data.samples import Labels
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.decision.problem import Problem, chosen_cost
from wearwise.models.heads import Head
from wearwise.models.inference import chunks
from wearwise.survival import kaplan_meier

_ALPHAS = torch.logspace(-3, -0.2, 29).tolist()
# In 150ths of the horizon. A point estimate that errs early may need a margin below 0.
_MARGINS = range(-10, 61)


def population_log_pmf(labels: Labels, bins: int) -> Tensor:
    """(bins) the distribution of the labels, by Kaplan-Meier, which allows for censored ones."""
    ends, censored = labels.bin.cpu().numpy(), labels.censored.cpu().numpy()
    # A censored label is not at risk in its own bin. The last bin takes the chance that is left.
    failed = ~censored | (ends == ends.max())
    survival = kaplan_meier(np.where(failed, ends, ends - 0.5), failed)
    pmf = np.zeros(bins)
    pmf[survival.times.astype(int)] = survival.at(survival.times - 1) * survival.hazard
    return torch.from_numpy(pmf).to(labels.bin.device).clamp_min(1e-12).log().float()


def tune_alpha(theta: Tensor, labels: Labels, head: Head, problem: Problem) -> Tensor:
    """(seeds) the alpha of the quantile policy that costs least on these windows."""
    totals = theta.new_zeros(len(_ALPHAS), len(theta), dtype=torch.float64)
    for chunk in chunks(theta, theta.shape[1]):
        risks = problem.failure_risks(head.pmf(theta[:, chunk]))
        costs = problem.slot_costs(labels.rul[chunk])
        for total, alpha in zip(totals, _ALPHAS, strict=True):
            total += chosen_cost(costs, latest_safe_slot(problem, risks, alpha)).sum(1)
    return theta.new_tensor(_ALPHAS)[totals.argmin(0)]


def decisions_if_certain(problem: Problem, life: Tensor) -> Tensor:
    """(...) lives -> (...) the cheapest decision if each were certain."""
    index = (life / problem.tick).nan_to_num().round().clamp(0, len(problem.support) - 1)
    return problem.cost_table().argmin(-1)[index.long()]


def tune_margin(
    life: Tensor, labels: Labels, problem: Problem, unit: float, fold: Tensor | None
) -> Tensor:
    """The margin that costs least on these windows, if each predicted life is shortened by it.

    Args:
        life: (seeds, windows) the point estimates.
        fold: (windows) each one's fold, if the windows are scored too.

    Returns:
        (seeds, folds) for each fold, the margin that the others choose; without folds, (seeds, 1).
    """
    margins = unit * life.new_tensor(_MARGINS)
    shape = (len(margins), len(life), 1 if fold is None else FOLDS)
    totals = life.new_zeros(shape, dtype=torch.float64)
    column = torch.zeros_like(labels.unit) if fold is None else fold
    for chunk in chunks(life, life.shape[1]):
        choice = decisions_if_certain(problem, life[:, chunk] - margins.view(-1, 1, 1))
        costs = chosen_cost(problem.slot_costs(labels.rul[chunk]), choice)
        totals.index_add_(2, column[chunk], costs.double())
    if fold is not None:
        totals = totals.sum(2, keepdim=True) - totals
    return margins[totals.argmin(0)]
