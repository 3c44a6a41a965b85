"""Problems: a set of decisions, and what each costs for a given remaining life."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from wearwise.costs import Costs
from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.models.heads import Head
from wearwise.registry import Registry
from wearwise.timescale import PAPER_HORIZON, Timescale

PROBLEMS: Registry["Problem"] = Registry("problem", "wearwise.decision")
STANDARD = {"name": "slots"}
_PAPER_COSTS = Costs()
# A decision's parts become columns of the output, so they cannot have the other columns' names.
_TAKEN_NAMES = {
    *("seed", "framework", "policy", "component", "unit", "cycle", "note", "expected_cost"),
    *("rul", "rul_median", "rul_low", "rul_high", "failure_risk", "risk_next"),
}


@PROBLEMS.register("slots")
class Problem(nn.Module):
    """The choice of one slot for a unit whose remaining life falls in one of `bins` bins.

    For another cost, override `slot_costs`. For other decisions, call `set_decisions` too.
    `@PROBLEMS.register("name")` gives a subclass a name.

    >>> problem = Problem(Costs(preventive=50, corrective=200), slots=[0, 10, 20])
    >>> problem.slot_costs(torch.tensor([12.0]))  # (batch) -> (batch, slots). The last is too late.
    tensor([[ 62.,  52., 240.]])

    Args:
        costs: the prices of a replacement, a failure and lost time.
        slots: the time from now to each slot, increasing.
        horizon, bins: how far ahead life is predicted, and in how many equal bins.
        interval: the time between two inspections; by default between the first two slots.
        step: the time between two rows; by default the width of a bin.
        given_survival: a slot on the very row of the failure is too late. The first slot is exempt,
            since none is earlier, and so is the last, which means "not due".

    Attributes:
        support: (bins) the remaining life that each bin stands for.
        min_life: (decisions) the least remaining life for which each is in time. In the paper,
            that is the slot itself.
        has_slots: the decisions are the slots, whatever they cost.
    """

    decisions: Tensor
    _table: Tensor | None
    _barred: Tensor | None
    slots: Tensor
    min_life: Tensor
    support: Tensor

    def __init__(
        self,
        costs: Costs = _PAPER_COSTS,
        slots: Sequence[float] = range(0, 126, 5),
        horizon: float = PAPER_HORIZON,
        bins: int = PAPER_HORIZON,
        interval: float | None = None,
        step: float | None = None,
        given_survival: bool = False,
    ) -> None:
        super().__init__()
        self.costs = costs
        self.tick = horizon / bins
        self.interval = interval or (slots[1] - slots[0] if len(slots) > 1 else self.tick)
        self.step = step or self.tick
        support = torch.arange(bins, dtype=torch.float64) * (horizon / bins)
        self.register_buffer("slots", torch.tensor(slots, dtype=torch.float32), persistent=False)
        self.register_buffer("support", support.float(), persistent=False)
        min_life = self.slots.clone()
        # Only where a bin is one row. A wider bin mostly holds lives that outlast its first row.
        if given_survival and self.tick < 1.5 * self.step:
            min_life[1:-1] += self.step / 2
        self.set_decisions(min_life, slot=slots)
        self.has_slots = True

    @classmethod
    def of(cls, costs: Costs, timescale: Timescale, given_survival: bool = False) -> "Problem":
        times = (timescale.horizon, timescale.bins, timescale.interval, timescale.step)
        return cls(costs, timescale.slots, *times, given_survival)

    def set_decisions(self, min_life: Tensor, **parts: Tensor | Sequence[float]) -> None:
        """Put other decisions in place of the slots.

        Args:
            min_life: (decisions) the least remaining life with which each avoids a failure.
            parts: (decisions) the value of each named part. They become columns of the output.
        """
        values = {name: _as_written(part) for name, part in parts.items()}
        shapes = {name: part.shape for name, part in values.items()}
        if not parts or min_life.dim() != 1 or set(shapes.values()) != {min_life.shape}:
            raise WearwiseError(
                f"problem: min_life and each part should be (decisions), but min_life is "
                f"{tuple(min_life.shape)} and the parts are {shapes}."
            )
        if taken := _TAKEN_NAMES & set(parts):
            raise WearwiseError(f"problem: {min(taken)!r} is a column already. Rename that part.")
        self._values = values
        self.has_slots = False
        table = torch.tensor(np.stack(list(values.values())), dtype=torch.float32)
        self.register_buffer("decisions", table, persistent=False)
        self.register_buffer("min_life", min_life.float(), persistent=False)
        self.register_buffer("_table", None, persistent=False)
        self.register_buffer("_barred", None, persistent=False)

    @property
    def parts(self) -> dict[str, Tensor]:
        """(decisions) the value of each part of a decision, by its name."""
        return dict(zip(self._values, self.decisions, strict=True))

    def columns(self, choice: Tensor) -> dict[str, Floats]:
        """(...) the parts of the chosen decisions, as columns of a table."""
        return {name: values[choice.cpu().numpy()] for name, values in self._values.items()}

    @property
    def is_standard(self) -> bool:
        """Whether this is the paper's problem, whose `costs` also price a unit's whole life."""
        return self.has_slots and type(self).slot_costs is Problem.slot_costs

    def timescale(self) -> Timescale:
        """The timescale whose bins and slots are this problem's."""
        bins = len(self.support)
        slots = tuple(self.slots.tolist())
        usual = Timescale.derive(bins * self.tick, self.tick, slots)
        cap = math.ceil(round(usual.cap / self.tick, 6)) * self.tick
        inspection = max(1, round(self.interval / self.tick))
        return Timescale(self.tick, 1, bins, usual.window, slots, cap, inspection)

    def slot_costs(self, rul: Tensor) -> Tensor:
        """(...) remaining life -> (..., decisions) what each would cost.

        A decision whose cost is infinite for any life is not allowed.
        """
        spare = rul.unsqueeze(-1) - self.slots
        planned = self.costs.preventive + self.costs.wasted_life * spare
        failed = self.costs.corrective - self.costs.downtime * spare
        return torch.where(rul.unsqueeze(-1) >= self.min_life, planned, failed)

    def cost_table(self) -> Tensor:
        """(bins, decisions) `slot_costs` of the support, checked once.

        It is finite: a decision that is not allowed costs more there than any other.
        """
        if self._table is None:
            costs = _checked_costs(self)
            barred = costs.isinf().any(0)
            highest = costs[:, ~barred].max()
            table = torch.where(barred, highest + highest.abs() + 1, costs)
            self.register_buffer("_table", table, persistent=False)
            self.register_buffer("_barred", barred if barred.any() else None, persistent=False)
        assert self._table is not None
        return self._table

    def bar(self, values: Tensor, fill: float = torch.inf) -> Tensor:
        """(..., decisions) `values`, with `fill` for the decisions that are not allowed."""
        self.cost_table()
        return values if self._barred is None else values.masked_fill(self._barred, fill)

    def expected_costs(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., decisions) the mean cost of each."""
        return self.bar(pmf @ self.cost_table().to(pmf.dtype))

    def failure_risks(self, pmf: Tensor) -> Tensor:
        """(..., bins) -> (..., decisions) the probability that each comes too late."""
        return pmf @ (self.support.unsqueeze(-1) < self.min_life).to(pmf.dtype)

    def life_left(self, pmf: Tensor, cap: float) -> Tensor:
        """(..., bins) -> (...) the mean remaining life, where none counts as longer than `cap`."""
        return pmf @ self.support.clamp_max(cap).to(pmf.dtype)

    def interval_risks(self, pmf: Tensor, times: Tensor, span: float | None = None) -> Tensor:
        """(..., bins) -> (..., times) the discrete hazard `P(Y <= t + span | Y > t)` at each time.

        `span` is by default an inspection interval.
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


