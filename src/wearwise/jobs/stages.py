"""The warm start, and the branches that go on from it."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer
from safetensors.torch import load_file, save_file
from torch import Tensor

from wearwise.data.datamodule import FleetDataModule
from wearwise.jobs.fitting import Fitter
from wearwise.jobs.fleet_preparation import PreparedFleet
from wearwise.jobs.settings import Settings
from wearwise.models.heads.hazard import Hazard
from wearwise.models.predictor import Predictor, Weights
from wearwise.plant.evidence.whole_lives import WholeLives
from wearwise.plant.planning.saved_model import join_groups, split_groups
from wearwise.stage import Stage
from wearwise.storage.files import atomic_write
from wearwise.study.curves import TrainingCurves
from wearwise.study.decision_rule import decision_rule
from wearwise.study.loggers import JobLogger
from wearwise.training.keep_best import KeepBest
from wearwise.training.module import LifeModule
from wearwise.training.stop_early import StopEarly

log = logging.getLogger(__name__)

# All stages that go on from the warm start share this stream of batches and dropout masks, which
# sharpens their comparison.
_BRANCH = "branch"


def stages_of(job: PreparedFleet, module: LifeModule) -> list[Stage]:
    """The job's stages, in order: perhaps one on age alone, the warm start, and the branches."""
    settings, recipe = job.settings, job.settings.recipe
    first = _stage(settings, "warm", module.policy)
    eto = replace(_stage(settings, "eto", module.policy), stream=_BRANCH)
    # A hazard's likelihood needs no estimate of the censored lives.
    if not isinstance(module.model.head, Hazard):
        first = replace(first, estimate_censored="repeatedly")
        eto = replace(eto, estimate_censored="once")
    stages = [first, eto]
    if recipe.age_steps is not None:
        on_age = replace(first, name="age", stream="age", steps=recipe.age_steps, cosine=True)
        stages.insert(0, replace(on_age, age_alone=True, stop_on=None))
    if {"eto_low_lr", "eto_tuned"} & set(settings.controls):
        stages.append(replace(eto, name="eto_low_lr", lr=recipe.ieo.lr))
    for name, policy in module.policies.items():
        ieo = replace(_stage(settings, "ieo", name), name=f"ieo_{name}", objective="decision")
        ieo = replace(ieo, stream=_BRANCH, radius=recipe.radius)
        if policy.acts_on_risk:
            loss = partial(WholeLives.around, terms=job.terms)
            ieo = replace(ieo, whole_lives=True, make_loss=loss)
        stages.append(ieo)
    if not job.split.train.failed.any():
        # With no failure to learn from, training would only make the model sure that none comes.
        return [replace(stage, steps=0) for stage in stages]
    return stages


def _stage(settings: Settings, name: str, policy: str) -> Stage:
    """The stage that the recipe calls `name`."""
    recipe, own = settings.recipe, getattr(settings.recipe, name)
    return Stage(
        name=name,
        policy=policy,
        lr=own.lr,
        steps=own.steps,
        stream=name,
        cosine=own.decay == "cosine",
        clip=own.clip,
        weight_decay=recipe.weight_decay,
        shrink=recipe.shrink,
        stop_on=getattr(settings.stop_on, name),
        patience=settings.stop_on.patience,
    )


