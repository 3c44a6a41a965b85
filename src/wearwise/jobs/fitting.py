"""Lightning's Trainer, as a job's config asks for it."""

import difflib
import inspect
import logging
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint, ModelSummary, ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.plugins.environments import LightningEnvironment

from wearwise.data.datamodule import FleetDataModule
from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.targets import build
from wearwise.seeding import drawing_from, generators
from wearwise.training.module import LifeModule

# How many times a fit validates, if it does so at all.
_VALIDATIONS = 20
# Trainer arguments that cannot work in a job, and what does their work there.
_REFUSED = {
    "max_epochs min_epochs max_steps min_steps max_time fast_dev_run limit_train_batches "
    "overfit_batches check_val_every_n_epoch reload_dataloaders_every_n_epochs": (
        "a stage is one pass of a set length. Set recipe.warm.steps, and those of eto and ieo"
    ),
    "gradient_clip_val gradient_clip_algorithm": (
        "it would clip all seeds as one. Set recipe.warm.clip, and those of eto and ieo"
    ),
    "accumulate_grad_batches": "set recipe.batch_size instead",
    "strategy num_nodes sync_batchnorm use_distributed_sampler plugins": (
        "a job is one process on one device. Use a sweep for more"
    ),
    "logger callbacks barebones model_registry": "use the logger and callbacks groups",
    "default_root_dir": "set hydra.run.dir instead",
    "limit_test_batches limit_predict_batches": "a job scores every test row",
}


@dataclass(frozen=True)
class Fitter:
    """Builds a Trainer for each fit, and runs it.

    Attributes:
        arguments: those of the Trainer, apart from the device.
        callbacks: the user's, as configs. Each fit gets new ones.
    """

    arguments: Mapping[str, Any] = field(default_factory=dict)
    callbacks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    folder: Path | None = None

    def check(self) -> None:
        """Refuse, before any training, the arguments and callbacks that would make a fit fail."""
        known = inspect.signature(Trainer).parameters
        for key in self.arguments:
            if remedy := next((v for keys, v in _REFUSED.items() if key in keys.split()), None):
                raise WearwiseError(f"trainer.{key}: cannot work here: {remedy}.")
            if key not in known:
                near = difflib.get_close_matches(key, known, 1)
                hint = f" Did you mean {near[0]}?" if near else ""
                problem = f"Lightning's Trainer has no such argument.{hint}"
                raise WearwiseError(f"trainer.{key}: {problem}")
        if self.callbacks or set(self.arguments) - {"precision"}:
            with _quiet():
                self._trainer([], None, _VALIDATIONS, accelerator="cpu", devices=1)

    def fit(
        self,
        module: LifeModule,
        data: FleetDataModule,
        callbacks: list[Callback],
        logger: Logger | None = None,
    ) -> Trainer:
        """Train the module's stage, without Lightning's messages, and return the Trainer."""
        on_gpu = data.device.type == "cuda"
        signals = OwnSignals()
        with _quiet():
            trainer = self._trainer(
                [signals, *callbacks],
                logger,
                module.stage.steps or 1,
                accelerator="cuda" if on_gpu else "cpu",
                devices=[data.device.index or 0] if on_gpu else 1,
            )
            # A user's optimiser or callback may draw from the global generator.
            (stream,) = generators([module.seeds[0]], module.stage.stream)
            with signals.around(trainer), drawing_from(stream):
                trainer.fit(module, datamodule=data)
        module.zero_grad()
        module.to(data.device)  # Lightning leaves it on the CPU.
        return trainer

    def _trainer(
        self, callbacks: list[Callback], logger: Logger | None, steps: int, **device: Any
    ) -> Trainer:
        users = [build(Callback, f"callbacks.{n}", spec) for n, spec in self.callbacks.items()]
        # Only the user's callbacks need the validation loop. The job's own curves do not use it.
        validates = bool(users) or "val_check_interval" in self.arguments
        arguments: dict[str, Any] = {
            "enable_checkpointing": any(isinstance(each, ModelCheckpoint) for each in users),
            "enable_progress_bar": any(isinstance(each, ProgressBar) for each in users),
            "enable_model_summary": any(isinstance(each, ModelSummary) for each in users),
            "limit_val_batches": 1.0 if validates else 0,
            "num_sanity_val_steps": 0,
            "val_check_interval": max(1, steps // _VALIDATIONS),
            **self.arguments,
        }
        if isinstance(arguments["val_check_interval"], int):
            arguments["val_check_interval"] = min(arguments["val_check_interval"], steps)
        try:
            return Trainer(
                max_epochs=1,
                logger=logger or False,
                callbacks=[*callbacks, *users],
                default_root_dir=self.folder,
                # A job is one process, and under SLURM its launcher does the requeueing.
                plugins=[LightningEnvironment()],
                **device,
                **arguments,
            )
        except (MisconfigurationException, TypeError, ValueError) as error:
            raise WearwiseError(f"trainer: {str(error).strip().splitlines()[0]}") from error


class OwnSignals(Callback):
    """Gives Ctrl-C and SIGTERM the same effect in a fit as they have anywhere else.

    Lightning would exit with 1 on Ctrl-C, and with 0 on SIGTERM. It would do so even under
    submitit, which ignores SIGTERM in order to queue a pre-empted job again.
    """

    def __init__(self) -> None:
        self.handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)}

    def on_sanity_check_start(self, trainer: Trainer, module: Any) -> None:
        self._restore()

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._restore()

    @contextmanager
    def around(self, trainer: Trainer) -> Iterator[None]:
        """Wrap `trainer.fit`."""
        try:
            yield
        except SystemExit as stop:
            if isinstance(stop.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            if trainer.received_sigterm:  # It came just before the handlers were restored.
                raise SystemExit(128 + signal.SIGTERM) from None
            raise
        finally:
            self._restore()  # After one Ctrl-C, Lightning ignores the next.

    def _restore(self) -> None:
        for number, handler in self.handlers.items():
            if handler is not None and signal.getsignal(number) != handler:
                signal.signal(number, handler)


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = [logging.getLogger(f"lightning{part}") for part in ("", ".pytorch", ".fabric")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"lightning\.|torch\.utils\._pytree|copyreg")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
