"""Cheap alternatives to decision-focused tuning."""

import numpy as np
import torch
from torch import Tensor

from wearwise.data.samples import Labels
from wearwise.decision.policies.quantile import latest_safe_slot
from wearwise.decision.problem import Problem, chosen_cost
from wearwise.models.heads import Head
from wearwise.models.inference import chunks
from wearwise.survival import kaplan_meier

_ALPHAS = torch.logspace(-3, -0.2, 29).tolist()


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