def make_problem(
    spec: Mapping[str, Any], costs: Costs, timescale: Timescale, given_survival: bool = False
) -> Problem:
    """The registered problem that `spec` names, with its costs checked."""
    times = (timescale.horizon, timescale.bins, timescale.interval, timescale.step)
    problem = PROBLEMS.build(spec, costs, timescale.slots, *times, given_survival)
    problem.cost_table()
    return problem


def _as_written(values: Tensor | Sequence[float]) -> Floats:
    """The values in float64, without the digits that float32 adds to a number such as 0.7."""
    array = values.cpu().numpy().astype(str) if isinstance(values, Tensor) else values
    return np.array(array, dtype=np.float64)


@torch.no_grad()
def _checked_costs(problem: Problem) -> Tensor:
    """(bins, decisions) the costs of the support. Lives within the bins are tried too."""
    name = f"problem: {type(problem).__name__}.slot_costs"
    support = problem.support
    for lives in (torch.stack([support, support + problem.tick / 2]), support):
        expected = (*lives.shape, len(problem.min_life))
        try:
            costs = problem.slot_costs(lives)
        except Exception as error:
            raise WearwiseError(
                f"{name} should take any shape, but failed on {tuple(lives.shape)}: {error}"
            ) from error
        if not isinstance(costs, Tensor) or costs.shape != expected:
            came = tuple(costs.shape) if isinstance(costs, Tensor) else f"a {type(costs).__name__}"
            raise WearwiseError(
                f"{name} should return a tensor of (..., decisions), here {expected}, but it "
                f"returned {came}. Decisions other than the slots need set_decisions."
            )
        wrong = (costs.isnan() | costs.isneginf()).nonzero()
        if len(wrong):
            *place, decision = wrong[0].tolist()
            raise WearwiseError(
                f"{name} is {float(costs[tuple(wrong[0])]):g} for decision {decision} at a life of "
                f"{float(lives[tuple(place)]):g}. A cost is a number, or inf if it is not allowed."
            )
    if costs.isinf().any(0).all():
        raise WearwiseError(f"{name} allows no decision: each is infinite for some life.")
    return costs.to(support.dtype)


def chosen_cost(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """(..., decisions) costs and (...) indices -> (...) the cost of each choice."""
    return slot_costs.expand(*choice.shape, -1).gather(-1, choice.unsqueeze(-1)).squeeze(-1)


def regret(slot_costs: Tensor, choice: Tensor) -> Tensor:
    """Cost of the chosen decision above the best one in hindsight."""
    return chosen_cost(slot_costs, choice) - slot_costs.amin(-1)
