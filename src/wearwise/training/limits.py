"""The limits on a training step, which treat each model of a block on its own."""

import torch
from torch import Tensor

from wearwise.models.predictor import Predictor
from wearwise.stage import Stage


class StepLimits:
    """A stage's gradient clipping, decoupled weight decay and trust region.

    Attributes:
        owners: for each weight, the one model that it belongs to; None if it has a row for each.
    """

    def __init__(self, model: Predictor, stage: Stage) -> None:
        self.stage = stage
        named = {name: w for name, w in model.named_parameters() if w.requires_grad}
        self.weights = list(named.values())
        self.owners: list[int | None] = []
        self.decaying: list[Tensor] = []
        for name, weight in named.items():
            _, owner = model.locate(name)
            self.owners.append(owner)
            # Biases and gates do not decay. With a row for each model, only the name tells.
            is_matrix = name.endswith("weight") if owner is None else weight.dim() > 1
            if is_matrix:
                self.decaying.append(weight)
        self.anchors = [w.detach().clone() for w in self.weights] if stage.radius else []
        self.models = model.models

    @torch.no_grad()
    def before_step(self, lr: float) -> None:
        if self.stage.shrink and self.decaying:
            torch._foreach_mul_(self.decaying, 1 - lr * self.stage.shrink)
        if self.stage.clip:
            self._clip([weight.grad for weight in self.weights], self.stage.clip)

    def after_step(self) -> None:
        if not self.stage.radius:
            return
        with torch.no_grad():
            moves = [w - anchor for w, anchor in zip(self.weights, self.anchors, strict=True)]
            self._clip(list(moves), self.stage.radius)
            for weight, anchor, move in zip(self.weights, self.anchors, moves, strict=True):
                torch.add(anchor, move, out=weight)

    def gradient_norms(self) -> Tensor:
        """(models) the norm of each one's gradient."""
        return self._norms(*self._parts([weight.grad for weight in self.weights])).squeeze(1)

    def _clip(self, tensors: list[Tensor | None], limit: float) -> None:
        """Scale each model's part of `tensors`, in place, to a joint norm of at most `limit`."""
        shared, own = self._parts(tensors)
        factor = (limit / self._norms(shared, own)).clamp_max(1)
        if shared:
            torch._foreach_mul_(shared, [factor] * len(shared))
        if all(own):
            for parts, own_factor in zip(own, factor[:, 0], strict=True):
                torch._foreach_mul_(parts, own_factor)

    def _parts(self, tensors: list[Tensor | None]) -> tuple[list[Tensor], list[list[Tensor]]]:
        """The tensors that have a row for each model, and for each model those of its own."""
        shared: list[Tensor] = []
        own: list[list[Tensor]] = [[] for _ in range(self.models)]
        for tensor, owner in zip(tensors, self.owners, strict=True):
            if tensor is None:
                continue
            if owner is None:
                shared.append(tensor if tensor.dim() == 2 else tensor.view(self.models, -1))
            else:
                own[owner].append(tensor)
        return shared, own

    @staticmethod
    def _norms(shared: list[Tensor], own: list[list[Tensor]]) -> Tensor:
        """(models, 1) the joint norm of each model's parts."""
        norms = [torch.linalg.vector_norm(rows, dim=1) for rows in shared]
        if all(own):
            each = [torch.stack(torch._foreach_norm(parts)).norm() for parts in own]
            norms.append(torch.stack(each))
        return torch.linalg.vector_norm(torch.stack(norms, dim=1), dim=1, keepdim=True)
