"""Policies: rules that pick a slot from a distribution of remaining life."""

from torch import Tensor, nn

from wearwise.decision.problem import Problem
from wearwise.registry import Registry


class Policy(nn.Module):
    """Built as `cls(problem, **options)`. Tensors are buffers, so that they follow the device.

    Attributes:
        books_every_unit: if not, the last slot is no booking, and takes no capacity.
    """

    books_every_unit = True

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem

    def forward(self, pmf: Tensor) -> Tensor:
        """(..., bins) probabilities -> (...) index of the chosen slot."""
        raise NotImplementedError

    def accepts(self, pmf: Tensor, choice: Tensor) -> Tensor | None:
        """(...) the latest slot within the policy's limit on risk; None if it has no such limit.

        Args:
            pmf: (..., bins) the probabilities that a plan states.
            choice: (...) the slot that was picked, perhaps from others.
        """
        return None


POLICIES: Registry[Policy] = Registry("policy", __name__)
