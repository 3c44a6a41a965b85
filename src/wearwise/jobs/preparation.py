"""Reads a job's inputs and checks that they fit its settings, before anything trains."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from platform import python_version

import numpy as np
import pandas as pd

from wearwise.data.scenario import (
    FEW_FAILURES,
    SCENARIOS,
    Split,
    cut_validation,
    sample_rows,
    split_fold,
)
from wearwise.errors import WearwiseError
from wearwise.jobs.settings import Settings
from wearwise.reading.fleet import Fleet
from wearwise.reading.sources import CmapssSource, TableSource
from wearwise.storage.model import SavedModel, load_model
from wearwise.storage.run import Record, flatten
from wearwise.timescale import Timescale, check_horizon

_LIBRARIES = (
    "wearwise",
    "torch",
    "lightning",
    "torchmetrics",
    "hydra-core",
    "numpy",
    "scipy",
    "pandas",
)


@dataclass(frozen=True)
class Prepared:
    """Attributes:
    history: every unit that is not scored: the training and the validation units.
    start: the saved model that `init_from` names.
    notes: the account of what was read and assumed.
    """

    settings: Settings
    split: Split
    history: Fleet
    timescale: Timescale
    start: SavedModel | None
    record: Record
    notes: list[str]


def prepare(settings: Settings, frames: Mapping[str, pd.DataFrame] | None = None) -> Prepared:
    """`frames` stand in for a table's files, by their keys under `data`, such as `path`."""
    source = settings.data
    fleet = source.read(frames) if isinstance(source, TableSource) else source.read()
    digests, notes = {"data": fleet.digest()}, list(fleet.notes)
    scenario, validation = SCENARIOS[settings.scenario], settings.validation
    by_fold = not (scenario.official or scenario.in_sample or settings.fold is None)
    if by_fold and settings.fold is not None:
        split = split_fold(fleet, settings.fold)
    elif scenario.official and isinstance(settings.data, CmapssSource):
        split = Split(fleet, None, test := settings.data.read("test"))
        digests["test data"] = test.digest()
    else:
        split = Split(fleet, None, None if settings.fold is None else fleet)
    history = split.train
    if by_fold or validation.score:
        split = cut_validation(split, validation.share, validation.part, validation.score)
        history = split.train if validation.score else history

    timescale = _timescale(settings, split.train, notes)
    _check_rows(split, timescale)
    notes.append(_describe(split))
    start = load_model(Path(settings.init_from).expanduser()) if settings.init_from else None
    if start:
        _check_start(start, settings, split, timescale)
        digests["init_from"] = start.digest()
    tree = settings.model_dump(mode="json", exclude={"policy_options"})
    plain = dict(flatten(tree | settings.policy_options))
    plain["simulated"] = fleet.simulated
    versions = {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
    return Prepared(
        settings, split, history, timescale, start, Record(plain, digests, versions), notes
    )


def _timescale(settings: Settings, train: Fleet, notes: list[str]) -> Timescale:
    """The job's lengths of time. Doubts about how data and settings fit go to `notes`."""
    if not train.failed.any():
        raise WearwiseError(
            "fold: no training unit failed, so there is no failure to learn from. "
            "Choose another fold, or fold=null to train on every unit."
        )
    life = float(np.median(train.lengths[train.failed])) * train.step
    if warning := check_horizon(settings.horizon, life, train.step):
        notes.append(f"Warning: {warning}")
    elif (costs := settings.costs).wasted_life * settings.horizon > 10 * costs.corrective:
        notes.append(
            "Warning: at this costs.wasted_life, a tenth of the horizon is worth more than a "
            "failure. It and costs.downtime are for one unit of the data's time."
        )
    if (failures := int(train.failed.sum())) < FEW_FAILURES:
        notes.append(f"Warning: only {failures} training units failed, so every figure is rough.")
    return Timescale.derive(settings.horizon, train.step, settings.slots, settings.window)


def _check_rows(split: Split, timescale: Timescale) -> None:
    for name, fleet in (("training", split.train), ("test", split.test)):
        if fleet is None:
            continue
        unit = fleet.unit_of_row[sample_rows(fleet, timescale, timescale.window_rows - 1, False)]
        if not fleet.failed.any():
            raise WearwiseError(
                "fold: no test unit failed, so there is no failure to score against. "
                "Choose another fold, or fold=null to train on every unit without scores."
            )
        if not fleet.failed[unit].any():
            raise WearwiseError(
                f"window: no failed {name} unit has the {timescale.window_rows} rows of a window. "
                "Set a shorter window or horizon."
            )


def _describe(split: Split) -> str:
    text = f"Training on {len(split.train.units)} units"
    if split.validation is not None and split.validation is not split.test:
        text += f", {len(split.validation.units)} more for validation curves"
    if split.test is None:
        return f"{text}; nothing is scored, since fold=null."
    if split.test is split.train:
        return f"{text}, and scoring on the same ones."
    kind = "validation" if split.test is split.validation else "test"
    return f"{text}; scoring on {len(split.test.units)} {kind} units."


def _check_start(start: SavedModel, settings: Settings, split: Split, timescale: Timescale) -> None:
    spec, where = start.spec, f"init_from: the model in {settings.init_from}"
    for key in ("features", "network", "head"):
        if (saved := getattr(spec, key)) != getattr(settings, key):
            raise WearwiseError(
                f"{where} has {key} {saved}. Set recipe={spec.recipe} and {key} as it was trained."
            )
    if replace(spec.timescale, slots=timescale.slots) != timescale:
        old = spec.timescale
        raise WearwiseError(
            f"{where} has horizon={old.horizon:g}, window={old.window * old.tick:g}, rows "
            f"{old.step:g} apart and slots up to {old.cap:g}. Keep those."
        )
    if not set(settings.seeds) <= set(spec.seeds):
        raise WearwiseError(f"{where} has seeds {spec.seeds}. Set seed and repeats within them.")
    have = {*split.train.sensor_names, *split.train.setting_names}
    if lacking := [name for name in (*spec.sensors, *spec.settings) if name not in have]:
        raise WearwiseError(f"{where} needs the columns {lacking}, which the data lacks.")
    held_out = split.test is not None and split.test is not split.train
    if held_out and split.test and set(split.test.unit_digests()) & set(spec.trained_units):
        raise WearwiseError(
            f"{where} was trained on units that would now be scored. Use its fold, or fold=null."
        )
