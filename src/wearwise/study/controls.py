"""Cheap alternatives to decision-focused tuning."""

import torch
from torch import Tensor

from wearwise.data.samples import Labels
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.decision.problem import Problem, chosen_cost
from wearwise.models.heads import Head
from wearwise.models.inference import chunks

_ALPHAS = torch.logspace(-3, -0.2, 29).tolist()


def population_log_pmf(labels: Labels, bins: int) -> Tensor:
    """(bins) the distribution of the labels, by Kaplan-Meier, which allows for censored ones."""
    failures = labels.bin[~labels.censored].bincount(minlength=bins).double()
    unseen = labels.bin[labels.censored].bincount(minlength=bins).double()
    at_risk = (failures + unseen).flip(0).cumsum(0).flip(0) - unseen
    hazard = failures / at_risk.clamp_min(1)
    hazard[labels.bin.max()] = 1
    alive = torch.cat([hazard.new_ones(1), (1 - hazard).cumprod(0)[:-1]])
    return (alive * hazard).clamp_min(1e-12).log().float()


def tune_alpha(theta: Tensor, labels: Labels, head: Head, problem: Problem) -> Tensor:
    """(seeds) the alpha of the quantile policy that costs least on these windows."""
    totals = theta.new_zeros(len(_ALPHAS), len(theta), dtype=torch.float64)
    for chunk in chunks(theta, theta.shape[1]):
        risks = problem.failure_risks(head.pmf(theta[:, chunk]))
        costs = problem.slot_costs(labels.rul[chunk]).expand_as(risks)
        for total, alpha in zip(totals, _ALPHAS, strict=True):
            total += chosen_cost(costs, latest_safe_slot(risks, alpha)).sum(1)
    return theta.new_tensor(_ALPHAS)[totals.argmin(0)]
