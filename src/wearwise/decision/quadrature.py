"""The perturbation gradient without sampling."""

import logging
import math
from collections.abc import Sequence

import torch
from torch import Tensor

from wearwise.decision.boundaries import Boundaries, NotMonotoneError
from wearwise.decision.estimators import ESTIMATORS, Draws, Nodes
from wearwise.decision.grid import GridLookup
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.models.heads import Head
from wearwise.models.heads.weibull import Weibull

log = logging.getLogger(__name__)

# Windows integrated at once on a CPU, so that the work stays in its cache.
_CPU_CHUNK = 256


class Quadrature(Estimator):
    """Integrates the noise on the scale exactly, and that on the shape over an even grid.

    With boundaries `b_j`, cost steps `d_j` between neighbouring slots, a standard normal `e` and
    `u_j = (scale - b_j(shape + s2 e)) / s1`:

        d / dscale = E[sum_j d_j phi(u_j)] / s1
        d / dshape = E[e sum_j d_j Phi(u_j)] / s2

    >>> from wearwise.decision.policies.cso import Cso
    >>> from wearwise.decision.problem import Problem
    >>> problem = Problem()
    >>> loss = Quadrature(Weibull(), Cso(problem), sigma=(1.0, 1.0))
    >>> theta = torch.tensor([[100.0, 15.0]], requires_grad=True)  # (batch, [scale, shape])
    >>> loss(theta, problem.slot_costs(torch.tensor([95.0]))).sum().backward()
    >>> theta.grad.round()  # A longer or a surer life would book a later slot, and waste less.
    tensor([[-1., -1.]])

    Args:
        head: a single Weibull.
        policy: its slot must never fall as the scale grows.
        sigma: (s1, s2), the standard deviations of the noise on the scale and on the shape.
        nodes: the points of the grid over the shape's noise.

    Raises:
        NotMonotoneError: if boundaries do not describe the policy.
    """

    offsets: Tensor
    weights: Tensor

    def __init__(
        self, head: Weibull, policy: Policy, sigma: tuple[float, float], nodes: int = 33
    ) -> None:
        super().__init__(head, policy)
        self.boundaries = Boundaries(head, policy)
        self.sigma = sigma
        e = torch.linspace(-4, 4, nodes, device=head.midpoints.device)
        mass = (-e.square() / 2).softmax(0)
        # Phi = (1 + erf) / 2, and the constant integrates to nothing against e.
        weights = [mass / (math.sqrt(2 * math.pi) * sigma[0]), mass * e / (2 * sigma[1])]
        self.register_buffer("offsets", e * sigma[1], persistent=False)
        self.register_buffer("weights", torch.stack(weights), persistent=False)

    def gradient(self, theta: Tensor, excess: Tensor) -> Tensor:
        flat = theta.flatten(end_dim=-2).to(self.weights.dtype)
        steps = excess.diff(dim=-1).flatten(end_dim=-2).to(self.weights.dtype)
        size = _CPU_CHUNK if theta.is_cpu else len(flat)
        chunks = zip(flat.split(size), steps.split(size), strict=True)
        return torch.cat([self._integrate(*chunk) for chunk in chunks]).view_as(theta).to(theta)

    def _integrate(self, theta: Tensor, steps: Tensor) -> Tensor:
        scale, shape = theta.unbind(-1)
        u = self.boundaries(shape.unsqueeze(-1) + self.offsets).sub_(scale[:, None, None])
        # Beyond 4 both integrands are constant in float32, and exp() is slow where it underflows.
        u.mul_(-1 / (math.sqrt(2) * self.sigma[0])).clamp_(-4, 4)
        by_shape = self.weights[1].expand(len(u), 1, -1) @ u.erf()
        by_scale = self.weights[0].expand(len(u), 1, -1) @ u.square_().neg_().exp_()
        return (torch.cat([by_scale, by_shape], dim=1) * steps.unsqueeze(1)).sum(-1)


@ESTIMATORS.register("quadrature")
def quadrature_where_it_holds(
    head: Head,
    policy: Policy,
    sigma: Tensor,
    generators: Sequence[torch.Generator],
    *,
    nodes: Nodes = 33,
    samples: Draws = 1000,
) -> Estimator:
    """`Quadrature` where it holds; else `grid`, or for a head of more parameters `monte_carlo`."""
    if type(head) is not Weibull:
        reason = "the head is not a single Weibull"
    elif sigma[0, 1] != 0:
        reason = "Sigma is not diagonal"
    else:
        try:
            return Quadrature(head, policy, (float(sigma[0, 0]), float(sigma[1, 1])), nodes)
        except NotMonotoneError as error:
            reason = str(error)
    if len(head.names) == 2:
        log.info("Using grid in place of quadrature, since %s.", reason)
        return GridLookup(head, policy, sigma, generators, samples=samples)
    log.warning("Using monte_carlo, which is slower than quadrature, since %s.", reason)
    return MonteCarlo(head, policy, sigma, generators, samples=samples)
