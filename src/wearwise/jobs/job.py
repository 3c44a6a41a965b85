"""One job: a block of seeds, from prepared data to trained and scored models."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import torch

from wearwise.data.augmentation import Augmentation
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.errors import WearwiseError
from wearwise.jobs.fleet_preparation import PreparedFleet
from wearwise.jobs.frameworks import FrameworkScores
from wearwise.jobs.job_preparation import PreparedJob
from wearwise.jobs.outputs import TrainedFleet, write_outputs
from wearwise.jobs.stages import Stage, StageTrainer, stages_of
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.rule_chooser import RuleChooser
from wearwise.plant.planning.saved_model import Weights
from wearwise.storage.files import write_text
from wearwise.study.loggers import JobLogger, log_outcome
from wearwise.training.module import LifeModule

log = logging.getLogger(__name__)

Progress = Callable[[str, float], None]


def run_job(
    job: PreparedJob,
    folder: Path,
    device: torch.device | str = "cpu",
    progress: Progress = lambda stage, share: None,
) -> None:
    """Train, score and write. A job that was stopped goes on from its last finished stage.

    Args:
        progress: called with the current stage and the share of the job's steps that are done.
    """
    trained, places = {}, []
    for number, (name, part) in enumerate(job.parts.items()):

        def report(stage: str, share: float, name: str = name, done: int = number) -> None:
            progress(f"{name} {stage}".strip(), (done + share) / len(job.parts))

        places.append(folder / "components" / _folder_name(number, name) if name else folder)
        trained[name] = _train(part, places[-1], device, report)
    write_outputs(job, trained, folder)
    for place in places:
        _forget_stages(place)


def _folder_name(number: int, component: str) -> str:
    return f"{number + 1}-{re.sub(r'[^A-Za-z0-9]+', '_', component)[:40]}"


def _train(
    job: PreparedFleet, folder: Path, device: torch.device | str, progress: Progress
) -> TrainedFleet:
    """Train and score one fleet. Its finished stages and its loggers' files go in `folder`."""
    settings = job.settings
    data = data_for(job, device)
    module = module_for(job, data).to(device)
    job_logger = JobLogger.of(settings.loggers, folder, job.record.settings)
    try:
        stages = StageTrainer(
            module, data, settings.recipe, settings.fitter(folder), folder / "stages", job_logger
        )
        weights = stages.run(_stages(job), *_inherited(job), progress)
        decision_rule = None
        if "decision_rule" in settings.controls and job.split.test:
            decision_rule = stages.decision_rule(settings.decision_rule, weights["warm"])
        progress("scoring", 1)
        rules = RuleChooser(Forecasts(module, data, weights), job.terms, job.lead_time)
        scores = (
            FrameworkScores(
                rules, job.history, settings.controls, decision_rule, settings.predictions
            )
            if job.split.test
            else None
        )
        finite_seeds = _finite_seeds(settings.seeds, weights, scores, folder)
        if scores and job_logger:
            log_outcome(job_logger, job.record.settings, scores.scorer, module.model.head)
    finally:
        if job_logger:
            job_logger.close()
    return TrainedFleet(job, module, rules, scores, finite_seeds)


def data_for(job: PreparedFleet, device: torch.device | str = "cpu") -> FleetDataModule:
    settings, recipe = job.settings, job.settings.recipe
    if job.start:
        encoder = job.start.encoder
    else:
        features = FEATURES.build(settings.features, job.timescale)
        encoder = Encoder.fit(job.split.train, features, settings.data.regimes)
    copies = Augmentation(recipe.copies, recipe.stretch, recipe.jitter, encoder.features.robust)
    data = FleetDataModule(
        job.split,
        job.scenario,
        encoder,
        settings.seeds,
        recipe.batch_size,
        copies,
        device,
        recipe.rare_share,
    )
    log.info(
        "%d training windows, %d test windows, %d inputs, %d operating regimes, on %s.",
        *(len(data.original), len(data.test or ()), data.train.inputs.width),
        *(len(encoder.scaler.centres), device),
    )
    return data


def module_for(job: PreparedFleet, data: FleetDataModule) -> LifeModule:
    settings, recipe = job.settings, job.settings.recipe
    module = LifeModule.for_data(
        data,
        network=settings.network,
        head=settings.head,
        costs=asdict(job.costs),
        policies=settings.policies,
        estimator=settings.estimator,
        sigma=recipe.sigma,
        age_inputs=None if recipe.age_steps is None else data.encoder.features.age_inputs,
        open_cap=recipe.open_cap and not job.scenario.near_failure,
    )
    module.terms = job.terms
    return module


def _stages(job: PreparedFleet) -> list[Stage]:
    """The job's stages. They get no steps if no training unit failed.

    With no failure to learn from, training would only make the model sure that none comes.
    """
    stages = stages_of(job.settings)
    if job.split.train.failed.any():
        return stages
    return [replace(s, settings=s.settings.model_copy(update={"steps": 0})) for s in stages]


def _inherited(job: PreparedFleet) -> tuple[dict[str, Weights], dict[str, Weights]]:
    """The weights from `init_from`, by stage, as two dicts.

    The first holds stages that need no more training, since the data are the same. The second holds
    stages that go on training from these weights, on other data.
    """
    if not (start := job.start):
        return {}, {}
    stages = ["age", "warm"]
    # ETO does not depend on the costs, so on the same data it need not train again.
    stages += ["eto"] * (start.spec.training == job.training_key)
    weights = {s: start.weights_of(s, job.settings.seeds) for s in stages if s in start.weights}
    same_data = start.spec.training.startswith(job.split.train.digest())
    return (weights, {}) if same_data else ({}, weights)


def _forget_stages(folder: Path) -> None:
    """Delete the stages' weights that were kept for resuming."""
    for file in folder.glob("stages/*.safetensors"):
        file.unlink()
    with suppress(OSError):
        (folder / "stages").rmdir()


def _finite_seeds(
    seeds: list[int], weights: dict[str, Weights], scores: FrameworkScores | None, folder: Path
) -> list[int]:
    """The indices of the seeds whose weights and predictions are finite.

    The others have diverged, and are named in the log and in `diverged.txt`.
    """
    tensors = (tensor for block in weights.values() for tensor in block.values())
    finite_seeds = torch.stack([t.reshape(len(seeds), -1).sum(1).isfinite() for t in tensors]).all(
        0
    )
    diverged = scores.scorer.diverged if scores else set()
    diverged.update(seed for seed, ok in zip(seeds, finite_seeds.tolist(), strict=True) if not ok)
    if len(diverged) == len(seeds):
        _forget_stages(folder)
        raise WearwiseError(
            "Training diverged for every seed. Lower the recipe's lr, or set its clip."
        )
    if diverged:
        log.warning("Seeds %s diverged, and are left out of the results.", sorted(diverged))
        write_text(folder / "diverged.txt", "".join(f"{seed}\n" for seed in sorted(diverged)))
    return [index for index, seed in enumerate(seeds) if seed not in diverged]
