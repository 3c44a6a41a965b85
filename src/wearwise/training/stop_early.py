"""Early stopping on validation units, by their loss or by the cost of their decisions."""

from typing import Any, Literal

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from wearwise.data.samples import Samples
from wearwise.decision.perturbation import with_axes_of
from wearwise.decision.problem import chosen_cost
from wearwise.models.inference import chunks, predict_each
from wearwise.training.objectives import likelihood_of


class StopEarly(Callback):
    """Ends a fit with each model's weights from its best epoch, which may be the start.

    A model is done after `patience` epochs without a better score, whatever its block still does.

    Args:
        epoch: the steps in an epoch.
    """

    def __init__(
        self, validation: Samples, monitor: Literal["loss", "cost"], epoch: int, patience: int
    ) -> None:
        self.samples = validation[~validation.labels.censored] if monitor == "cost" else validation
        self.monitor = monitor
        self.steps_per_epoch = epoch
        self.patience = patience

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.best = module.model.snapshot(module.device)
        self.best_score = self._scores(module)
        self.waited = torch.zeros_like(self.best_score)

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        if trainer.global_step % self.steps_per_epoch and not trainer.is_last_batch:
            return
        scores = self._scores(module)
        better = (scores < self.best_score) & (self.waited < self.patience)
        self.best_score = torch.where(better, scores, self.best_score)
        self.waited = torch.where(better, 0, self.waited + 1)
        for name, now in module.model.snapshot(module.device).items():
            self.best[name] = now.where(with_axes_of(better, now), self.best[name])
        if bool((self.waited >= self.patience).all()):
            trainer.should_stop = True

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        module.model.restore(self.best)

    @torch.no_grad()
    def _scores(self, module: Any) -> Tensor:
        """(models) the mean loss or cost."""
        head = module.model.head
        theta = predict_each(module.model, self.samples.inputs)
        loss = likelihood_of(head, module.timescale, module.open_cap).to(theta.device)
        scores = []
        for chunk in chunks(theta, len(self.samples)):
            labels = self.samples.labels[chunk]
            if self.monitor == "loss":
                scores.append(loss(theta[:, chunk], labels))
            else:
                choice = module.policies[module.policy](head.pmf(theta[:, chunk]))
                scores.append(chosen_cost(module.problem.slot_costs(labels.rul), choice))
        return torch.cat(scores, dim=1).mean(1)
