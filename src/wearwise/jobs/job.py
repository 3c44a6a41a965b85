"""One job: a block of seeds, from prepared data to the files in its folder."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd
import torch

from wearwise.data.augmentation import Augmentation
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.scenario import SCENARIOS
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Costs, Problem
from wearwise.errors import WearwiseError
from wearwise.evaluation.scoring import Scorer
from wearwise.jobs.board import Board, log_outcome
from wearwise.jobs.preparation import Prepared
from wearwise.jobs.scores import baseline_rows, score
from wearwise.jobs.stages import Stages
from wearwise.models.predictor import Predictor
from wearwise.storage.files import write_csv, write_text
from wearwise.storage.model import ModelSpec, SavedModel, Weights

log = logging.getLogger(__name__)

_RESULT_COLUMNS = ("seed", "framework", "policy", "regret", "failure_rate", "nll", "mae")


def run_job(
    job: Prepared,
    folder: Path,
    device: torch.device | str = "cpu",
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> None:
    """Train, score and write. A job that was stopped goes on from its last finished stage.

    Args:
        progress: called with the current stage and the share of the job's steps that are done.
    """
    settings, timescale, start = job.settings, job.timescale, job.start
    recipe, seeds = settings.recipe, settings.seeds
    features = FEATURES.build(settings.features, timescale)
    encoder = (
        start.encoder if start else Encoder.fit(job.split.train, features, settings.data.regimes)
    )
    scenario = SCENARIOS[settings.scenario]
    data = FleetDataModule(
        job.split,
        scenario,
        encoder,
        seeds,
        recipe.batch_size,
        Augmentation(recipe.copies, recipe.stretch, recipe.jitter),
        device,
    )
    log.info(
        "%d training windows, %d test windows, %d inputs, %d operating regimes, on %s.",
        *(len(data.original), len(data.test or ()), data.train.inputs.width),
        *(len(encoder.scaler.centres), device),
    )
    model = Predictor.build(
        settings.network, settings.head, data.train.inputs.width, timescale, seeds
    )
    model.to(device)
    costs = Costs(**settings.costs.model_dump())
    problem = Problem(costs, timescale.slots, timescale.horizon, timescale.bins)
    policies = {n: POLICIES.build({"name": n, **o}, problem) for n, o in settings.policies.items()}
    for policy in policies.values():
        policy.to(device)

    known: dict[str, Weights] = {}
    if start:
        # ETO does not depend on the costs, so on the same data it need not train again.
        reused = ("warm", "eto") if start.spec.training == _training_key(job) else ("warm",)
        known = {stage: start.weights_of(stage, seeds) for stage in reused}
    board = Board(folder / "tensorboard", job.record.settings) if settings.tensorboard else None
    try:
        stages = Stages(settings, data, model, policies, folder / "stages", board)
        weights = stages.run(known, progress)
        progress("scoring", 1)
        scorer = score(stages, weights, problem)
        diverged = _diverged(seeds, weights, scorer, folder)
        if scorer and board:
            log_outcome(board, job.record.settings, scorer, model.head)
    finally:
        if board:
            board.experiment.close()

    if settings.save_model:
        sound = [index for index, seed in enumerate(seeds) if seed not in diverged]
        kept = {
            stage: {name: tensor[sound] for name, tensor in block.items()}
            for stage, block in weights.items()
            if stage != "eto_low_lr"
        }
        spec = _describe(job, data, costs, [seeds[index] for index in sound])
        SavedModel(spec, encoder, kept).save(folder)
    _write_tables(job, scorer, costs, folder)
    _forget_stages(folder)


def _forget_stages(folder: Path) -> None:
    for file in folder.glob("stages/*.safetensors"):
        file.unlink()
    with suppress(OSError):
        (folder / "stages").rmdir()


def _diverged(
    seeds: list[int], weights: dict[str, Weights], scorer: Scorer | None, folder: Path
) -> set[int]:
    """The seeds whose weights or predictions are not finite, which are left out and reported."""
    tensors = (tensor for block in weights.values() for tensor in block.values())
    sound = torch.stack([t.reshape(len(seeds), -1).sum(1).isfinite() for t in tensors]).all(0)
    diverged = scorer.diverged if scorer else set()
    diverged.update(seed for seed, ok in zip(seeds, sound.tolist(), strict=True) if not ok)
    if len(diverged) == len(seeds):
        _forget_stages(folder)
        raise WearwiseError(
            "Training diverged for every seed. Lower the recipe's lr, or set its clip."
        )
    if diverged:
        log.warning("Seeds %s diverged, and are left out of the results.", sorted(diverged))
        write_text(folder / "diverged.txt", "".join(f"{seed}\n" for seed in sorted(diverged)))
    return diverged


def _training_key(job: Prepared) -> str:
    recipe = job.settings.recipe.model_dump_json(exclude={"ieo", "sigma", "radius"})
    return f"{job.split.train.digest()} {job.settings.scenario} {recipe}"


def _describe(job: Prepared, data: FleetDataModule, costs: Costs, seeds: list[int]) -> ModelSpec:
    settings, train, scaler = job.settings, job.split.train, data.encoder.scaler
    earlier = job.start.spec if job.start else None
    early = train.early_means(scaler.transform(train), job.timescale.window_rows)
    return ModelSpec(
        data=settings.data.name,
        simulated=train.simulated,
        scenario=earlier.scenario if earlier and earlier.near_failure else settings.scenario,
        recipe=settings.recipe.name,
        near_failure=data.scenario.near_failure or bool(earlier and earlier.near_failure),
        seeds=seeds,
        timescale=job.timescale,
        costs=costs,
        policies=settings.policies,
        features=settings.features,
        network=settings.network,
        head=settings.head,
        inputs=data.train.inputs.width,
        sensors=list(scaler.sensor_names),
        settings=list(scaler.setting_names),
        table=dict(train.layout),
        latest_start=float(train.first_cycle.max()),
        oldest=float(train.lives.max()),
        when_new=(early.min(axis=0).tolist(), early.max(axis=0).tolist()),
        failures=max(int(train.failed.sum()), earlier.failures if earlier else 0),
        trained_units=sorted({*train.unit_digests(), *(earlier.trained_units if earlier else ())}),
        training=_training_key(job),
    )


def _write_tables(job: Prepared, scorer: Scorer | None, costs: Costs, folder: Path) -> None:
    settings = job.settings
    results = pd.DataFrame(columns=_RESULT_COLUMNS)
    if scorer:
        results = scorer.table("results")
        for name in ("units", "calibration"):
            write_csv(folder / f"{name}.csv", [scorer.table(name)])
        if scorer.inspections:
            rows = pd.concat(
                [scorer.table("backtest"), baseline_rows(scorer.fleet, job.history, costs)]
            )
            write_csv(folder / "backtest.csv", [rows.assign(simulated=scorer.fleet.simulated)])
        if settings.predictions:
            write_csv(folder / "predictions.csv", scorer.predictions())
    labels = {
        "data": settings.data.name,
        "scenario": settings.scenario,
        "recipe": settings.recipe.name,
        "fold": settings.fold,
    }
    scored_on = (
        "validation"
        if settings.validation.score
        else "train"
        if job.split.test is job.split.train
        else "test"
    )
    context = {"scored_on": scored_on, "simulated": job.split.train.simulated}
    results = results.assign(**labels, **context)[[*labels, *results.columns, *context]]
    write_csv(folder / "results.csv", [results])
