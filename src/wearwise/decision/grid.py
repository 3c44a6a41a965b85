"""The perturbation gradient for many decisions: solve once on a grid, and look each draw up."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import threshold

from wearwise.decision.estimators import ESTIMATORS, Draws, Nodes
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.decision.policies import Policy
from wearwise.decision.solutions import solved_once
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head

# An axis starts as the head's parameter at this many raw outputs.
_OUTPUTS = 768
# Its points are rounded to multiples of this share of the noise's standard deviation.
_FINEST = 1 / 8
# It is extended by these standard deviations at each end, since noise can leave the head's range.
_MARGINS = (0.25, 0.5, 1, 2, 4)


@ESTIMATORS.register("grid")
class GridLookup(MonteCarlo):
    """`monte_carlo`, where a draw gets the decision of the nearest point of a grid.

    It takes any policy and problem, and any head of two parameters.
    """

    choices: Tensor
    row_edges: Tensor
    column_edges: Tensor
    cpu_chunk = gpu_chunk = 2**17

    def __init__(self, *args: Any, samples: Draws = 1000, nodes: Nodes = 33) -> None:
        super().__init__(*args, samples=samples)
        head = self.head
        if len(head.names) != 2:
            raise WearwiseError(
                f"estimator: grid needs a head of two parameters, and this one has "
                f"{len(head.names)}. Choose monte_carlo or importance."
            )
        # The tangent reaches far, and puts most points near 0, where most raw outputs lie.
        outputs = ((torch.arange(_OUTPUTS) + 0.5) / _OUTPUTS - 0.5).mul(math.pi).tan()
        reached = head(outputs.to(head.midpoints).unsqueeze(-1).expand(-1, 2)).detach().cpu()
        rows, columns = map(_axis, reached.unbind(-1), self.sigma.norm(dim=1).tolist())
        buffers = {
            "choices": solved_once(_solve, head, self.policy, rows, columns),
            "row_edges": (rows[1:] + rows[:-1]) / 2,
            "column_edges": (columns[1:] + columns[:-1]) / 2,
        }
        for name, buffer in buffers.items():
            self.register_buffer(name, buffer.to(head.midpoints.device), persistent=False)

    def choose_for_draws(self, draws: Tensor) -> Tensor:
        first, second = draws.movedim(-1, 0).contiguous()
        row = torch.bucketize(first, self.row_edges.to(draws.dtype))
        column = torch.bucketize(second, self.column_edges.to(draws.dtype))
        return self.choices.take(row * self.choices.shape[1] + column)


def _axis(reached: Tensor, deviation: float) -> Tensor:
    """The increasing points of one axis, from the values that the head gives that parameter."""
    spacing = _FINEST * deviation
    margins = deviation * reached.new_tensor(_MARGINS)
    points = (reached[reached.isfinite()] / spacing).round().unique() * spacing
    return torch.cat([points[0] - margins.flip(0), points, points[-1] + margins])


def _solve(head: Head, policy: Policy, rows: Tensor, columns: Tensor) -> Tensor:
    """(rows, columns) the policy's decision at each point."""
    points = torch.cartesian_prod(rows, columns)
    # Arithmetic on subnormal numbers is slow, so the smallest probabilities become 0.
    pmfs = (threshold(head.rough_pmf(part), 1e-30, 0) for part in points.split(2048))
    choices = [policy(pmf) for pmf in pmfs]
    return torch.cat(choices).view(len(rows), len(columns))
