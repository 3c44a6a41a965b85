"""The cost of a decision as a differentiable loss (arXiv:2506.19698, section 4)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.decision.policies import Policy
from wearwise.decision.problem import chosen_cost
from wearwise.models.heads import Head

# Maps theta to its costs and, if the second argument asks for it, their smoothed gradient.
Evaluation = Callable[[Tensor, bool], tuple[Tensor, Tensor | None]]


class PerturbedCost(torch.autograd.Function):
    """Forward, the cost of a decision. Backward, the gradient of its smoothed cost."""

    @staticmethod
    def forward(ctx: Any, theta: Tensor, evaluate: Evaluation) -> Tensor:
        # Autocast reaches in here, and half precision would move the decisions themselves.
        with torch.autocast("cuda" if theta.is_cuda else "cpu", enabled=False):
            theta = theta.to(torch.promote_types(theta.dtype, torch.float32))
            cost, gradient = evaluate(theta.detach(), ctx.needs_input_grad[0])
        ctx.save_for_backward(gradient)
        return cost

    @staticmethod
    def backward(ctx: Any, *grad_outputs: Tensor) -> tuple[Tensor, None]:
        (gradient,) = ctx.saved_tensors
        return with_axes_of(grad_outputs[0], gradient) * gradient, None


def with_axes_of(values: Tensor, other: Tensor) -> Tensor:
    """`values` with trailing axes of length 1, until it has as many axes as `other`."""
    return values[(..., *[None] * (other.dim() - values.dim()))]


def perturbed_cost(theta: Tensor, evaluate: Evaluation) -> Tensor:
    """Apply the autograd Function. Where no gradient is wanted, none is estimated."""
    return PerturbedCost.apply(theta if torch.is_grad_enabled() else theta.detach(), evaluate)


class Estimator(nn.Module):
    """A loss whose gradient is that of `E[cost(policy(theta + Sigma eta))]`, eta standard normal.

    It takes a cost for each decision, not a label, so a censored unit can bring expected costs.
    A subclass implements `gradient`, and `@ESTIMATORS.register("name")` gives it a name.

    Args:
        head: turns theta into a distribution of life.
        policy: turns that distribution into a decision.

    >>> from wearwise.decision.estimators import ESTIMATORS
    >>> from wearwise.decision.policies.cso import Cso
    >>> from wearwise.decision.problem import Problem
    >>> from wearwise.models.heads.weibull import Weibull
    >>> problem, sigma, generators = Problem(), torch.eye(2), [torch.Generator()]
    >>> loss = ESTIMATORS.build({"name": "monte_carlo"}, Weibull(), Cso(problem), sigma, generators)
    >>> theta = torch.tensor([[100.0, 15.0]])  # (batch, parameters)
    >>> loss(theta, problem.slot_costs(torch.tensor([95.0])))  # (batch)
    tensor([65.])
    """

    def __init__(self, head: Head, policy: Policy) -> None:
        super().__init__()
        self.head = head
        self.policy = policy

    def forward(self, theta: Tensor, slot_costs: Tensor) -> Tensor:
        """(..., parameters) and (..., decisions) -> (...) costs. In a block, seeds come first."""
        return perturbed_cost(theta, partial(self._evaluate, slot_costs))

    def _evaluate(
        self, slot_costs: Tensor, theta: Tensor, with_gradient: bool
    ) -> tuple[Tensor, Tensor | None]:
        slot_costs = slot_costs.to(theta.dtype).expand(*theta.shape[:-1], -1)
        cost = chosen_cost(slot_costs, self.choose(theta))
        if not with_gradient:
            return cost, None
        excess = self.policy.problem.bar(slot_costs - cost.unsqueeze(-1), 0)
        seeds = len(theta) if theta.dim() > 2 else 1
        rows = (part.reshape(seeds, -1, part.shape[-1]) for part in (theta, excess))
        return cost, self.gradient(*rows).reshape(theta.shape)

    def choose(self, theta: Tensor) -> Tensor:
        """(..., parameters) -> (...) index of the decision that the policy picks."""
        return self.policy(self.head.rough_pmf(theta))

    def gradient(self, theta: Tensor, excess: Tensor) -> Tensor:
        """(seeds, batch, parameters) the gradient of each smoothed cost.

        Args:
            excess: (seeds, batch, decisions) each cost above that of the choice without noise.
                Any other baseline gives the same mean, with more variance if it is sampled.
        """
        raise NotImplementedError
