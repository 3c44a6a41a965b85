"""Early stopping: keeps the weights with the best loss on held-out units."""

import copy
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer

from wearwise.data.batches import Batch
from wearwise.data.folds import FOLDS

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
        self.average = copy.deepcopy(module.model).requires_grad_(False)
        self.averages = list(self.average.parameters())
        self.best = [weight.clone() for weight in self.averages]
        self.least = self.averages[0].new_full((len(self.best[0]),), torch.inf)
        self.improved = torch.zeros_like(self.least).view(-1, module.model.members)[:, :1]
        self.ceiling = self._losses(module) + _MOST_ADDED_LOSS
        self._judge(module, 0)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        step = trainer.global_step
        torch._foreach_lerp_(self.averages, module.weights, max(1 / _MEMORY, 8 / (step + 8)))
        interval = _EARLY_INTERVAL if step <= _EARLY_STEPS else _INTERVAL
        if step % interval == 0 or trainer.is_last_batch:
            self._judge(module, step)
            if bool((step - self.improved >= self.patience).all()):
                trainer.should_stop = True

    @torch.no_grad()
    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        for weight, best in zip(module.weights, self.best, strict=True):
            # A member that diverged keeps its NaNs, so that the job reports it.
            weight.copy_(torch.where(weight.isfinite(), best, weight))

    @torch.no_grad()
    def _losses(self, module: Any) -> Any:
        x, labels = self.held_out
        return module.objective.known_loss(self.average(x), labels)

    @torch.no_grad()
    def _judge(self, module: Any, step: int) -> None:
        losses = self._losses(module).minimum(self.ceiling) * self.held_out[1].weight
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
        for best, average in zip(self.best, self.averages, strict=True):
            best.copy_(torch.where(better.view(-1, *[1] * (best.dim() - 1)), average, best))
