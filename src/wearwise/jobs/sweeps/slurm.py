"""Follows a sweep on SLURM until its last job has left the queue."""

import getpass
import logging
import shutil
import subprocess
import threading
import time
import uuid
from collections.abc import Callable, Sequence

from omegaconf import DictConfig

from wearwise.errors import WearwiseError
from wearwise.jobs.composer import Composer, Job
from wearwise.storage.files import write_text

_POLL_SECONDS = 5


def launch_on_slurm(
    composer: Composer, run: Callable[[DictConfig], None], jobs: Sequence[Job]
) -> None:
    """The queue decides when the sweep is over, not the launcher.

    That gives up at the first cancelled job, or waits for it forever where SLURM keeps no accounts.
    """
    if not shutil.which("sbatch"):
        raise WearwiseError("hydra/launcher: found no sbatch. Run this on a SLURM login node.")
    name = f"wearwise-{uuid.uuid4().hex[:8]}"
    composer.set_launcher("name", name)
    ours = ["--user", getpass.getuser(), "--name", name]
    errors: list[str] = []
    logging.getLogger("submitit").addFilter(lambda record: "sacct" not in record.getMessage())

    def submit() -> None:
        try:
            composer.launch(run, jobs)
        except Exception as error:
            errors.append(" ".join(str(error).split())[:300])

    launcher = threading.Thread(target=submit, daemon=True)
    launcher.start()
    try:
        seen = False
        while not all(job.folder.finished or job.folder.error.exists() for job in jobs):
            gave_up = not launcher.is_alive()
            queue = subprocess.run(["squeue", "--noheader", *ours], capture_output=True, text=True)
            if queue.stdout.strip():
                seen = True
            elif gave_up or (seen and queue.returncode == 0):
                break
            time.sleep(_POLL_SECONDS if seen else 0.5)
    except (KeyboardInterrupt, SystemExit):
        subprocess.run(["scancel", *ours])
        raise
    cause = errors[0] if errors else "cancelled, or out of time or memory."
    for job in jobs:
        if not (job.folder.finished or job.folder.error.exists()):
            write_text(job.folder.error, f"SLURM did not finish it: {cause}\n")
