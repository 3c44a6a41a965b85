"""Policies: rules that pick a decision from a distribution of remaining life."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.registry import Registry

# The most numbers that a policy works on at once, on a CPU and on a GPU.
_CPU_NUMBERS, _GPU_NUMBERS = 2**21, 2**28


class UnsuitablePolicyError(WearwiseError):
    """The policy has no meaning for the problem. A job then leaves it out."""


class Policy(nn.Module):
    """A way to pick a decision, built as `cls(problem, **options)`.

    A subclass implements `forward`, and registers its tensors as buffers, so that they follow the
    device. `@POLICIES.register("name")` gives it a name.

    >>> from wearwise.decision.policies import POLICIES
    >>> policy = POLICIES.build({"name": "quantile", "alpha": 0.1}, Problem(slots=[0, 10, 20]))
    >>> policy(torch.full((1, 150), 1 / 150))  # (batch, bins) -> (batch) the index of a slot
    tensor([1])

    Args:
        problem: the decisions to pick from, and their costs.

    Attributes:
        books_every_unit: if not, the last slot is no booking, and takes no capacity.
        acts_on_risk: it replaces a unit whose risk reaches a limit, at whichever inspection that
            is. Such a policy is trained and judged on whole lives, not on single slots.
        fixed_limit: the risk at which such a policy replaces; None if a run is to tune it.
            Other policies leave it at 1, since they score their chosen slot as 1.
    """

    books_every_unit = True
    acts_on_risk = False
    fixed_limit: float | None = 1.0

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem

    def forward(self, pmf: Tensor) -> Tensor:
        """(..., bins) probabilities -> (...) index of the chosen decision."""
        raise NotImplementedError

    def choose_at(self, pmf: Tensor, limit: Tensor | float | None) -> Tensor:
        """The chosen slot under one limit, or (..., 1) of them. Most policies have no limit."""
        return self(pmf)

    def lateness(self, pmf: Tensor) -> Tensor:
        """(...) a smooth measure that the chosen slot rises with, to aim `importance`'s draws.

        By default, the log odds of living to the slot after the chosen one.
        """
        following = (self(pmf.detach()) + 1).clamp_max(len(self.problem.min_life) - 1)
        fails = self.problem.support < self.problem.min_life[following].unsqueeze(-1)
        before, after = ((pmf * part).sum(-1).clamp_min(1e-30) for part in (fails, ~fails))
        return after.log() - before.log()

    def accepts(self, pmf: Tensor, choice: Tensor) -> Tensor | None:
        """(...) the latest slot within the policy's limit on risk; None if it has no such limit.

        Args:
            pmf: (..., bins) the probabilities that a plan states.
            choice: (...) the slot that was picked, perhaps from others.
        """
        return None


def by_rows(function: Callable[[Tensor], Tensor], pmf: Tensor, numbers: int) -> Tensor:
    """Apply a function of (rows, bins) to a (..., bins) `pmf`, in chunks that bound the memory.

    Args:
        numbers: how many the function holds in memory for each row.
    """
    size = max(1, (_CPU_NUMBERS if pmf.is_cpu else _GPU_NUMBERS) // numbers)
    rows = pmf.reshape(-1, pmf.shape[-1])
    found = function(rows) if len(rows) <= size else torch.cat([*map(function, rows.split(size))])
    return found.view((*pmf.shape[:-1], *found.shape[1:]))


POLICIES: Registry[Policy] = Registry("policy", __name__)
