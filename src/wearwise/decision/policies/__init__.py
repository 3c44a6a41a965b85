"""Policies: rules that pick a slot from a distribution of remaining life."""

from torch import Tensor, nn

from wearwise.decision.problem import Problem
from wearwise.registry import Registry


class Policy(nn.Module):
    """Built as `cls(problem, **options)`. Tensors are buffers, so that they follow the device."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem

    def forward(self, pmf: Tensor) -> Tensor:
        """(..., bins) probabilities -> (...) index of the chosen slot."""
        raise NotImplementedError


POLICIES: Registry[Policy] = Registry("policy", __name__)
