"""Refuses a Trainer, data, a problem or a checkpoint with which a module would train wrongly."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.strategies import DeepSpeedStrategy, FSDPStrategy, ModelParallelStrategy

from wearwise.data.datamodule import FleetDataModule
from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head
from wearwise.timescale import PAPER_HORIZON, Timescale

_SHARDING = (DeepSpeedStrategy, FSDPStrategy, ModelParallelStrategy)
# A checkpoint holds no code. An object that was passed in is stored as `{OBJECT: its class name}`.
OBJECT = "_object_"


def check_objects_given(arguments: Mapping[str, Any]) -> None:
    """Refuse an argument that is only a checkpoint's placeholder for an object."""
    for name, value in arguments.items():
        if isinstance(value, Mapping) and OBJECT in value:
            raise WearwiseError(
                f"{name}: the checkpoint was trained with a {value[OBJECT]}, and holds no code. "
                f"Pass it again: LifeModule.load_from_checkpoint(path, {name}=...)."
            )


def check_trainer(trainer: Trainer) -> None:
    if trainer.strategy.root_device.type == "mps":
        warnings.warn(
            "wearwise has never been run on Apple's GPUs (MPS), which Lightning has picked. If "
            'an operation is missing there, use Trainer(accelerator="cpu").',
            stacklevel=1,
        )
    if trainer.precision in ("16-true", "bf16-true"):
        raise WearwiseError(
            f"precision: {trainer.precision} cannot work, since it would round the costs and the "
            "probabilities too. Use 16-mixed or bf16-mixed, which lower the network alone."
        )
    if isinstance(trainer.strategy, _SHARDING):
        raise WearwiseError(
            f"strategy: {type(trainer.strategy).__name__} cannot work, since clipping and saving "
            'need each model\'s weights whole. Use strategy="ddp".'
        )


def check_data(data: FleetDataModule, timescale: Timescale, models: int) -> None:
    """Refuse a DataModule whose labels or block are not the module's."""
    ours, theirs = ((t.tick, t.bins, t.cap) for t in (timescale, data.timescale))
    if ours != theirs or len(data.seeds) * data.members != models:
        raise WearwiseError(
            f"data: has a horizon of {data.timescale.horizon:g}, a cap of {data.timescale.cap:g} "
            f"and {len(data.seeds) * data.members} models, where the module has "
            f"{timescale.horizon:g}, {timescale.cap:g} and {models}. Build the module with "
            "LifeModule.for_data(data, network=...)."
        )


def check_problem(problem: Problem, timescale: Timescale, head: Head) -> None:
    """Refuse malformed costs, and a problem or a head whose bins are not those of the labels."""
    if shared := set(problem.parts) & set(head.names):
        raise WearwiseError(
            f"problem: {min(shared)!r} is a parameter of the head. Rename that part."
        )
    horizon = head.unit * PAPER_HORIZON
    if len(head.midpoints) != timescale.bins or not math.isclose(horizon, timescale.horizon):
        raise WearwiseError(
            f"head: has {len(head.midpoints)} bins up to {horizon:g}, where the module has "
            f"{timescale.bins} up to {timescale.horizon:g}. Give its name, or build it with those."
        )
    bins = len(problem.cost_table())
    if bins != timescale.bins or not math.isclose(problem.tick, timescale.tick):
        raise WearwiseError(
            f"problem: has {bins} bins of {problem.tick:g}, where the data has {timescale.bins} of "
            f"{timescale.tick:g}. Give its registered name, or build it with .of(costs, timescale)."
        )
