"""One job: a block of seeds, from prepared data to trained and scored models."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch

from wearwise.components import WHOLE_MACHINE
from wearwise.data.augmentation import Augmentation
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.errors import WearwiseError
from wearwise.jobs.fleet_preparation import PreparedFleet
from wearwise.jobs.frameworks import frameworks_of, run_backtest, score_windows
from wearwise.jobs.job_preparation import PreparedJob
from wearwise.jobs.loggers import job_logger_of
from wearwise.jobs.outputs import TrainedFleet, write_outputs
from wearwise.jobs.stages import StageTrainer, stages_of
from wearwise.models.ordinary import check_rows_apart
from wearwise.models.predictor import Predictor, Weights
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.rule_chooser import RuleChooser
from wearwise.storage.files import write_text
from wearwise.study.decision_rule import SlotScores
from wearwise.study.loggers import log_outcome
from wearwise.study.scoring import Scorer
from wearwise.training.defaults import design_for
from wearwise.training.module import LifeModule
from wearwise.training.optimisation import ADAM, keeps_models_apart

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
    trained, part_folders = {}, []
    for number, (name, part) in enumerate(job.parts.items()):

        def report(stage: str, share: float, name: str = name, done: int = number) -> None:
            progress(f"{name} {stage}".strip(), (done + share) / len(job.parts))

        safe_name = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
        own = folder / "components" / f"{number + 1}-{safe_name}"
        part_folders.append(folder if name == WHOLE_MACHINE else own)
        trained[name] = _train(part, part_folders[-1], device, report, job.record.swept)
    write_outputs(job, trained, folder)
    for part_folder in part_folders:
        _delete_stage_files(part_folder)


def _train(
    job: PreparedFleet,
    folder: Path,
    device: torch.device | str,
    progress: Progress,
    swept: dict[str, str],
) -> TrainedFleet:
    """Train and score one fleet. Its finished stages and its loggers' files go in `folder`."""
    settings = job.settings
    data = data_for(job, device)
    module = module_for(job, data).to(device)
    job_logger = job_logger_of(settings.loggers, folder, job.record.settings, swept)
    try:
        stages = StageTrainer(
            module, data, settings, settings.fitter(folder), folder / "stages", job_logger
        )
        weights = stages.run(stages_of(job, module), *_inherited(job), progress)
        control_models = {}
        if "decision_rule" in settings.controls and job.split.test:
            control_models["decision_rule"] = stages.decision_rule(weights["warm"])
        if "point" in settings.controls and job.split.test:
            control_models["point"] = stages.point_estimate()
        progress("scoring", 1)
        forecasts = Forecasts(module, data, weights)
        rules, scorer, backtest = None, None, None
        if module.problem.is_standard:
            rules = RuleChooser(forecasts, job.terms, job.lead_time)
        if job.split.test:
            frameworks = list(frameworks_of(forecasts, settings.controls, control_models))
            scorer = score_windows(forecasts, rules, frameworks, settings.predictions)
            backtest = run_backtest(rules, frameworks, job.history) if rules else None
        finite_seeds = _finite_seeds(module, weights, scorer, folder)
        if scorer and job_logger:
            log_outcome(job_logger, job.record.settings, swept, scorer, module.model.head)
    finally:
        if job_logger:
            job_logger.close()
    return TrainedFleet(job, module, forecasts, rules, scorer, backtest, finite_seeds)


def data_for(job: PreparedFleet, device: torch.device | str = "cpu") -> FleetDataModule:
    settings, recipe = job.settings, job.settings.recipe
    if job.start:
        encoder = job.start.encoder
    else:
        features = FEATURES.build(settings.features, job.timescale)
        encoder = Encoder.fit(job.split.train, features, settings.data.regimes)
    augment = Augmentation(recipe.copies, recipe.stretch, recipe.jitter, encoder.features.robust)
    data = FleetDataModule(
        job.split,
        job.scenario,
        encoder,
        settings.seeds,
        recipe.batch_size,
        augment,
        device,
        recipe.rare_share,
    )
    log.info(
        f"{len(data.original)} training windows, {len(data.test or ())} test windows, "
        f"{data.train.inputs.width} inputs, {len(encoder.scaler.centres)} operating regimes, "
        f"on {device}."
    )
    return data


