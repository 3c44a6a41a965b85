"""The warm start, and the branches that go on from it."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer
from safetensors.torch import load_file, save_file

from wearwise.data.datamodule import FleetDataModule
from wearwise.jobs.fitting import Fitter
from wearwise.jobs.settings import DecisionRuleSettings, Recipe, Settings, StageSettings
from wearwise.models.heads.hazard import Hazard
from wearwise.models.predictor import AgeFirst, Predictor
from wearwise.plant.planning.saved_model import Weights, join_groups, split_groups
from wearwise.storage.files import whole
from wearwise.study.curves import TrainingCurves
from wearwise.study.decision_rule import DecisionRule
from wearwise.study.loggers import JobLogger
from wearwise.training.censoring import Reestimate
from wearwise.training.keep_best import KeepBest
from wearwise.training.module import LifeModule
from wearwise.training.optimisation import AdamState, Optimisation

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stage:
    """One stretch of training, with one objective.

    Attributes:
        after: the stage whose weights it starts from; None for the first.
        policy: whose decisions it trains on; None trains on the likelihood.
        branch: it sees the same batches and dropout masks as every other branch, which sharpens
            their comparison.
        age_alone: it learns from age only, with the sensors' gates kept shut.
    """

    name: str
    settings: StageSettings
    after: str | None
    policy: str | None = None
    branch: bool = True
    age_alone: bool = False


def stages_of(settings: Settings) -> list[Stage]:
    recipe, stages = settings.recipe, []
    if recipe.age_steps is not None:
        on_age = recipe.warm.model_copy(update={"steps": recipe.age_steps, "decay": "cosine"})
        stages.append(Stage("age", on_age, None, branch=False, age_alone=True))
    stages.append(Stage("warm", recipe.warm, "age" if stages else None, branch=False))
    stages.append(Stage("eto", recipe.eto, "warm"))
    if {"eto_low_lr", "eto_tuned"} & set(settings.controls):
        slower = recipe.eto.model_copy(update={"lr": recipe.ieo.lr})
        stages.append(Stage("eto_low_lr", slower, "warm"))
    return stages + [Stage(f"ieo_{name}", recipe.ieo, "warm", name) for name in settings.policy]


@dataclass(frozen=True)
class StageTrainer:
    """Trains each stage of a job once: a finished one is kept in `folder` and read back."""

    module: LifeModule
    data: FleetDataModule
    recipe: Recipe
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
        weights, fresh = dict(known), self.module.model.snapshot()
        moments: AdamState = {}
        stages = [stage for stage in stages if stage.name not in known]
        done, total = 0, sum(stage.settings.steps for stage in stages)
        for stage in stages:
            file = self.folder / f"{stage.name}.safetensors"
            if file.is_file():
                log.info("Stage %s was finished before.", stage.name)
                state = split_groups({key: t.clone() for key, t in load_file(file).items()})
            else:
                started = time.perf_counter()
                start = weights[stage.after] if stage.after else fresh
                self.module.model.load_state_dict(resumed.get(stage.name, start))
                state = self._train(stage, moments, _Progress(progress, stage.name, done, total))
                with whole(file) as scratch:
                    save_file(join_groups(state), scratch)
                log.info("Stage %s took %.1f s.", stage.name, time.perf_counter() - started)
            weights[stage.name] = state.pop("weights")
            moments = {int(index): moment for index, moment in state.items()} or moments
            done += stage.settings.steps
        return weights

    def _train(self, stage: Stage, moments: AdamState, progress: Callback) -> dict[str, Weights]:
        """Train one stage, and return its weights and, for the warm start, Adam's moments."""
        module, data, steps = self.module, self.data, stage.settings.steps
        if not steps:
            return {"weights": module.model.snapshot()}
        module.use("decision" if stage.policy else "likelihood", stage.policy)
        module.optimisation = Optimisation(
            stage.settings.lr,
            cosine_steps=steps if stage.settings.decay == "cosine" else None,
            clip=stage.settings.clip,
            weight_decay=self.recipe.weight_decay,
            shrink=self.recipe.shrink,
            radius=self.recipe.radius if stage.policy else None,
            moments=moments if stage.branch and not stage.policy else None,
        )
        module.estimate_censored = stage.branch
        module.stream = data.stream = "branch" if stage.branch else stage.name
        data.steps = steps
        if isinstance(network := module.model.network, AgeFirst):
            network.gate.requires_grad_(not stage.age_alone)
        trainer = self.fitter.fit(
            module, data, [progress, *self._callbacks(stage)], self.job_logger
        )
        kept = not stage.branch and not stage.age_alone
        adam = trainer.optimizers[0].state_dict()["state"] if kept else {}
        return {"weights": module.model.snapshot()} | {str(i): state for i, state in adam.items()}

    def decision_rule(self, options: DecisionRuleSettings, warm: Weights) -> Predictor:
        """Train the control that picks a slot directly, with no distribution of life.

        It gets as many steps as the warm start and IEO have together.
        """
        recipe, data = self.recipe, self.data
        self.module.model.load_state_dict(warm)
        rival = DecisionRule.like(self.module, data, options.entropy).to(data.device)
        data.stream, data.steps = "warm", max(1, recipe.warm.steps + recipe.ieo.steps)
        lr = recipe.warm.lr * options.lr_factor
        rival.optimisation = Optimisation(
            lr, data.steps, recipe.warm.clip, recipe.weight_decay, recipe.shrink
        )
        replace(self.fitter, callbacks={}).fit(rival, data, [])
        return rival.model

    def _callbacks(self, stage: Stage) -> list[Callback]:
        data, callbacks = self.data, list[Callback]()
        if (
            data.any_censored
            and not stage.branch
            and not isinstance(self.module.model.head, Hazard)
        ):
            callbacks.append(Reestimate(data.train, data.timescale.cap_bin))
        if self.recipe.patience and not stage.policy and not stage.age_alone:
            callbacks.append(KeepBest(data.held_out(), self.recipe.patience))
        if self.job_logger:
            self.job_logger.begin(stage.name, self.recipe.warm.steps if stage.branch else 0)
            callbacks.append(TrainingCurves(self.job_logger, data))
        return callbacks


class _Progress(Callback):
    def __init__(
        self, report: Callable[[str, float], None], stage: str, done: int, total: int
    ) -> None:
        self.report, self.stage, self.done, self.total = report, stage, done, total

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        self.report(self.stage, (self.done + trainer.global_step) / self.total)
