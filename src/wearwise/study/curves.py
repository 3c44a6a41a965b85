"""The curves of a stage while it trains."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from wearwise.data.batches import Batch
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Labels, Samples
from wearwise.decision.policies import Policy
from wearwise.decision.problem import regret
from wearwise.models.inference import model_chunks
from wearwise.models.ordinary import evaluating
from wearwise.study.loggers import JobLogger
from wearwise.training.objectives import Likelihood

# A curve has about this many points, at least this many steps apart.
_POINTS, _LEAST_INTERVAL = 20, 25
# Curves are measured on a fixed spread of windows, few enough to cost little beside training.
_TRAINING_WINDOWS, _VALIDATION_WINDOWS = 256, 2048


class TrainingCurves(Callback):
    """Logs now and then: the learning rate, the gradient's norm before it is clipped, and the loss,
    the NLL and the regret without dropout.
    """

    def __init__(self, job_logger: JobLogger, data: FleetDataModule) -> None:
        self.job_logger = job_logger
        self.batches = {"train": _evenly_spaced(data.original, _TRAINING_WINDOWS)}
        if data.validation is not None:
            self.batches["validation"] = _evenly_spaced(data.validation, _VALIDATION_WINDOWS)
        elif data.members > 1:
            self.batches["validation"] = data.held_out(_TRAINING_WINDOWS // 2)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._log(module, 0)

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        if _is_due(trainer.global_step, trainer):
            self._log(module, trainer.global_step)

    def on_before_optimizer_step(self, trainer: Trainer, module: Any, optimizer: Any) -> None:
        step = trainer.global_step + 1
        if _is_due(step, trainer):
            self.job_logger.log_metrics({"lr": optimizer.param_groups[0]["lr"]}, step)
            self.job_logger.log_block("grad_norm", module.fit.limits.gradient_norms().cpu(), step)

    @torch.no_grad()
    def _log(self, module: Any, step: int) -> None:
        if module.stage.whole_lives:  # It has no loss for a single row, and logs train/loss itself.
            return
        if module.trains_on == "decision":
            policy = module.policies[module.policy]
        else:
            policy = next((p for p in module.policies.values() if not p.acts_on_risk), None)
        for name, (x, labels) in self.batches.items():
            if x.shape[1]:
                for curve, means in _means(module, x, labels, policy).items():
                    by_seed = means.view(-1, module.model.members).mean(1).cpu()
                    self.job_logger.log_block(f"{name}_{curve}", by_seed, step)


def _is_due(step: int, trainer: Trainer) -> bool:
    steps = int(trainer.num_training_batches)
    return step % max(_LEAST_INTERVAL, steps // _POINTS) == 0 or step == steps


def _means(module: Any, x: Tensor, labels: Labels, policy: Policy | None) -> dict[str, Tensor]:
    """(models) the mean loss and NLL of the labels that are known, and the policy's regret."""
    assert labels.weight is not None
    model = module.model
    weight = labels.weight * ~labels.censored
    parts: dict[str, list[Tensor]] = defaultdict(list)
    nll = Likelihood(model.head, module.timescale.cap_bin, module.open_cap, any_censored=False)
    for chunk in model_chunks(model, x.shape[1], x[0, 0].numel()):
        with evaluating(model):
            theta = model(x[:, chunk].expand(model.models, -1, -1, -1))
        own = labels[:, chunk].for_each_model(model.models)
        parts["loss"].append(module.fit.objective(theta, own))
        log_pmf = model.head.log_pmf(theta)
        parts["nll"].append(nll.of_log_pmf(log_pmf, own))
        if policy:
            choice = policy(log_pmf.softmax(-1))
            costs = module.problem.bar(module.problem.slot_costs(own.rul))
            parts["regret"].append(regret(costs, choice))
    return {c: (torch.cat(p, dim=1) * weight).sum(1) / weight.sum(1) for c, p in parts.items()}


def _evenly_spaced(samples: Samples, most: int) -> Batch:
    """Up to `most` evenly spaced uncensored samples, as one batch for all models."""
    known = (~samples.labels.censored).nonzero().squeeze(1)
    picks = known[:: max(1, math.ceil(len(known) / most))].unsqueeze(0)
    labels = samples.labels[picks]
    return samples.inputs.windows(picks), replace(labels, weight=torch.ones_like(labels.rul))
