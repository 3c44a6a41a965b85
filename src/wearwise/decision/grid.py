"""The perturbation gradient for many decisions: solve once on a grid, and look each draw up."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import threshold

from wearwise.decision.estimators import ESTIMATORS, Draws, Nodes
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.decision.policies import Policy
from wearwise.decision.solutions import solved_once
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head

# An axis starts from this many of the network's outputs. Its points are then thinned, until they
# are at least this share of the noise's standard deviation apart.
_OUTPUTS, _FINEST = 768, 1 / 8
# An axis goes on by these standard deviations, since noise can leave the range of the head.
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

    def __init__(
        self,
        head: Head,
        policy: Policy,
        sigma: Tensor,
        generators: Sequence[torch.Generator],
        *,
        samples: Draws = 1000,
        nodes: Nodes = 33,
    ) -> None:
        super().__init__(head, policy, sigma, generators, samples=samples)
        if len(head.names) != 2:
            raise WearwiseError(
                f"estimator: grid needs a head of two parameters, and this one has "
                f"{len(head.names)}. Choose monte_carlo or importance."
            )
        # The tangent reaches far, and puts most points near 0, where most raw outputs lie.
        outputs = ((torch.arange(_OUTPUTS) + 0.5) / _OUTPUTS - 0.5).mul(math.pi).tan()
        reached = head(outputs.to(head.midpoints).unsqueeze(-1).expand(-1, 2)).detach().cpu()
        rows, columns = map(_axis, reached.unbind(-1), sigma.norm(dim=1).tolist())
        buffers = {
            "choices": solved_once(_solve, head, policy, rows, columns),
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
    spacing, margins = _FINEST * deviation, deviation * reached.new_tensor(_MARGINS)
    points = (reached[reached.isfinite()] / spacing).round().unique() * spacing
    return torch.cat([points[0] - margins.flip(0), points, points[-1] + margins])


def _solve(head: Head, policy: Policy, rows: Tensor, columns: Tensor) -> Tensor:
    """(rows, columns) the policy's decision at each point."""
    points = torch.cartesian_prod(rows, columns)
    # Arithmetic on subnormal numbers is slow, so the smallest probabilities become 0.
    pmfs = (threshold(head.rough_pmf(part), 1e-30, 0) for part in points.split(2048))
    choices = [policy(pmf) for pmf in pmfs]
    return torch.cat(choices).view(len(rows), len(columns))
