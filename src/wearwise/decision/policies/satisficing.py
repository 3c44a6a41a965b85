"""Robust satisficing (Long, Sim and Zhou, 2023)."""

import math

import torch
from pydantic import NonNegativeFloat
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy, by_rows
from wearwise.decision.problem import Problem

_FRAGILITIES = 32


@POLICIES.register("satisficing")
class Satisficing(Policy):
    """The slot whose cost stays within a target under the largest error in the prediction.

    The target is `slack` of its size above the least expected cost. A slot's fragility is the least
    `k >= 0` with `E[max over y' of cost(slot, y') - k |y' - y|] <= target`, and the least fragile
    slot is picked. The maximum does not depend on the prediction, so it is one table over a grid
    of `k`, between whose points the expectation is interpolated.
    """

    grid: Tensor
    worst: Tensor

    def __init__(self, problem: Problem, *, slack: NonNegativeFloat = 0.1) -> None:
        super().__init__(problem)
        self.slack = slack
        costs = problem.cost_table().double()
        slopes = costs.diff(dim=0).abs() / problem.tick
        # With a `k` above the steepest slope of any slot's cost, the worst y' is y itself.
        steepest = max(float(slopes.max()), 1e-9)
        spread = torch.logspace(-math.log10(len(costs)), 0, _FRAGILITIES).double() * steepest
        # The expectation bends most at the slopes that the costs have most often.
        values, counts = slopes.round(decimals=4).unique(return_counts=True)
        bends = values[counts.argsort(descending=True, stable=True)[:2]].clamp_max(steepest)
        grid = torch.cat([spread.to(costs), bends, costs.new_zeros(1)]).unique()
        self.register_buffer("grid", grid.float(), persistent=False)
        worst = torch.stack([_worst(costs, k * problem.tick).float() for k in grid], dim=1)
        self.register_buffer("worst", worst.flatten(1), persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        return self.fragility(pmf).argmin(-1)

    def fragility(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots); infinite where even the expected cost misses the target."""
        return self.problem.bar(by_rows(self._fragility, pmf, self.worst.shape[1]))

    def _fragility(self, pmf: Tensor) -> Tensor:
        expected = (pmf @ self.worst.to(pmf.dtype)).unflatten(-1, (len(self.grid), -1))
        least = expected[..., -1:, :].amin(-1, keepdim=True)
        excess = expected - torch.maximum((1 + self.slack) * least, (1 - self.slack) * least)
        missed = (excess > 0).sum(-2, keepdim=True)
        low, high = (missed - 1).clamp_min(0), missed.clamp_max(len(self.grid) - 1)
        above, below = excess.gather(-2, low), excess.gather(-2, high)
        share = above / (above - below).clamp_min(1e-30)
        found = self.grid[low] + share.clamp(0, 1) * (self.grid[high] - self.grid[low])
        return found.masked_fill(missed == len(self.grid), torch.inf).squeeze(-2)


def _worst(costs: Tensor, price: Tensor) -> Tensor:
    """(bins, slots) the most that a life can be made to cost, at a `price` for each bin moved."""
    toll = price * torch.arange(len(costs), device=costs.device).unsqueeze(-1)
    earlier = (costs + toll).cummax(0).values - toll
    later = (costs - toll).flip(0).cummax(0).values.flip(0) + toll
    return earlier.maximum(later)
