"""The optimiser and limits of a fit, which treat each model of a block on its own."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

AdamState = Mapping[int, Mapping[str, Tensor]]


class Adam(torch.optim.Adam):
    """PyTorch's Adam, without the wrappers that keep its methods from being compiled.

    The first call of any of those imports the compiler, which takes over two seconds. The class
    keeps the name, which `LearningRateMonitor` puts in its curve's.
    """

    add_param_group = inspect.unwrap(torch.optim.Adam.add_param_group)
    load_state_dict = inspect.unwrap(torch.optim.Adam.load_state_dict)
    state_dict = inspect.unwrap(torch.optim.Adam.state_dict)
    step = torch.no_grad()(inspect.unwrap(torch.optim.Adam.step))

    def zero_grad(self, set_to_none: bool = True) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                weight.grad = None


@dataclass(frozen=True)
class Optimisation:
    """The learning rate of a fit, and the limits on each of its steps.

    Attributes:
        cosine_steps: the learning rate falls to zero over this many steps; None keeps it.
        clip: the largest norm of a model's gradient.
        shrink: the share of the learning rate by which a network's weights fade in each step.
        radius: the farthest that a model's weights may move from where they start.
        moments: those of an optimiser to carry on from.
    """

    lr: float
    cosine_steps: int | None = None
    clip: float | None = None
    weight_decay: float = 0.0
    shrink: float | None = None
    radius: float | None = None
    moments: AdamState | None = None

    def optimiser(self, weights: Sequence[Tensor]) -> torch.optim.Adam:
        adam = Adam(weights, self.lr, weight_decay=self.weight_decay, fused=True)
        if self.moments:
            # Copies, since several branches carry on from the same moments.
            state = {i: {k: v.clone() for k, v in s.items()} for i, s in self.moments.items()}
            adam.load_state_dict(adam.state_dict() | {"state": state})
        return adam

    def before_step(
        self, optimiser: torch.optim.Optimizer, step: int, shrinking: list[Tensor]
    ) -> None:
        group = optimiser.param_groups[0]
        if self.cosine_steps:
            group["lr"] = self.lr * (1 + math.cos(math.pi * step / self.cosine_steps)) / 2
        if self.shrink and shrinking:
            with torch.no_grad():
                torch._foreach_mul_(shrinking, 1 - group["lr"] * self.shrink)
        if self.clip:
            _clip_norm([w.grad for w in group["params"] if w.grad is not None], self.clip)

    @torch.no_grad()
    def after_step(self, weights: Sequence[Tensor], anchors: Sequence[Tensor]) -> None:
        if self.radius:
            moves = [weight - anchor for weight, anchor in zip(weights, anchors, strict=True)]
            _clip_norm(moves, self.radius)
            for weight, anchor, move in zip(weights, anchors, moves, strict=True):
                torch.add(anchor, move, out=weight)


def _clip_norm(tensors: list[Tensor], limit: float) -> None:
    """Scale each model's part of `tensors`, in place, to a joint norm of at most `limit`."""
    rows = [t if t.dim() == 2 else t.view(len(t), -1) for t in tensors]
    norms = torch.stack([torch.linalg.vector_norm(row, dim=1) for row in rows], dim=1)
    factor = (limit / torch.linalg.vector_norm(norms, dim=1, keepdim=True)).clamp_max(1)
    torch._foreach_mul_(rows, [factor] * len(rows))
