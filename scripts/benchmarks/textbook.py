"""The baseline: the paper's method as one would first write it, for one seed in plain PyTorch."""

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

LIVES = torch.arange(150.0)
SLOTS = torch.arange(0.0, 126, 5)
_SPARE = LIVES[:, None] - SLOTS
COSTS = torch.where(_SPARE >= 0, 50 + _SPARE, 200 - 5 * _SPARE)


def network() -> nn.Module:
    hidden = [nn.Linear(420, 400), nn.ReLU(), nn.Dropout(0.1)]
    hidden += [nn.Linear(400, 100), nn.ReLU(), nn.Dropout(0.1)]
    return nn.Sequential(*hidden, nn.Linear(100, 2))


def parameters(model: nn.Module, x: Tensor) -> Tensor:
    return softplus(model(x)) * torch.tensor([100, 5]) + torch.tensor([0.1, 0.5])


def log_pmf(theta: Tensor) -> Tensor:
    scale, shape = theta.clamp_min(1e-3).unsqueeze(-2).unbind(-1)
    log_ratio = ((LIVES + 0.5) / scale).log()
    return ((shape - 1) * log_ratio - (shape * log_ratio).clamp_max(60).exp()).log_softmax(-1)


def choose(theta: Tensor, policy: str) -> Tensor:
    pmf = log_pmf(theta).exp()
    if policy == "cso":
        return (pmf @ COSTS).argmin(-1)
    return ((pmf @ (_SPARE < 0).float() <= 0.01).sum(-1) - 1).clamp_min(0)


@torch.no_grad()
def sampled_gradient(theta: Tensor, life: Tensor, policy: str, samples: int = 1000) -> Tensor:
    """Direct sampling: one tensor of batch x samples x 150."""
    eta = torch.randn(len(theta), samples, 2)
    costs = COSTS[life[:, None], choose(theta[:, None] + eta, policy)]
    baseline = COSTS[life, choose(theta, policy)]
    return ((costs - baseline[:, None])[..., None] * eta).mean(1)


def train(
    model: nn.Module, adam: torch.optim.Adam, x: Tensor, life: Tensor, steps: int, policy: str = ""
) -> None:
    """Steps on the NLL, or on the cost of a policy."""
    model.train()
    for _ in range(steps):
        batch = torch.randint(len(x), (64,))
        theta = parameters(model, x[batch])
        if policy:
            loss = (theta * sampled_gradient(theta, life[batch], policy)).sum(-1).mean()
        else:
            loss = nn.functional.nll_loss(log_pmf(theta), life[batch])
        adam.zero_grad()
        loss.backward()
        adam.step()


@torch.no_grad()
def regret(model: nn.Module, x: Tensor, life: Tensor, policy: str) -> float:
    choice = choose(parameters(model.eval(), x), policy)
    return float((COSTS[life, choice] - COSTS[life].amin(-1)).mean())
