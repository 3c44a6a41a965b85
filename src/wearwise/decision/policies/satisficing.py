"""Robust satisficing (Long, Sim and Zhou, 2023)."""

import math

import torch
from pydantic import NonNegativeFloat
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem

_FRAGILITIES = 32


@POLICIES.register("satisficing")
class Satisficing(Policy):
    """The slot whose cost stays within a target under the largest error in the prediction.

    The target is `1 + slack` times the least expected cost. A slot's fragility is the least
    `k >= 0` with `E[max over y' of cost(slot, y') - k |y' - y|] <= target`, and the least fragile
    slot is picked. The maximum does not depend on the prediction, so it is one table over a grid
    of `k`, between whose points the expectation is interpolated.
    """

    grid: Tensor
    worst: Tensor

    def __init__(self, problem: Problem, *, slack: NonNegativeFloat = 0.1) -> None:
        super().__init__(problem)
        self.slack = slack
        costs, prices = problem.slot_costs(problem.support).double(), problem.costs
        # Beyond the steepest step of any slot's cost, no shift of a life pays.
        steepest = max(float(costs.diff(dim=0).abs().max()) / problem.tick, 1e-9)
        spread = torch.logspace(-math.log10(len(costs)), 0, _FRAGILITIES).double() * steepest
        bends = torch.tensor([0, prices.wasted_life, prices.downtime]).clamp_max(steepest)
        grid = torch.cat([spread, bends]).unique()
        self.register_buffer("grid", grid.float(), persistent=False)
        worst = torch.stack([_worst(costs, k * problem.tick) for k in grid], dim=1)
        self.register_buffer("worst", worst.flatten(1).float(), persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        return self.fragility(pmf).argmin(-1)

    def fragility(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots); infinite where even the expected cost misses the target."""
        expected = (pmf @ self.worst.to(pmf.dtype)).unflatten(-1, (len(self.grid), -1))
        excess = expected - (1 + self.slack) * expected[..., -1:, :].amin(-1, keepdim=True)
        missed = (excess > 0).sum(-2, keepdim=True)
        low, high = (missed - 1).clamp_min(0), missed.clamp_max(len(self.grid) - 1)
        above, below = excess.gather(-2, low), excess.gather(-2, high)
        share = above / (above - below).clamp_min(1e-30)
        found = self.grid[low] + share.clamp(0, 1) * (self.grid[high] - self.grid[low])
        return found.masked_fill(missed == len(self.grid), torch.inf).squeeze(-2)


def _worst(costs: Tensor, price: Tensor) -> Tensor:
    """(bins, slots) the most that a life can be made to cost, at a `price` for each bin moved."""
    toll = price * torch.arange(len(costs)).unsqueeze(-1)
    earlier = (costs + toll).cummax(0).values - toll
    later = (costs - toll).flip(0).cummax(0).values.flip(0) + toll
    return earlier.maximum(later)
