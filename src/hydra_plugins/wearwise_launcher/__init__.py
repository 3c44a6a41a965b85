"""Puts wearwise between any Hydra sweeper and the launcher that the user chose.

Hydra takes launchers from this namespace alone, and every Hydra app imports all of it. So this
holds no logic, and imports nothing of wearwise: see `wearwise.jobs.hydra.supervisor`.
"""

from collections.abc import Sequence
from typing import Any

from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import DictConfig


class SupervisedLauncher(Launcher):
    """Hands each batch to the task's own `launch`."""

    def __init__(self, **options_of_the_chosen_launcher: Any) -> None:
        pass

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        self._context, self._supervisor = hydra_context, task_function

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        return self._supervisor.launch(self._context, job_overrides, initial_job_idx)
