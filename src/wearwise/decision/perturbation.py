"""The cost of a decision as a differentiable loss (arXiv:2506.19698, section 4)."""

from typing import Any

import torch
from torch import Tensor, nn

from wearwise.decision.policies import Policy
from wearwise.decision.problem import chosen_cost
from wearwise.models.heads import Head


class PerturbedCost(torch.autograd.Function):
    """Forward, the cost of the policy's choice. Backward, the gradient of its smoothed cost."""

    @staticmethod
    def forward(ctx: Any, theta: Tensor, slot_costs: Tensor, estimator: "Estimator") -> Tensor:
        # Autocast reaches in here, and half precision would move the decisions themselves.
        with torch.autocast("cuda" if theta.is_cuda else "cpu", enabled=False):
            theta = theta.to(torch.promote_types(theta.dtype, torch.float32))
            slot_costs = slot_costs.to(theta.dtype)
            cost = chosen_cost(slot_costs, estimator.choose(theta))
            if ctx.needs_input_grad[0]:
                ctx.save_for_backward(estimator.gradient(theta, slot_costs - cost.unsqueeze(-1)))
            return cost

    @staticmethod
    def backward(ctx: Any, *grad_outputs: Tensor) -> tuple[Tensor, None, None]:
        return grad_outputs[0].unsqueeze(-1) * ctx.saved_tensors[0], None, None


class Estimator(nn.Module):
    """A loss whose gradient is that of `E[cost(policy(theta + Sigma eta))]`, eta standard normal.

    It takes a cost for each slot, not a label, so that a censored unit can bring expected costs.
    """

    def __init__(self, head: Head, policy: Policy) -> None:
        super().__init__()
        self.head = head
        self.policy = policy

    def forward(self, theta: Tensor, slot_costs: Tensor) -> Tensor:
        """(seeds, batch, parameters) and (seeds, batch, slots) -> (seeds, batch) costs."""
        return PerturbedCost.apply(
            theta if torch.is_grad_enabled() else theta.detach(), slot_costs, self
        )

    def choose(self, theta: Tensor) -> Tensor:
        """(..., parameters) -> (...) index of the slot that the policy picks."""
        return self.policy(self.head.rough_pmf(theta))

    def gradient(self, theta: Tensor, excess: Tensor) -> Tensor:
        """(seeds, batch, parameters) the gradient of each smoothed cost.

        Args:
            excess: (seeds, batch, slots) each slot's cost above that of the choice without noise.
                Any other baseline gives the same mean, with more variance if it is sampled.
        """
        raise NotImplementedError
