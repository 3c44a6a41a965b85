"""What each maintenance slot costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from wearwise.timescale import PAPER_HORIZON


@dataclass(frozen=True)
class Costs:
    """Money for a planned and an unplanned replacement, and for each unit of time lost."""

    preventive: float = 50
    corrective: float = 200
    wasted_life: float = 1
    downtime: float = 5


class Problem(nn.Module):
    """The choice of one slot for a unit whose remaining life falls in one of `bins` bins.

    Attributes:
        slots: (slots) time from now to each slot, increasing.
        support: (bins) the remaining life that each bin stands for.
    """

    slots: Tensor
    support: Tensor

    def __init__(
        self,
        costs: Costs,
        slots: Sequence[float],
        horizon: float = PAPER_HORIZON,
        bins: int = PAPER_HORIZON,
    ) -> None:
        super().__init__()
        self.costs = costs
        support = torch.arange(bins, dtype=torch.float64) * (horizon / bins)
        self.register_buffer("slots", torch.tensor(slots, dtype=torch.float32), persistent=False)
        self.register_buffer("support", support.float(), persistent=False)

    def slot_costs(self, rul: Tensor) -> Tensor:
        """(...) remaining life -> (..., slots) what each slot would cost."""
        spare = rul.unsqueeze(-1) - self.slots
        planned = self.costs.preventive + self.costs.wasted_life * spare
        return torch.where(spare >= 0, planned, self.costs.corrective - self.costs.downtime * spare)

    def expected_costs(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots) the mean cost of each slot."""
        return pmf @ self.slot_costs(self.support).to(pmf.dtype)

    def failure_risks(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots) the probability of failing before each slot."""
        return pmf @ (self.support.unsqueeze(-1) < self.slots).to(pmf.dtype)


def chosen_cost(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """(..., slots) costs and (...) slot indices -> (...) the cost of each choice."""
    return slot_costs.gather(-1, choice.unsqueeze(-1)).squeeze(-1)


def regret(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """Cost of the chosen slot above the best slot in hindsight."""
    return chosen_cost(slot_costs, choice) - slot_costs.amin(-1)
