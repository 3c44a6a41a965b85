"""`wearwise.train`, and the run that it returns."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from pydantic import ValidationError

from wearwise.errors import WearwiseError
from wearwise.jobs.devices import visible_gpus
from wearwise.jobs.hydra.composer import built_in_keys
from wearwise.jobs.hydra.config_errors import unknown_key
from wearwise.jobs.hydra.isolation import environment, logging_kept
from wearwise.jobs.hydra.keywords import KeywordJob, compose
from wearwise.jobs.hydra.worker import run_in_folder
from wearwise.notes import warnings_in
from wearwise.plant.planning.review import review
from wearwise.plant.planning.schedule import plan
from wearwise.storage.run import RunFolder

# Importing Lightning sets the levels and handlers of its loggers, even if the caller already has.
with logging_kept():
    import wearwise.jobs.job  # noqa: F401
    from wearwise.jobs.job_preparation import PreparedJob, prepare
    from wearwise.jobs.settings import Settings

Location = str | PathLike[str]


@dataclass(frozen=True)
class Run:
    """A finished job, as `train` returns it. It can stand wherever its folder's path can.

    Attributes:
        folder: where the job's files are.
        config: every key, as resolved.
        notes: the account of what was read and assumed.

    Examples:
        >>> run = train(folder="outputs/first", recipe="paper", policy="cso")  # doctest: +SKIP
        >>> run.results[["seed", "framework", "policy"]]  # doctest: +SKIP
           seed framework policy
        0     0       eto    cso
        1     0       ieo    cso
        >>> Path(run, "results.csv").exists()  # doctest: +SKIP
        True
    """

    folder: Path
    config: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.folder)

    def table(self, name: str) -> pd.DataFrame:
        """The folder's file `<name>.csv`, such as `predictions`."""
        return RunFolder(self.folder).table(name)

    @property
    def results(self) -> pd.DataFrame:
        """The metrics, with a row for each seed, framework and policy."""
        return self.table("results")

    @property
    def backtest(self) -> pd.DataFrame:
        """What following each policy would have cost, beside the baselines."""
        return self.table("backtest")

    @property
    def units(self) -> pd.DataFrame:
        """The regret, with a row for each seed, framework, policy and scored unit."""
        return self.table("units")

    @property
    def calibration(self) -> pd.DataFrame:
        """How often the predicted intervals held the true life."""
        return self.table("calibration")

    def plan(self, readings: pd.DataFrame | Location | None = None, **options: Any) -> pd.DataFrame:
        """A schedule from this run's model. The options are those of `wearwise.plan`."""
        return plan(self.folder, readings, **options)

    def review(
        self, readings: pd.DataFrame | Location | None = None, **options: Any
    ) -> dict[str, Any]:
        """How this run's plans did on newer data. The options are those of `wearwise.review`."""
        return review(self.folder, readings, **options)


def train(
    table: pd.DataFrame | Location | None = None,
    folder: Location | None = None,
    *,
    config_dir: Location | None = None,
    **config: Any,
) -> Run:
    """Train and score one job, as `wearwise train` does. A finished folder is only read.

    Args:
        table: the fleet's readings, with a row for each unit and time, as a DataFrame or a path.
            Without it, `data` chooses: by default a simulated fleet.
        folder: where the job writes; by default `outputs/<date and time>`.
        config_dir: a folder of more configs, such as `experiment/mine.yaml`.
        config: any key. Text chooses a group's option, as in `recipe="paper"`, and a dict sets
            a section's keys, as in `costs={"corrective": 400}`. Its `name` chooses the option.

    Raises:
        WearwiseError: if the config or the data cannot be used, or training fails.

    Examples:
        >>> train(folder="outputs/first", recipe="paper", policy="cso")  # doctest: +SKIP
        Run(folder=PosixPath('.../outputs/first'))

        A mistake is refused before anything trains:

        >>> train(costs={"corective": 400})
        Traceback (most recent call last):
        wearwise.errors.WearwiseError: costs.corective: no such key. Did you mean costs.corrective?
    """
    try:
        with _global_state_restored():
            request = compose(table, _path(folder), _path(config_dir), config)
            job = request.job
            with environment(job.env):
                prepared = _prepare(request)
                job.folder.check_free(prepared.record)
                _warn([*warnings_in(prepared.notes), *job.folder.stale_work(prepared.record)])
                if not job.folder.finished:
                    run_in_folder(job.config, job.folder, lambda: prepared)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise WearwiseError(f"{where}{error.strerror or error}.") from error
    _warn(job.folder.warnings())
    return Run(job.folder.path, job.config, [str(note) for note in prepared.notes])


def _prepare(request: KeywordJob) -> PreparedJob:
    if request.frames and request.job.config["data"].get("name") != "table":
        raise WearwiseError('data: a DataFrame can only be read as data="table".')
    try:
        settings = Settings.parse(request.job.config)
    except WearwiseError as error:
        key, cause = str(error).partition(": ")[0], error.__cause__
        fault = cause.errors()[0]["type"] if isinstance(cause, ValidationError) else None
        if fault == "extra_forbidden" and key in request.added:
            raise WearwiseError(unknown_key(key, built_in_keys())) from None
        raise
    visible_gpus(settings.trainer.accelerator)
    return prepare(settings, request.frames)


@contextmanager
def _global_state_restored() -> Iterator[None]:
    """Restore the caller's logging, random state and deterministic mode after the block."""
    deterministic = torch.are_deterministic_algorithms_enabled()
    warn_only = torch.is_deterministic_algorithms_warn_only_enabled()
    # A DataLoader draws from the global generator, though nothing here depends on it.
    with logging_kept(), torch.random.fork_rng(devices=[]):
        # A job logs at INFO for its own file. The caller hears that only if it asked to.
        log = logging.getLogger("wearwise")
        log.propagate = log.propagate and log.isEnabledFor(logging.INFO)
        try:
            yield
        finally:
            if torch.are_deterministic_algorithms_enabled() != deterministic:
                torch.use_deterministic_algorithms(deterministic, warn_only=warn_only)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def _path(location: Location | None) -> Path | None:
    return None if location is None else Path(location).expanduser()
