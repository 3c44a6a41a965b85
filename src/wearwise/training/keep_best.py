"""Early stopping: keeps the weights with the best loss on held-out units."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from wearwise.data.batches import Batch
from wearwise.data.folds import FOLDS
from wearwise.models.ordinary import evaluating

_MEMORY = 50  # Steps that the average of the weights spans.
# A row's loss counts at most this much above its loss at step 0, so that one unit which the model
# gets badly wrong does not end training.
_MOST_ADDED_LOSS = 15.0
_EARLY_STEPS, _EARLY_INTERVAL, _INTERVAL = 200, 25, 100


class KeepBest(Callback):
    """Ends a fit with each member's averaged weights from the step of the best held-out loss.

    That is the loss of the seed's other folds, so that a fold chooses nothing about the member
    that is scored on it. A seed is done after `patience` steps without a better one.

    Args:
        held_out: a batch that stands for each member's own fold.
    """

    def __init__(self, held_out: Batch, patience: int) -> None:
        self.held_out, self.patience = held_out, patience

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        model = module.model
        self.weights = list(model.parameters())
        self.averages = [weight.detach().clone() for weight in self.weights]
        self.best = model.snapshot(module.device)
        self.least = self.averages[0].new_full((model.models,), torch.inf)
        self.improved = torch.zeros_like(self.least).view(-1, model.members)[:, :1]
        self.ceiling = self._losses(module) + _MOST_ADDED_LOSS
        self._judge(module, 0)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        step = trainer.global_step
        torch._foreach_lerp_(self.averages, self.weights, max(1 / _MEMORY, 8 / (step + 8)))
        interval = _EARLY_INTERVAL if step <= _EARLY_STEPS else _INTERVAL
        if step % interval == 0 or trainer.is_last_batch:
            self._judge(module, step)
            if bool((step - self.improved >= self.patience).all()):
                trainer.should_stop = True

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        last = module.model.snapshot(module.device)
        # A member that diverged keeps its NaNs, so that the job reports it.
        module.model.restore(
            {name: self.best[name].where(now.isfinite(), now) for name, now in last.items()}
        )

    @torch.no_grad()
    def _losses(self, module: Any) -> Tensor:
        x, labels = self.held_out
        with evaluating(module.model):
            return module.fit.objective(module.model(x), labels)

    @torch.no_grad()
    def _judge(self, module: Any, step: int) -> None:
        weight = self.held_out[1].weight
        assert weight is not None
        with _swapped(self.weights, self.averages):
            losses = self._losses(module).minimum(self.ceiling) * weight
            averaged = module.model.snapshot(module.device)
        own = losses.mean(-1).view(len(self.improved), -1)
        by_fold = own.view(len(own), -1, FOLDS).sum(1)
        others = (by_fold.sum(1, keepdim=True) - by_fold).repeat(1, own.shape[1] // FOLDS)
        # A seed that has stopped may not start again, or its result would depend on how long the
        # other seeds of its block go on.
        live = step - self.improved <= self.patience
        better = (others < self.least.view_as(others)) & live
        self.improved = torch.where(better.any(1, keepdim=True), step, self.improved)
        self.improved = torch.where(
            step - self.improved >= self.patience, -torch.inf, self.improved
        )
        self.least = torch.where(better, others, self.least.view_as(others)).flatten()
        for name, best in self.best.items():
            self.best[name] = averaged[name].where(better.view(-1, *[1] * (best.dim() - 1)), best)


@contextmanager
def _swapped(weights: list[Tensor], others: list[Tensor]) -> Iterator[None]:
    """Give `weights` the values of `others` for the block."""
    own = [weight.clone() for weight in weights]
    torch._foreach_copy_(weights, others)
    try:
        yield
    finally:
        torch._foreach_copy_(weights, own)
