"""Early stopping for a cross-validation ensemble, by its out-of-fold loss."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from wearwise.data.batches import Batch
from wearwise.data.folds import FOLDS
from wearwise.decision.perturbation import with_axes_of
from wearwise.models.ordinary import evaluating

_AVERAGED_STEPS = 50  # The span of the exponential moving average of the weights.
# A row's loss counts at most this much above its loss at step 0, so that one unit which the model
# gets badly wrong does not end training.
_MOST_ADDED_LOSS = 15.0
# The steps between two validations, which are closer together early in a fit.
_INTERVAL = 100
_EARLY_INTERVAL = 25
_EARLY_STEPS = 200


class KeepBest(Callback):
    """Ends a fit with each ensemble member's moving-average weights from its best step.

    A member's best step is that of the least out-of-fold loss on the other folds. So the fold that
    it is later scored on has no part in the choice. A seed stops after `patience` steps in which
    none of its members improved.

    Args:
        held_out: a batch with, for each member, rows of the fold that it leaves out.

    Attributes:
        best_loss: (models) the least loss so far.
        improved_at: (seeds, 1) the step of the last improvement; -inf once the seed has stopped.
    """

    def __init__(self, held_out: Batch, patience: int) -> None:
        self.held_out = held_out
        self.patience = patience

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        model = module.model
        self.weights = list(model.parameters())
        self.averages = [weight.detach().clone() for weight in self.weights]
        self.best = model.snapshot(module.device)
        self.best_loss = self.averages[0].new_full((model.models,), torch.inf)
        self.improved_at = self.best_loss.new_zeros(model.models // model.members, 1)
        self.ceiling = self._losses(module) + _MOST_ADDED_LOSS
        self._validate(module, 0)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        step = trainer.global_step
        torch._foreach_lerp_(self.averages, self.weights, max(1 / _AVERAGED_STEPS, 8 / (step + 8)))
        interval = _EARLY_INTERVAL if step <= _EARLY_STEPS else _INTERVAL
        if step % interval == 0 or trainer.is_last_batch:
            self._validate(module, step)
            if bool((step - self.improved_at >= self.patience).all()):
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
    def _validate(self, module: Any, step: int) -> None:
        _, labels = self.held_out
        assert labels.weight is not None
        with _swapped(self.weights, self.averages):
            losses = self._losses(module).minimum(self.ceiling) * labels.weight
            averaged = module.model.snapshot(module.device)
        seeds = len(self.improved_at)
        by_fold = losses.mean(-1).view(seeds, -1, FOLDS).sum(1)
        replicas = module.model.members // FOLDS
        # (seeds, members) the loss on all folds but the member's own.
        loss = (by_fold.sum(1, keepdim=True) - by_fold).repeat(1, replicas)
        best_loss = self.best_loss.view_as(loss)
        # A seed that has stopped may not start again, or its result would depend on how long the
        # other seeds of its block go on.
        still_training = step - self.improved_at <= self.patience
        better = (loss < best_loss) & still_training
        improved_at = torch.where(better.any(1, keepdim=True), step, self.improved_at)
        self.improved_at = torch.where(step - improved_at >= self.patience, -torch.inf, improved_at)
        self.best_loss = torch.where(better, loss, best_loss).flatten()
        for name, best in self.best.items():
            self.best[name] = averaged[name].where(with_axes_of(better.flatten(), best), best)


@contextmanager
def _swapped(weights: list[Tensor], others: list[Tensor]) -> Iterator[None]:
    """Give `weights` the values of `others`, and afterwards their own again."""
    own = [weight.clone() for weight in weights]
    torch._foreach_copy_(weights, others)
    try:
        yield
    finally:
        torch._foreach_copy_(weights, own)
