"""The paper's estimator of the perturbation gradient."""

from collections.abc import Sequence

import torch
from torch import Tensor

from wearwise.decision.estimators import ESTIMATORS, Draws, Nodes
from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.models.heads import Head
from wearwise.seeding import has_a_stream_each


@ESTIMATORS.register("monte_carlo")
class MonteCarlo(Estimator):
    """`Sigma^-1 mean[(L(theta + Sigma eta) - L(theta)) eta]`, for any head, policy and Sigma.

    Args:
        sigma: (parameters, directions) the matrix that multiplies the noise.
        generators: one for each seed, on the device of `theta`.
        samples: the draws of the noise for each row.
        nodes: unused here. See `ESTIMATORS`.
    """

    sigma: Tensor
    inverse: Tensor
    # A seed's draws that are evaluated at once: a CPU wants them in its cache, a GPU few launches.
    cpu_chunk, gpu_chunk = 2048, 16384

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
        super().__init__(head, policy)
        self.generators = generators
        self.samples = samples
        self.register_buffer("sigma", sigma, persistent=False)
        square = sigma.shape[0] == sigma.shape[1]
        inverse = sigma.inverse() if square else sigma.pinverse()
        self.register_buffer("inverse", inverse, persistent=False)

    def gradient(self, theta: Tensor, excess: Tensor) -> Tensor:
        chunk = max(1, (self.cpu_chunk if theta.is_cpu else self.gpu_chunk) // theta.shape[1])
        if has_a_stream_each(theta, self.generators):
            seeds = zip(theta, excess, self.generators, strict=True)
            moments = torch.stack([self.moment(*seed, chunk) for seed in seeds])
        else:
            all_rows = (theta.flatten(0, 1), excess.flatten(0, 1))
            moments = self.moment(*all_rows, self.generators[0], chunk)
        return (moments @ self.inverse.to(theta.dtype)).view_as(theta)

    def moment(
        self, theta: Tensor, excess: Tensor, generator: torch.Generator, chunk: int
    ) -> Tensor:
        """(batch, directions) the mean of excess cost times noise, from `chunk` draws at a time."""
        batch = len(theta)
        directions = self.sigma.shape[1]
        total = theta.new_zeros(batch, directions)
        for start in range(0, self.samples, chunk):
            size = (batch, min(chunk, self.samples - start), directions)
            eta = theta.new_empty(size).normal_(generator=generator)
            total += (self.excess_at(theta, excess, eta).unsqueeze(-1) * eta).sum(1)
        return total / self.samples

    def excess_at(self, theta: Tensor, excess: Tensor, eta: Tensor) -> Tensor:
        """(batch, draws) the excess cost of the choice under each of (batch, draws, directions)."""
        draws = theta.unsqueeze(1) + eta @ self.sigma.T.to(theta.dtype)
        return excess.gather(1, self.choose_for_draws(draws))

    def choose_for_draws(self, draws: Tensor) -> Tensor:
        return self.choose(draws)
