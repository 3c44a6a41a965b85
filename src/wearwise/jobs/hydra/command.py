"""Runs a composed command through `hydra.main`."""

import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import hydra
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher

from wearwise.errors import WearwiseError
from wearwise.jobs import stopping
from wearwise.jobs.garbage import load_lightning
from wearwise.jobs.hydra.composer import Composer, Job
from wearwise.jobs.hydra.config_errors import first_line
from wearwise.jobs.hydra.isolation import HYDRA_VERSION, environment, logging_kept

if TYPE_CHECKING:
    from wearwise.jobs.hydra.supervisor import Supervisor, Watch

_LAUNCHER = "hydra_plugins.wearwise_launcher.SupervisedLauncher"


@dataclass(frozen=True)
class CommandResult:
    """How a `wearwise train` command ended.

    Attributes:
        any_finished: whether there is anything to report on.
        error: lists the jobs that failed.
        best: a search's best job, the metric's name, and its value.
    """

    any_finished: bool
    error: WearwiseError | None
    best: tuple[Job, str, float] | None = None


def show(composer: Composer, flags: Sequence[str]) -> None:
    """Have Hydra print what flags such as `--cfg job` ask for."""
    _main(composer, lambda config: None, [*composer.unswept, *flags])


def complete(composer: Composer, words: Sequence[str]) -> None:
    """Have Hydra print its shell completion's script, or its answer to `$COMP_LINE`."""
    _main(composer, lambda config: None, [*words, "--shell-completion"])


def execute(composer: Composer, say: Callable[[str], None], watch: "Watch") -> CommandResult:
    """Check the jobs, then run the unfinished ones.

    Raises:
        WearwiseError: if no job can run, or a single run fails.
    """
    jobs = composer.jobs()
    load_lightning()  # Only now, so that a mistyped key does not wait for it.
    from wearwise.jobs.hydra.supervisor import Supervisor

    supervisor = Supervisor(composer, say, watch)
    # Hydra makes folders before it calls a task, and only warns of what a callback raises.
    supervisor.admit(jobs)
    if composer.sweep and (supervisor.records or composer.searches):
        _sweep(composer, supervisor)
    elif supervisor.records and not jobs[0].folder.finished:
        _main(composer, supervisor, [*composer.typed, *composer.pinned])
    error = supervisor.error()
    if error and not supervisor.records:
        raise error
    supervisor.record_refusals()
    scores = supervisor.scores
    best = None
    if supervisor.objective and scores:
        job = min((j for j in supervisor.jobs if j.name in scores), key=lambda j: scores[j.name])
        best = (job, supervisor.objective.metric, scores[job.name])
    return CommandResult(len(supervisor.failures) < len(supervisor.jobs), error, best)


def _sweep(composer: Composer, supervisor: "Supervisor") -> None:
    from wearwise.jobs.hydra.search import repeatable

    launchers = Plugins.instance().discover(Launcher)
    if _LAUNCHER not in (f"{each.__module__}.{each.__name__}" for each in launchers):
        raise WearwiseError(
            "Sweeps need wearwise's Hydra plugin, which this install lacks. Install wearwise "
            "again; in a clone, with `pip install -e .`."
        )
    seeded = repeatable(composer.master.hydra.sweeper)
    ours = [*composer.pinned, *seeded, f"hydra.launcher._target_={_LAUNCHER}", "--multirun"]
    try:
        _main(composer, supervisor, [*composer.typed, *ours])
    except (ValueError, AssertionError, RuntimeError) as error:
        stopping.check()
        if not composer.searches:
            raise
        if composer.master.hydra.sweeper.get("storage") and not supervisor.jobs:
            raise WearwiseError(
                "hydra.sweeper.storage: Optuna could not start with it. Optuna 2 needs SQLAlchemy "
                "below 2 for that; a search can be resumed without a storage."
            ) from error
        # A sweeper may crash because its last trial failed. That trial's error is then reported.
        if not (supervisor.jobs and supervisor.jobs[-1].name in supervisor.failures):
            raise WearwiseError(f"hydra/sweeper: {first_line(error)}") from error


def _main(composer: Composer, task: Callable[[Any], None], words: Sequence[str]) -> None:
    extra = [f"--config-dir={composer.config_dir}"] if composer.config_dir else []
    typed, sys.argv = sys.argv, ["wearwise", *words, *extra]
    try:
        # Without the variable, Hydra would print each error its own way, and exit.
        with composer.composing(), logging_kept(), environment({"HYDRA_FULL_ERROR": "1"}):
            # A sweeper's warning of a failed trial names no cause; the list at the end does.
            logging.getLogger("hydra_plugins").addHandler(logging.NullHandler())
            hydra.main(composer.config_path, composer.config_name, HYDRA_VERSION)(task)()
    finally:
        sys.argv = typed