@dataclass(frozen=True)
class StageTrainer:
    """Trains each stage of a job once: a finished one is kept in `folder` and read back."""

    module: LifeModule
    data: FleetDataModule
    settings: Settings
    fitter: Fitter
    folder: Path
    job_logger: JobLogger | None

    def run(
        self,
        stages: list[Stage],
        known: dict[str, Weights],
        resumed: dict[str, Weights],
        progress: Callable[[str, float], None],
    ) -> dict[str, Weights]:
        """Every stage's weights, by name.

        Args:
            known: the weights of stages that need no training.
            resumed: weights that a stage starts from, in place of those of the stage before it.
            progress: is called with the stage's name and the share of all steps that are done.
        """
        weights = dict(known)
        fresh = self.module.model.snapshot()
        warm_optimizer: dict[int, Weights] = {}
        stages = [stage for stage in stages if stage.name not in known]
        total = sum(stage.steps or 0 for stage in stages)
        done = 0
        for stage in stages:
            file = self.folder / f"{stage.name}.safetensors"
            if file.is_file():
                log.info("Stage %s was finished before.", stage.name)
                state = split_groups({key: t.clone() for key, t in load_file(file).items()})
            else:
                started = time.perf_counter()
                start = weights["warm"] if stage.stream == _BRANCH else weights.get("age", fresh)
                self.module.model.restore(resumed.get(stage.name, start))
                if stage.objective == "likelihood":
                    stage = replace(stage, optimizer_state=warm_optimizer)
                state = self._train(stage, _Progress(progress, stage.name, done, total))
                with atomic_write(file) as scratch:
                    save_file(join_groups(state), scratch)
                log.info("Stage %s took %.1f s.", stage.name, time.perf_counter() - started)
            weights[stage.name] = state.pop("weights")
            if stage.name == "warm":
                warm_optimizer = {int(index): tensors for index, tensors in state.items()}
            done += stage.steps or 0
        return weights

    def _train(self, stage: Stage, progress: Callback) -> dict[str, Weights]:
        """Train one stage. Return its weights and, for the warm start, its optimiser's state."""
        if not stage.steps:
            return {"weights": self.module.model.snapshot()}
        self.module.enter(stage)
        callbacks = [progress, *self._callbacks(stage)]
        trainer = self.fitter.fit(self.module, self.data, callbacks, self.job_logger)
        found = {"weights": self.module.model.snapshot()}
        state = trainer.optimizers[0].state_dict()["state"]
        # A file of tensors cannot hold another kind of state, such as that of L-BFGS.
        storable = all(isinstance(v, Tensor) for values in state.values() for v in values.values())
        if stage.name == "warm" and storable:
            found |= {str(index): values for index, values in state.items()}
        return found

    def decision_rule(self, warm: Weights) -> Predictor:
        """Train the control that picks a slot directly, with no distribution of life.

        It gets as many steps as the warm start and IEO have together.
        """
        recipe, options = self.settings.recipe, self.settings.decision_rule
        self.module.model.restore(warm)
        stage = replace(
            _stage(self.settings, "warm", self.module.policy),
            masks="rule",
            steps=max(1, recipe.warm.steps + recipe.ieo.steps),
            lr=recipe.warm.lr * options.lr_factor,
            cosine=True,
        )
        return self._fit_control(decision_rule(self.module, self.data, stage, options.entropy))

    def point_estimate(self) -> Predictor:
        """Train the control that predicts one life, on its squared error.

        It gets as many steps as the warm start and ETO have together.
        """
        recipe = self.settings.recipe
        stage = _stage(self.settings, "warm", self.module.policy)
        steps = max(1, recipe.warm.steps + recipe.eto.steps)
        control = LifeModule(**{**self.module.hparams, "head": {"name": "empirical"}})
        control.enter(replace(stage, name="point", steps=steps, cosine=True))
        return self._fit_control(control)

    def _fit_control(self, control: LifeModule) -> Predictor:
        replace(self.fitter, callbacks={}).fit(control.to(self.data.device), self.data, [])
        return control.model

    def _callbacks(self, stage: Stage) -> list[Callback]:
        callbacks: list[Callback] = []
        data, recipe = self.data, self.settings.recipe
        if stage.stop_on and data.validation:
            epoch = math.ceil(len(data.original) / data.batch_size)
            callbacks.append(StopEarly(data.validation, stage.stop_on, epoch, stage.patience))
        elif recipe.patience and stage.objective == "likelihood" and not stage.age_alone:
            callbacks.append(KeepBest(data.held_out(), recipe.patience))
        if self.job_logger:
            first_step = recipe.warm.steps if stage.stream == _BRANCH else 0
            self.job_logger.begin(stage.name, first_step)
            callbacks.append(TrainingCurves(self.job_logger, data))
        return callbacks


@dataclass(eq=False)
class _Progress(Callback):
    report: Callable[[str, float], None]
    stage: str
    done: int
    total: int

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        self.report(self.stage, (self.done + trainer.global_step) / self.total)
