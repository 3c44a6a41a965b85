"""Refuses the settings of a Trainer, and the data, under which a module would train wrongly."""

import warnings

from lightning.pytorch import Trainer
from lightning.pytorch.strategies import DeepSpeedStrategy, FSDPStrategy, ModelParallelStrategy

from wearwise.data.datamodule import FleetDataModule
from wearwise.errors import WearwiseError
from wearwise.timescale import Timescale

_SHARDING = (DeepSpeedStrategy, FSDPStrategy, ModelParallelStrategy)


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
