"""Aversion to the costliest outcomes."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor
from torch.nn.functional import pad

from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem


@POLICIES.register("cvar")
class Cvar(Policy):
    """The slot whose worst `1 - level` of outcomes cost least on average; the earlier of a tie.

    A slot's m costliest bins are always some of the shortest lives (failures) and some of the
    longest (wasted life). So their probability and cost come from running sums, and the m that
    fills the tail from a binary search: slots x log(bins) work, where a sort takes slots x bins.
    """

    threshold: Tensor
    failures: Tensor

    def __init__(
        self, problem: Problem, *, level: Annotated[float, Field(ge=0, lt=1)] = 0.9
    ) -> None:
        super().__init__(problem)
        self.tail = 1 - level
        costs, order = problem.slot_costs(problem.support).sort(dim=0, descending=True, stable=True)
        failed = (problem.support[order] < problem.needs).long()
        # Row m: each slot's next costliest outcome, and the failures among the m before it.
        self.register_buffer("threshold", costs, persistent=False)
        self.register_buffer("failures", failed.cumsum(0) - failed, persistent=False)

    def forward(self, pmf: Tensor) -> Tensor:
        return self.risk(pmf).argmin(-1)

    def risk(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots) the CVaR of each slot's cost."""
        flat = pmf.flatten(end_dim=-2) if pmf.dim() > 1 else pmf.unsqueeze(0)
        slots, costs, bins = self.problem.slots, self.problem.costs, pmf.shape[-1]
        short, long = _running_sums(flat)
        count = flat.new_zeros(len(flat), len(slots), dtype=torch.long)
        for power in reversed(range((bins - 1).bit_length())):
            trial = (count + 2**power).clamp_max(bins - 1)
            failures = self.failures.gather(0, trial)
            mass = short.gather(1, failures) + long.gather(1, trial - failures)
            count = torch.where(mass < self.tail, trial, count)

        failures, threshold = self.failures.gather(0, count), self.threshold.gather(0, count)
        short_life, long_life = _running_sums(flat * self.problem.support)
        excess = (
            short.gather(1, failures) * (costs.corrective + costs.downtime * slots - threshold)
            - short_life.gather(1, failures) * costs.downtime
            + long.gather(1, count - failures)
            * (costs.preventive - costs.wasted_life * slots - threshold)
            + long_life.gather(1, count - failures) * costs.wasted_life
        )
        return (threshold + excess / self.tail).reshape(*pmf.shape[:-1], len(slots))


def _running_sums(values: Tensor) -> tuple[Tensor, Tensor]:
    """Sums of the first n and of the last n columns, for n from 0."""
    return pad(values.cumsum(1), (1, 0)), pad(values.flip(1).cumsum(1), (1, 0))
