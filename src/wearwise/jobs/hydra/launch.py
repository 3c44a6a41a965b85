"""Hands a sweep's unfinished jobs to its Hydra launcher, and waits until each has ended."""

import copy
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from joblib import cpu_count
from omegaconf import DictConfig, read_write

from wearwise.jobs import stopping
from wearwise.jobs.devices import visible_gpus
from wearwise.jobs.hydra.composer import Job
from wearwise.jobs.hydra.slurm import follow
from wearwise.jobs.hydra.worker import task
from wearwise.storage.files import write_text


def is_remote(master: DictConfig) -> bool:
    return str(master.hydra.launcher._target_).endswith("SlurmLauncher")


def launch(context: HydraContext, master: DictConfig, jobs: Sequence[Job]) -> None:
    """Run the jobs. Afterwards, each one's folder holds its results or its error."""
    launcher = master.hydra.launcher
    run = partial(task, origin=Path.cwd(), sweep=Path(master.hydra.sweep.dir))
    options = {}
    if "n_jobs" in launcher:
        workers = launcher.n_jobs
        if workers < 1:
            gpus = max(visible_gpus(job.config["trainer"]["accelerator"]) for job in jobs)
            workers = min(len(jobs), gpus or cpu_count())
        options = {"n_jobs": workers, "batch_size": "1"}
        run = partial(run, threads=max(1, cpu_count() // workers), parent=os.getpid())
    else:
        run = partial(run, threads=launcher.get("cpus_per_task"))
    start = partial(_start, context, master, run)
    if is_remote(master):
        follow(lambda name: start(jobs, name=name), [job.folder for job in jobs])
    else:
        _run_despite_crashes(partial(start, **options), jobs)


def _start(
    context: HydraContext,
    master: DictConfig,
    run: Callable[[DictConfig], None],
    jobs: Sequence[Job],
    **options: Any,
) -> None:
    config = copy.deepcopy(master)
    with read_write(config.hydra.launcher):
        config.hydra.launcher.update(options)
    launcher = Plugins.instance().instantiate_launcher(context, run, config)
    results = launcher.launch([job.overrides for job in jobs], initial_job_idx=jobs[0].number)
    for job, result in zip(jobs, results, strict=True):
        if not job.folder.over:
            _ = result.return_value  # Raises what the task could not write down.


def _run_despite_crashes(start: Callable[[Sequence[Job]], None], jobs: Sequence[Job]) -> None:
    """Run the jobs, even if the process of one dies.

    That takes the whole launcher down. So each job that was running is tried again by itself, to
    find the one to blame, and then the others go on.
    """
    while jobs:
        try:
            start(jobs)
            return
        except Exception as error:
            stopping.check()
            left = [job for job in jobs if not job.folder.over]
            suspects = [job for job in left if job.folder.progress.exists()]
            if len(jobs) == 1 or not suspects:
                cause = str(error).strip().partition("\n")[0]
                for job in left:
                    write_text(job.folder.error, f"Its process did not finish: {cause}\n")
                return
        for job in suspects:
            _run_despite_crashes(start, [job])
        jobs = [job for job in left if job not in suspects]
