"""The warm start, and the branches that go on from it."""

import logging
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from safetensors.torch import load_file, save_file

from wearwise.data.datamodule import FleetDataModule
from wearwise.decision.estimators import make_estimator
from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.jobs import stopping
from wearwise.jobs.board import Board
from wearwise.jobs.curves import Curves
from wearwise.jobs.settings import Settings, Stage
from wearwise.models.predictor import Predictor
from wearwise.seeding import generators
from wearwise.storage.files import whole
from wearwise.storage.model import Weights, join_groups, split_groups
from wearwise.training.censoring import CensoredLives, Reestimate
from wearwise.training.module import AdamState, LifeModule
from wearwise.training.objectives import DecisionCost, Likelihood

log = logging.getLogger(__name__)


class Stages:
    """Trains each stage of a job once: a finished one is kept in `folder` and read back."""

    def __init__(
        self,
        settings: Settings,
        data: FleetDataModule,
        model: Predictor,
        policies: dict[str, Policy],
        folder: Path,
        board: Board | None = None,
    ) -> None:
        self.settings, self.data, self.model, self.policies = settings, data, model, policies
        self.folder, self.board = folder, board
        self.recipe = settings.recipe
        self.open_cap = self.recipe.open_cap and not data.scenario.near_failure
        self._any_censored = bool(data.train.labels.censored.any())

    def _schedule(self, known: dict[str, Weights]) -> dict[str, Stage]:
        """The stages to train, given the weights of those that are `known`."""
        stages = {"warm": self.recipe.warm, "eto": self.recipe.eto}
        if {"eto_low_lr", "eto_tuned"} & set(self.settings.controls):
            stages["eto_low_lr"] = self.recipe.eto.model_copy(update={"lr": self.recipe.ieo.lr})
        stages |= {f"ieo_{name}": self.recipe.ieo for name in self.policies}
        return {name: stage for name, stage in stages.items() if name not in known}

    def run(
        self, known: dict[str, Weights], progress: Callable[[str, float], None]
    ) -> dict[str, Weights]:
        """Every stage's weights, by name. `progress` hears the stage and the share done."""
        weights = {"warm": self.model.snapshot()} | known
        moments: AdamState = {}
        schedule = self._schedule(known)
        done, total = 0, sum(stage.steps for stage in schedule.values())
        for name, stage in schedule.items():
            file = self.folder / f"{name}.safetensors"
            if file.is_file():
                log.info("Stage %s was finished before.", name)
                state = split_groups({key: t.clone() for key, t in load_file(file).items()})
            else:
                started = time.perf_counter()
                self.model.load_state_dict(weights["warm"])
                state = self._train(name, stage, moments, _Progress(progress, name, done, total))
                with whole(file) as scratch:
                    save_file(join_groups(state), scratch)
                log.info("Stage %s took %.1f s.", name, time.perf_counter() - started)
            weights[name] = state.pop("weights")
            if name == "warm":
                moments = {int(index): moment for index, moment in state.items()}
            done += stage.steps
        return weights

    def _train(
        self, name: str, stage: Stage, moments: AdamState, progress: Callback
    ) -> dict[str, Weights]:
        """The stage's weights and, for the warm start, Adam's moments."""
        if not stage.steps:
            return {"weights": self.model.snapshot()}
        seeds, device = self.settings.seeds, self.data.device
        policy = self.policies.get(name.removeprefix("ieo_")) if name.startswith("ieo_") else None
        callbacks, lives = [progress], None
        if self._any_censored:
            lives = CensoredLives(self.model, self.data.train, self.data.timescale.cap_bin)
        if lives and name == "warm":
            callbacks.append(Reestimate(lives))
            lives = None
        likelihood = Likelihood(self.model.head, self.open_cap, self._any_censored, lives)
        # All branches see the same batches and dropout masks, which sharpens their comparison.
        stream = "warm" if name == "warm" else "branch"
        module = LifeModule(
            self.model,
            DecisionCost(self._estimator(policy), lives) if policy else likelihood,
            generators(seeds, f"{stream}/dropout", device),
            stage.lr,
            cosine_steps=stage.steps if stage.decay == "cosine" else None,
            clip=stage.clip,
            weight_decay=self.recipe.weight_decay,
            radius=self.recipe.radius if policy else None,
            adam_state=None if policy else moments,
        )
        if self.board:
            shown = policy or next(iter(self.policies.values()))
            first_step = 0 if name == "warm" else self.recipe.warm.steps
            callbacks.append(Curves(self.board, name, first_step, self.data, shown))
        self.data.serve(stream, stage.steps)
        trainer = fit(module, self.data, self.settings.trainer.precision, callbacks)
        self.model.zero_grad()
        # Lightning leaves everything on the CPU after a fit.
        for part in (self.model, *self.policies.values()):
            part.to(device)
        adam = trainer.optimizers[0].state_dict()["state"] if name == "warm" else {}
        return {"weights": self.model.snapshot()} | {str(i): state for i, state in adam.items()}

    def _estimator(self, policy: Policy) -> Estimator:
        noise = generators(self.settings.seeds, "perturbation", self.data.device)
        options = self.settings.estimator.model_dump()
        return make_estimator(self.model.head, policy, self.recipe.sigma, noise, **options)


def fit(
    module: LifeModule, data: FleetDataModule, precision: Any, callbacks: list[Callback]
) -> Trainer:
    """One quiet pass of Lightning over the batches that `data` serves."""
    for name in ("lightning", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    on_gpu = data.device.type == "cuda"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"lightning\.|torch\.utils\._pytree|copyreg")
        trainer = Trainer(
            accelerator="cuda" if on_gpu else "cpu",
            devices=[data.device.index or 0] if on_gpu else 1,
            precision=precision,
            max_epochs=1,
            logger=False,
            callbacks=callbacks,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            # A job is one process, and under SLURM its launcher does the requeueing.
            plugins=[LightningEnvironment()],
        )
        with stopping.lightning_fit(trainer):
            trainer.fit(module, datamodule=data)
    return trainer


class _Progress(Callback):
    def __init__(
        self, report: Callable[[str, float], None], stage: str, done: int, total: int
    ) -> None:
        self.report, self.stage, self.done, self.total = report, stage, done, total

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        self.report(self.stage, (self.done + trainer.global_step) / self.total)
