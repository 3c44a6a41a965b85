"""Hands a sweep's unfinished jobs to its Hydra launcher, and sees every one of them out."""

import os
from collections.abc import Callable, Sequence
from functools import partial

from joblib import cpu_count
from omegaconf import DictConfig

from wearwise.jobs import stopping
from wearwise.jobs.composer import Composer, Job
from wearwise.jobs.devices import visible_gpus
from wearwise.jobs.sweeps.slurm import launch_on_slurm
from wearwise.jobs.worker import task
from wearwise.storage.files import write_text


def is_remote(composer: Composer) -> bool:
    return str(composer.launcher._target_).endswith("SlurmLauncher")


def launch(composer: Composer, jobs: Sequence[Job]) -> None:
    if is_remote(composer):
        launch_on_slurm(composer, partial(task, threads=composer.launcher.cpus_per_task), jobs)
    elif "n_jobs" in composer.launcher:
        workers = composer.launcher.n_jobs
        if workers < 1:
            gpus = max(visible_gpus(job.config["trainer"]["accelerator"]) for job in jobs)
            workers = min(len(jobs), gpus or cpu_count())
            composer.set_launcher("n_jobs", workers)
        composer.set_launcher("batch_size", "1")
        threads = max(1, cpu_count() // workers)
        _outlast_crashes(composer, partial(task, threads=threads, parent=os.getpid()), jobs)
    else:
        _outlast_crashes(
            composer, partial(task, threads=composer.launcher.get("cpus_per_task")), jobs
        )


def _outlast_crashes(
    composer: Composer, run: Callable[[DictConfig], None], jobs: Sequence[Job]
) -> None:
    """A process that dies takes its launcher down. Find the job to blame, and run the others."""
    while jobs:
        try:
            composer.launch(run, jobs)
            return
        except Exception as error:
            stopping.check()
            left = [job for job in jobs if not (job.folder.finished or job.folder.error.exists())]
            suspects = [job for job in left if job.folder.progress.exists()]
            if len(jobs) == 1 or not suspects:
                cause = str(error).strip().partition("\n")[0]
                for job in left:
                    write_text(job.folder.error, f"Its process did not finish: {cause}\n")
                return
        for job in suspects:
            _outlast_crashes(composer, run, [job])
        jobs = [job for job in left if job not in suspects]
