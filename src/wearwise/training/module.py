"""The one LightningModule."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from wearwise.data.datamodule import Batch
from wearwise.models.predictor import Predictor
from wearwise.training.objectives import DecisionCost, Likelihood

AdamState = Mapping[int, Mapping[str, Tensor]]


class LifeModule(LightningModule):
    """Trains a block of seeds on either objective. No seed's numbers reach another's.

    Args:
        noise: each seed's generator for dropout.
        cosine_steps: the learning rate falls to zero over this many steps; None keeps it.
        clip: the largest norm of a seed's gradient.
        radius: the farthest that a seed's weights may move from where they start.
        adam_state: the moments of an optimiser to carry on from.
    """

    def __init__(
        self,
        model: Predictor,
        objective: Likelihood | DecisionCost,
        noise: Sequence[torch.Generator],
        lr: float,
        *,
        cosine_steps: int | None = None,
        clip: float | None = None,
        weight_decay: float = 0.0,
        radius: float | None = None,
        adam_state: AdamState | None = None,
    ) -> None:
        super().__init__()
        self.model, self.objective, self.noise = model, objective, noise
        self.lr, self.cosine_steps, self.clip = lr, cosine_steps, clip
        self.weight_decay, self.radius, self.adam_state = weight_decay, radius, adam_state
        self.weights = list(model.parameters())
        self.anchors = [w.detach().clone() for w in self.weights] if radius else []

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        x, labels = batch
        theta = self.model(x, self.noise)
        with torch.autocast("cuda" if x.is_cuda else "cpu", enabled=False):
            return self.objective(theta, labels).mean(-1).sum()

    def configure_optimizers(self) -> torch.optim.Adam:
        adam = torch.optim.Adam(self.weights, self.lr, weight_decay=self.weight_decay, fused=True)
        if self.adam_state:
            # Copies, since several branches carry on from the same moments.
            state = {i: {k: v.clone() for k, v in s.items()} for i, s in self.adam_state.items()}
            adam.load_state_dict(adam.state_dict() | {"state": state})
        return adam

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.cosine_steps:
            angle = math.pi * self.global_step / self.cosine_steps
            optimizer.param_groups[0]["lr"] = self.lr * (1 + math.cos(angle)) / 2
        if self.clip:
            _shrink([w.grad for w in self.weights if w.grad is not None], self.clip)

    @torch.no_grad()
    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        if self.radius:
            moves = [w - anchor for w, anchor in zip(self.weights, self.anchors, strict=True)]
            _shrink(moves, self.radius)
            for weight, anchor, move in zip(self.weights, self.anchors, moves, strict=True):
                torch.add(anchor, move, out=weight)


def _shrink(tensors: list[Tensor], limit: float) -> None:
    """Scale each seed's part of `tensors`, in place, to a joint norm of at most `limit`."""
    norms = [torch.linalg.vector_norm(tensor.reshape(len(tensor), -1), dim=1) for tensor in tensors]
    factor = (limit / torch.linalg.vector_norm(torch.stack(norms, dim=1), dim=1)).clamp_max(1)
    for tensor in tensors:
        tensor.mul_(factor.view(-1, *[1] * (tensor.dim() - 1)))
