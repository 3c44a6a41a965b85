"""The paper's estimator of the perturbation gradient."""

from collections.abc import Sequence

import torch
from torch import Tensor

from wearwise.decision.estimators import ESTIMATORS, Draws, Nodes
from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.models.heads import Head

# Distributions evaluated at once: a CPU wants them in its cache, a GPU wants few launches.
_CPU_CHUNK, _GPU_CHUNK = 2048, 131072


@ESTIMATORS.register("monte_carlo")
class MonteCarlo(Estimator):
    """`Sigma^-1 mean[(L(theta + Sigma eta) - L(theta)) eta]`, for any head, policy and Sigma.

    Args:
        sigma: (parameters, parameters) the matrix that multiplies the noise.
        generators: one for each seed, on the device of `theta`.
    """

    sigma: Tensor
    inverse: Tensor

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
        self.register_buffer("inverse", sigma.inverse(), persistent=False)

    def gradient(self, theta: Tensor, excess: Tensor) -> Tensor:
        seeds = zip(theta, excess, self.generators, strict=True)
        return torch.stack([self.moment(*seed) for seed in seeds]) @ self.inverse.to(theta.dtype)

    def moment(self, theta: Tensor, excess: Tensor, generator: torch.Generator) -> Tensor:
        """(batch, parameters) the mean of excess cost times noise, for one seed."""
        (batch, parameters), chunk = theta.shape, self.chunk(theta)
        total = torch.zeros_like(theta)
        for start in range(0, self.samples, chunk):
            size = (batch, min(chunk, self.samples - start), parameters)
            eta = theta.new_empty(size).normal_(generator=generator)
            choice = self.choose(theta.unsqueeze(1) + eta @ self.sigma.T.to(theta.dtype))
            total += (excess.gather(1, choice).unsqueeze(-1) * eta).sum(1)
        return total / self.samples

    @staticmethod
    def chunk(theta: Tensor) -> int:
        """How many samples of a (batch, parameters) theta are evaluated at once."""
        return max(1, (_CPU_CHUNK if theta.is_cpu else _GPU_CHUNK) // len(theta))
