"""Writes a job's model, evidence and tables. Those of several components share each file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.components import Components
from wearwise.datasets.sources import CmapssSource, ReaderSource
from wearwise.jobs.fleet_preparation import PreparedFleet
from wearwise.jobs.job_preparation import PreparedJob
from wearwise.jobs.saving import model_spec
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.gathering import gather_evidence
from wearwise.plant.evidence.grouping import Grouping, find_grouping
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.rule_chooser import RuleChooser
from wearwise.plant.planning.saved_model import SavedModel, of_seeds, save_models
from wearwise.storage.files import write_csv, write_text
from wearwise.study.scoring import Scorer
from wearwise.training.module import LifeModule

_RESULT_COLUMNS = ("seed", "framework", "policy", "regret", "failure_rate", "nll", "mae")


@dataclass(frozen=True)
class TrainedFleet:
    """One fleet's models and scores.

    `finite_seeds` holds the indices, within the block, of the seeds that did not diverge.
    Only the standard problem has `rules`.
    """

    job: PreparedFleet
    module: LifeModule
    forecasts: Forecasts
    rules: RuleChooser | None
    scorer: Scorer | None
    backtest: Backtest | None
    finite_seeds: list[int]


def write_outputs(job: PreparedJob, parts: Mapping[str, TrainedFleet], folder: Path) -> None:
    """Write the job's files. `results.csv` comes last, since it marks the job as finished."""
    groupings = _groupings(job, parts)
    if job.settings.save_model:
        models = {
            name: _model(part, {seed: each.limits[n] for seed, each in groupings.items()})
            for n, (name, part) in enumerate(parts.items())
        }
        save_models(models, folder)
    if all(map(_has_evidence, parts.values())):
        evidence = Components(parts).map(_evidence)
        content: dict[str, Any] = {"format": 1, "wearwise": version("wearwise")}
        if evidence.named:
            first = next(iter(groupings.values()), None)
            content["setup"] = job.settings.costs.setup
            content["grouping"] = first and asdict(first)
            content["components"] = dict(evidence)
        else:
            content |= evidence.only
        write_text(folder / "evidence.json", json.dumps(content, indent=1) + "\n")
    for table in ("units", "calibration", "backtest", "predictions", "results"):
        pieces = _pieces(table, Components(parts))
        first_piece = next(pieces, None)
        if first_piece is not None:
            write_csv(folder / f"{table}.csv", chain([first_piece], pieces))


def _groupings(job: PreparedJob, parts: Mapping[str, TrainedFleet]) -> dict[int, Grouping]:
    """How the components share stops under the first policy, by the index of each seed."""
    setup = job.settings.costs.setup
    first = next(iter(parts.values()))
    if len(parts) < 2 or not setup or first.job.split.folds is None:
        return {}
    policy, interval = first.job.settings.policy[0], first.job.timescale.interval
    groupings = {}
    for seed in first.finite_seeds:
        if all(seed in part.finite_seeds for part in parts.values()):
            pools = [p.rules.life_pool(policy, seed, setup) for p in parts.values() if p.rules]
            groupings[seed] = find_grouping(pools, setup, interval)
    return groupings


def _model(part: TrainedFleet, joins_below: Mapping[int, float]) -> SavedModel:
    job, rules, finite_seeds = part.job, part.rules, part.finite_seeds
    settings, data = job.settings, part.forecasts.data
    final = {
        name: [rules.final(name, seed) if rules else Rule("ieo") for seed in finite_seeds]
        for name in settings.policy
    }
    final[settings.policy[0]] = [
        replace(rule, joins_below=joins_below.get(seed, 0.0))
        for seed, rule in zip(finite_seeds, final[settings.policy[0]], strict=True)
    ]
    spec = model_spec(
        part.module,
        data,
        final,
        features=settings.features,
        terms=job.terms,
        cap=settings.cap,
        seeds=[settings.seeds[index] for index in finite_seeds],
        data=settings.data.name,
        scenario=settings.scenario,
        recipe=settings.recipe.name,
        training=job.training_key,
        lead_time=job.lead_time,
        setup=settings.costs.setup,
    )
    kept = {
        stage: of_seeds(block, finite_seeds, data.members)
        for stage, block in part.forecasts.weights.items()
        if stage != "eto_low_lr"
    }
    return SavedModel(spec.after(job.start.spec) if job.start else spec, data.encoder, kept)


def _has_evidence(part: TrainedFleet) -> bool:
    """Whether the job writes `evidence.json`, which needs held-out units.

    A run on a benchmark is reported as a study instead, unless every unit is tested in turn.
    """
    if not part.rules:
        return False
    split, source = part.job.split, part.job.settings.data
    held_out = split.folds is not None or part.forecasts.tested is not None
    is_benchmark = isinstance(source, CmapssSource | ReaderSource)
    return held_out and (split.cross_validated or not is_benchmark)


def _evidence(part: TrainedFleet) -> dict[str, Any]:
    assert part.rules
    found = gather_evidence(part.rules, part.backtest, part.finite_seeds[0])
    return {"notes": [str(note) for note in part.job.notes], **found}


def _pieces(table: str, parts: Components[TrainedFleet]) -> Iterator[pd.DataFrame]:
    for name, part in parts.items():
        for piece in _rows(table, part):
            yield piece.assign(component=name) if parts.named else piece


def _rows(table: str, part: TrainedFleet) -> Iterator[pd.DataFrame]:
    job, scorer = part.job, part.scorer
    settings = job.settings
    if table == "results":
        results = scorer.table(table) if scorer else pd.DataFrame(columns=_RESULT_COLUMNS)
        labels = {
            "data": settings.data.name,
            "scenario": settings.scenario,
            "recipe": settings.recipe.name,
            "fold": None if settings.has_own_test_units else settings.fold,
        }
        context = {"scored_on": job.split.scored_on, "simulated": job.split.train.simulated}
        yield results.assign(**labels, **context)[[*labels, *results.columns, *context]]
    elif scorer and table == "backtest" and part.backtest:
        rows = part.backtest.table()
        yield rows[~rows["seed"].isin(scorer.diverged)]
    elif scorer and table == "predictions" and settings.predictions:
        yield from scorer.predictions()
    elif scorer and table in ("units", "calibration"):
        yield scorer.table(table)
