"""Loss and regret curves while a stage trains."""

from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Samples
from wearwise.decision.policies import Policy
from wearwise.decision.problem import regret
from wearwise.evaluation.inference import predict
from wearwise.jobs.board import Board

_POINTS, _LEAST_INTERVAL = 20, 25
# Curves are measured on a fixed spread of windows, few enough to cost little beside training.
_WINDOWS = {"train": 256, "validation": 2048}


class Curves(Callback):
    """Logs a stage's loss and regret now and then, between steps and without dropout."""

    def __init__(
        self, board: Board, stage: str, first_step: int, data: FleetDataModule, policy: Policy
    ) -> None:
        self.board, self.stage, self.first_step, self.policy = board, stage, first_step, policy
        parts = {"train": data.original, "validation": data.validation}
        self.probes = {name: _spread(part, _WINDOWS[name]) for name, part in parts.items() if part}

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._log(module, 0)

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        step, steps = trainer.global_step, int(trainer.num_training_batches)
        if step % max(_LEAST_INTERVAL, steps // _POINTS) == 0 or step == steps:
            self._log(module, step)

    @torch.no_grad()
    def _log(self, module: Any, step: int) -> None:
        for name, probe in self.probes.items():
            if not len(probe):
                continue
            theta = predict(module.model, probe.inputs)
            labels = probe.labels[torch.arange(len(probe), device=theta.device).unsqueeze(0)]
            costs = self.policy.problem.slot_costs(labels.rul)
            curves: dict[str, list[Tensor]] = {"loss": [], "regret": []}
            for seed in theta.split(1):
                curves["loss"].append(module.objective.known_loss(seed, labels).mean())
                curves["regret"].append(
                    regret(costs, self.policy(module.model.head.pmf(seed))).mean()
                )
            for curve, values in curves.items():
                tag = f"{self.stage}/{name}_{curve}"
                self.board.log_block(tag, torch.stack(values).cpu(), self.first_step + step)


def _spread(samples: Samples, most: int) -> Samples:
    """Evenly spaced samples among those whose label is known."""
    known = (~samples.labels.censored).nonzero().squeeze(1)
    return samples[known[:: max(1, -(-len(known) // most))]]
