"""Conditional value at risk (CVaR): aversion to the costliest outcomes."""

import math
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor
from torch.nn.functional import pad

from wearwise.decision.policies import POLICIES, Policy, by_rows
from wearwise.decision.problem import Problem


@POLICIES.register("cvar")
class Cvar(Policy):
    """The decision whose worst `1 - level` of outcomes cost least on average; the earlier of a tie.

    Each decision's bins are sorted by cost, the dearest first, and cut into blocks. A matrix
    product gives the probability before each block, so only the tail's last block is searched.

    Attributes:
        order, costs: (decisions x blocks, size) each block's bins, and their costs.
        before, costs_before: (bins, decisions x blocks) whether a bin comes before each block, and
            that times its cost.
    """

    order: Tensor
    costs: Tensor
    before: Tensor
    costs_before: Tensor

    def __init__(
        self, problem: Problem, *, level: Annotated[float, Field(ge=0, lt=1)] = 0.9
    ) -> None:
        super().__init__(problem)
        self.tail = 1 - level
        table = problem.cost_table()
        bins = len(table)
        size = 2 * math.isqrt(bins)
        costs, order = table.T.sort(descending=True, stable=True)
        starts = torch.arange(0, bins, size, device=table.device)
        before = order.argsort().T.unsqueeze(-1) < starts
        # The last block is filled up with a further bin, which has no probability.
        buffers = {
            "order": pad(order, (0, -bins % size), value=bins).reshape(-1, size),
            "costs": pad(costs, (0, -bins % size), mode="replicate").reshape(-1, size),
            "before": before.flatten(1).to(table.dtype),
            "costs_before": (before * table.unsqueeze(-1)).flatten(1),
        }
        for name, buffer in buffers.items():
            self.register_buffer(name, buffer, persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        return self.risk(pmf).argmin(-1)

    def risk(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., decisions) the CVaR of each one's cost."""
        numbers = len(self.problem.min_life) * self.order.shape[1]
        return self.problem.bar(by_rows(self._risk, pmf, numbers))

    def _risk(self, pmf: Tensor) -> Tensor:
        decisions = len(self.problem.min_life)
        shape = (len(pmf), decisions, -1)
        mass_before = pmf @ self.before.to(pmf.dtype)
        firsts = torch.arange(0, len(self.order), len(self.order) // decisions, device=pmf.device)
        # (rows, decisions) the block in which the tail ends.
        block = firsts + (mass_before.view(shape)[..., 1:] < self.tail).sum(-1)
        mass_before = mass_before.gather(1, block)
        cost_before = (pmf @ self.costs_before.to(pmf.dtype)).gather(1, block)

        order, costs = (part.index_select(0, block.flatten()) for part in (self.order, self.costs))
        mass = pad(pmf, (0, 1)).gather(1, order.view(len(pmf), -1)).view(shape)
        costs = costs.view(shape).to(pmf.dtype)
        # The value at risk is the cost of the outcome that fills the tail.
        fills = (mass.cumsum(-1) < (self.tail - mass_before).unsqueeze(-1)).sum(-1, keepdim=True)
        at_risk = costs.gather(-1, fills.clamp_max(costs.shape[-1] - 1))
        within = ((costs - at_risk).clamp_min_(0) * mass).sum(-1)
        at_risk = at_risk.squeeze(-1)
        return at_risk + (cost_before - at_risk * mass_before + within) / self.tail
