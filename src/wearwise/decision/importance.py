"""The perturbation gradient by importance sampling, aimed where the policy changes its slot."""

import math
from functools import partial

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, normalize

from wearwise.decision.estimators import ESTIMATORS
from wearwise.decision.monte_carlo import MonteCarlo

# An eighth of the samples look for the boundaries, within these limits on their number.
_FEWEST_PROBES, _MOST_PROBES = 2, 32
_REACH = 3.5  # Of the probes, in standard deviations.
# A defensive mixture: this share of the draws is plain normal, so no weight exceeds 1 / this.
_PLAIN_SHARE = 0.6
_NEARLY_1 = 1 - 1e-7


@ESTIMATORS.register("importance")
class Importance(MonteCarlo):
    """`monte_carlo`'s expectation, without bias and with less variance, for any head and policy.

    A decision's cost is flat except where the policy changes slot, and those boundaries lie mostly
    across one direction of the noise: that in which the policy's `lateness` grows.

    - Along that direction, a few probes find where the cost changes. Stratified draws go there more
      often, and get importance weights.
    - Across it, draws come in antithetic pairs, whose noise cancels if both choose the same slot.

    A poor direction costs variance and no bias, since any noise can still be drawn. `samples`
    counts the probes too.
    """

    def moment(
        self, theta: Tensor, excess: Tensor, generator: torch.Generator, chunk: int
    ) -> Tensor:
        sigma = self.sigma.to(theta.dtype)
        probes = min(max(self.samples // 8, _FEWEST_PROBES), _MOST_PROBES)
        pairs = max(1, (self.samples - probes) // 2)
        direction = _unit_vectors(self._across_boundaries(theta) @ sigma).unsqueeze(1)
        excess_at = partial(self.excess_at, theta, excess)
        width = 2 * _REACH / probes
        centres = (torch.arange(probes, device=theta.device).to(theta) + 0.5) * width - _REACH
        found = excess_at(centres.unsqueeze(-1) * direction)
        along, weight = _draw(centres, width, found, pairs, generator)
        total = theta.new_zeros(len(theta), sigma.shape[1])
        size = max(1, chunk // 2)
        for part, weights in zip(along.split(size, 1), weight.split(size, 1), strict=True):
            noise = theta.new_empty(*part.shape, sigma.shape[1]).normal_(generator=generator)
            across = noise - (noise * direction).sum(-1, keepdim=True) * direction
            on_line = part.unsqueeze(-1) * direction
            eta = torch.cat([on_line + across, on_line - across], dim=1)
            total += ((excess_at(eta) * weights.repeat(1, 2)).unsqueeze(-1) * eta).sum(1)
        return total / (2 * pairs)

    @torch.enable_grad()
    def _across_boundaries(self, theta: Tensor) -> Tensor:
        """(batch, parameters) the direction in which the policy's slot moves fastest."""
        leaf = theta.detach().requires_grad_()
        lateness = self.policy.lateness(self.head.pmf(leaf))
        if not lateness.requires_grad:  # A histogram has no gradient.
            return torch.ones_like(theta)
        return torch.autograd.grad(lateness.sum(), leaf)[0]


def _unit_vectors(vectors: Tensor) -> Tensor:
    """(batch, parameters) each at length 1. One that has no direction is given the diagonal."""
    scaled = vectors / vectors.abs().amax(-1, keepdim=True)
    return normalize(scaled.nan_to_num(1), dim=-1)


def _draw(
    centres: Tensor, width: float, found: Tensor, count: int, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """(batch, count) stratified draws, and the weights that make them those of a standard normal.

    The line is cut into a cell around each centre. Within a cell, draws are normal. A cell's chance
    grows with the size of what it adds to the gradient, by the (batch, cells) costs `found` there.
    """
    inner = torch.erf((centres[1:] - width / 2) / math.sqrt(2))
    edges = torch.cat([-inner.new_ones(1), inner, inner.new_ones(1)])
    normal = edges.diff() / 2
    # A boundary may lie anywhere between two probes, so a cell also counts its neighbours' costs.
    nearby = max_pool1d(found.abs().unsqueeze(1), 3, 1, 1).squeeze(1)
    wanted = normalize(normal * (nearby * (centres.abs() + width) + 1e-6), p=1, dim=-1)
    chance = _PLAIN_SHARE * normal + (1 - _PLAIN_SHARE) * wanted

    # Inverse transform sampling, with one uniform draw in each of `count` equal strata.
    levels = found.new_empty(len(found), count).uniform_(generator=generator)
    levels = (levels + torch.arange(count, device=found.device)) / count
    ends = chance.cumsum(-1)
    cell = torch.searchsorted(ends, levels).clamp_max(len(centres) - 1)
    weight = (normal / chance).gather(1, cell)
    level = edges[cell + 1] - 2 * (ends.gather(1, cell) - levels) * weight
    return math.sqrt(2) * level.clamp(-_NEARLY_1, _NEARLY_1).erfinv(), weight