def module_for(job: PreparedFleet, data: FleetDataModule) -> LifeModule:
    settings, recipe = job.settings, job.settings.recipe
    # With `init_from`, the network may be a saved model's, which must not get its class imported.
    design = design_for(data, asdict(job.costs))
    design.update(
        network=settings.network,
        head=settings.head,
        problem=settings.problem,
        optimizer=settings.optimizer,
        scheduler=settings.scheduler,
        policies=settings.policies,
        estimator=settings.estimator,
        sigma=recipe.sigma,
        age_inputs=None if recipe.age_steps is None else data.encoder.features.age_inputs,
        open_cap=recipe.open_cap and not job.scenario.near_failure,
    )
    module = LifeModule(**design)
    module.model.start_at(data.split.train.failure_rate)
    _check_model(module, data, settings.optimizer)
    _check_controls(module, settings.controls)
    return module


def _check_model(module: LifeModule, data: FleetDataModule, optimizer: dict[str, Any]) -> None:
    """Refuse a design under which a result would depend on other rows, or on other seeds."""
    model = module.model
    if model.ordinary_modules:
        picks = torch.linspace(0, len(data.original) - 1, 4).long().to(data.train.labels.rul.device)
        check_rows_apart(model.ordinary_modules[0], data.original.inputs.windows(picks).cpu())
    if model.models > 1 and optimizer != ADAM and not keeps_models_apart(optimizer):
        raise WearwiseError(
            f"optimizer: {optimizer['_target_']} would mix the {model.models} models that train "
            "as one block. Train one at a time, with repeats=1, a numbered fold and "
            "recipe.patience=null, or choose an optimiser that works on each weight alone."
        )


def _check_controls(module: LifeModule, controls: Sequence[str]) -> None:
    """Refuse, before anything trains, a network that a control cannot give its own outputs."""
    design = module.hparams
    heads: dict[str, Any] = {"point": {"name": "empirical"}, "decision_rule": SlotScores(module)}
    for control in (name for name in controls if name in heads):
        try:
            shape = (design["inputs"], module.timescale, [0])
            Predictor.build(design["network"], heads[control], *shape, window=design["window"])
        except WearwiseError as error:
            raise WearwiseError(
                f"controls: {control} builds the network with another number of outputs, which its "
                f"constructor must take as `outputs`. That failed: {error}"
            ) from error


def _inherited(job: PreparedFleet) -> tuple[dict[str, Weights], dict[str, Weights]]:
    """The weights from `init_from`, by stage, as two dicts.

    The first holds stages that need no more training, since the data are the same. The second holds
    stages that go on training from these weights, on other data.
    """
    start = job.start
    if not start:
        return {}, {}
    stages = ["age", "warm"]
    # ETO does not depend on the costs, so on the same data it need not train again.
    if start.spec.training == job.training_key:
        stages.append("eto")
    weights = {s: start.weights_of(s, job.settings.seeds) for s in stages if s in start.weights}
    same_data = start.spec.training.startswith(job.split.train.digest())
    return (weights, {}) if same_data else ({}, weights)


def _delete_stage_files(folder: Path) -> None:
    """Delete the stages' weights that were kept for resuming."""
    for file in folder.glob("stages/*.safetensors"):
        file.unlink()
    with suppress(OSError):
        (folder / "stages").rmdir()


def _finite_seeds(
    module: LifeModule, weights: dict[str, Weights], scorer: Scorer | None, folder: Path
) -> list[int]:
    """The indices of the seeds whose weights and predictions are finite.

    The others have diverged, and are named in the log and in `diverged.txt`.
    """
    seeds, model = module.seeds, module.model
    # A buffer may be infinite by design, as an attention mask is.
    names = {model.locate(name)[0] for name, _ in model.named_parameters()}
    sums = [block[n].reshape(len(seeds), -1).sum(1) for block in weights.values() for n in names]
    finite = torch.stack(sums).isfinite().all(0).tolist()
    diverged = scorer.diverged if scorer else set()
    diverged.update(seed for seed, ok in zip(seeds, finite, strict=True) if not ok)
    if len(diverged) == len(seeds):
        _delete_stage_files(folder)
        raise WearwiseError(
            "Training diverged for every seed. Lower the recipe's lr, or set its clip."
        )
    if diverged:
        log.warning("Seeds %s diverged, and are left out of the results.", sorted(diverged))
        write_text(folder / "diverged.txt", "".join(f"{seed}\n" for seed in sorted(diverged)))
    return [index for index, seed in enumerate(seeds) if seed not in diverged]
