"""Quadrature against direct sampling: speed at batch 64, and error against 100,000 samples."""

import textbook
import torch
from harness import race, seconds, verdict

from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Costs, Problem
from wearwise.decision.quadrature import Quadrature
from wearwise.models.heads.weibull import Weibull


def batch() -> tuple[torch.Tensor, torch.Tensor]:
    """64 predictions about as far from their labels as a trained network's."""
    life = torch.randint(126, (64,))
    scale = (life + 5) * (1 + 0.2 * torch.randn(64)).clamp_min(0.3) + 3
    return torch.stack([scale, 3 + 7 * torch.rand(64)], dim=-1), life


def measure(policy: str) -> dict[str, bool]:
    theta, life = batch()
    rule = POLICIES.build({"name": policy}, Problem(Costs(), textbook.SLOTS.tolist()))
    setup = seconds(lambda: Quadrature(Weibull(), rule, (1, 1)))
    loss, costs = Quadrature(Weibull(), rule, (1, 1)), textbook.COSTS[life][None]

    def ours(times: int = 1) -> torch.Tensor:
        for _ in range(times):
            leaf = theta[None].requires_grad_()
            loss(leaf, costs).sum().backward()
        return leaf.grad[0]

    def direct() -> torch.Tensor:
        return textbook.sampled_gradient(theta, life, policy)

    fast, slow = race(9, lambda: ours(50), direct)
    fast /= 50
    draws = torch.stack([direct() for _ in range(100)])
    exact = draws.mean(0)
    error, sampling_error = (float((g - exact).norm() / exact.norm()) for g in (ours(), draws[0]))
    print(
        f"{policy}: quadrature {fast * 1e3:.2f} ms (after {setup:.2f} s for its table), direct "
        f"{slow * 1e3:.0f} ms: {slow / fast:.0f} times faster. Error {error:.2%}; "
        f"that of 1,000 samples {sampling_error:.2%}."
    )
    return {
        f"{policy}: 100 times faster": slow >= 100 * fast,
        f"{policy}: within 2%": error <= 0.02,
    }


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    verdict(measure("cso") | measure("quantile"))
