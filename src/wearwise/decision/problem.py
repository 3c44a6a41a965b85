"""What each maintenance slot costs."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from wearwise.costs import Costs
from wearwise.models.heads import Head
from wearwise.timescale import PAPER_HORIZON, Timescale


class Problem(nn.Module):
    """The choice of one slot for a unit whose remaining life falls in one of `bins` bins.

    Attributes:
        slots: (slots) time from now to each slot, increasing.
        support: (bins) the remaining life that each bin stands for.
        interval: the time between two inspections; by default between the first two slots.
        step: the time between two rows; by default the width of a bin.
        needs: (slots) the least remaining life for which each slot is in time. In the paper that is
            the slot itself. In service (`running`) the row of a failure is already too late, but
            for the first slot, which cannot be bettered, and the last, which means "not due".
    """

    slots: Tensor
    needs: Tensor
    support: Tensor

    def __init__(
        self,
        costs: Costs,
        slots: Sequence[float],
        horizon: float = PAPER_HORIZON,
        bins: int = PAPER_HORIZON,
        interval: float | None = None,
        step: float | None = None,
        running: bool = False,
    ) -> None:
        super().__init__()
        self.costs, self.tick = costs, horizon / bins
        self.interval = interval or (slots[1] - slots[0] if len(slots) > 1 else self.tick)
        self.step = step or self.tick
        support = torch.arange(bins, dtype=torch.float64) * (horizon / bins)
        self.register_buffer("slots", torch.tensor(slots, dtype=torch.float32), persistent=False)
        self.register_buffer("support", support.float(), persistent=False)
        needs = self.slots.clone()
        # Only where a bin is one row. A wider bin mostly holds lives that outlast its first row.
        if running and self.tick < 1.5 * self.step:
            needs[1:-1] += self.step / 2
        self.register_buffer("needs", needs, persistent=False)

    @classmethod
    def of(cls, costs: Costs, timescale: Timescale, running: bool = False) -> "Problem":
        times = (timescale.horizon, timescale.bins, timescale.interval, timescale.step)
        return cls(costs, timescale.slots, *times, running)

    def timescale(self) -> Timescale:
        """The timescale whose bins and slots are this problem's."""
        bins, slots = len(self.support), tuple(self.slots.tolist())
        usual = Timescale.derive(bins * self.tick, self.tick, slots)
        cap = math.ceil(round(usual.cap / self.tick, 6)) * self.tick
        inspection = max(1, round(self.interval / self.tick))
        return Timescale(self.tick, 1, bins, usual.window, slots, cap, inspection)

    def slot_costs(self, rul: Tensor) -> Tensor:
        """(...) remaining life -> (..., slots) what each slot would cost."""
        spare = rul.unsqueeze(-1) - self.slots
        planned = self.costs.preventive + self.costs.wasted_life * spare
        failed = self.costs.corrective - self.costs.downtime * spare
        return torch.where(rul.unsqueeze(-1) >= self.needs, planned, failed)

    def expected_costs(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots) the mean cost of each slot."""
        return pmf @ self.slot_costs(self.support).to(pmf.dtype)

    def failure_risks(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., slots) the probability of failing before each slot."""
        return pmf @ (self.support.unsqueeze(-1) < self.needs).to(pmf.dtype)

    def life_left(self, pmf: Tensor, cap: float) -> Tensor:
        """(..., bins) -> (...) the mean remaining life, where none counts as longer than `cap`."""
        return pmf @ self.support.clamp_max(cap).to(pmf.dtype)

    def interval_risks(self, pmf: Tensor, times: Tensor, span: float | None = None) -> Tensor:
        """(..., bins) -> (..., times) the chance that a unit which runs at each time fails within
        `span` after it, by default an inspection interval.

        `pmf` may end early, with a last bin that lies beyond those spans and holds all later lives.
        """
        alive = self._beyond(times)[: pmf.shape[-1]]
        fails = alive - self._beyond(times + (span or self.interval))[: pmf.shape[-1]]
        fails[-1] = 0  # The last bin may hold lives of any length.
        # A unit that cannot reach a time at all is certain to fail there.
        return (pmf @ fails.to(pmf.dtype) + 1e-24) / (pmf @ alive.to(pmf.dtype) + 1e-24)

    def next_risk(self, pmf: Tensor, span: float | None = None) -> Tensor:
        """(..., bins) -> (...) the chance that a running unit fails before the next inspection."""
        return self.interval_risks(pmf, self.slots.new_zeros(1), span).squeeze(-1)

    def next_risk_of(self, head: Head, theta: Tensor, span: float | None = None) -> Tensor:
        """(..., parameters) -> (...) `next_risk`, from only the bins that it depends on."""
        needed = math.ceil(((span or self.interval) + self.step) / self.tick) + 1
        return self.next_risk(head.first_bins(theta, min(needed, len(self.support))), span)

    def _beyond(self, times: Tensor) -> Tensor:
        """(bins, times) the share of each bin's lives that are longer than each time."""
        share = (self.support.unsqueeze(-1) + (self.tick - self.step) - times) / self.tick
        return share.round(decimals=4).clamp(0, 1)


def chosen_cost(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """(..., slots) costs and (...) slot indices -> (...) the cost of each choice."""
    return slot_costs.gather(-1, choice.unsqueeze(-1)).squeeze(-1)


def regret(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """Cost of the chosen slot above the best slot in hindsight."""
    return chosen_cost(slot_costs, choice) - slot_costs.amin(-1)
