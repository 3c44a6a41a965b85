"""Follows a sweep on SLURM until its last job has left the queue, and its files have arrived."""

import getpass
import logging
import os
import shutil
import subprocess
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress

from wearwise.errors import WearwiseError
from wearwise.storage.files import write_text
from wearwise.storage.run import RunFolder

_POLL_SECONDS = 5.0
# NFS, by default, may deny for a minute that a new file exists.
_LAG_SECONDS = 90.0
_LOST = "BOOT_FAIL,CANCELLED,DEADLINE,FAILED,NODE_FAIL,OUT_OF_MEMORY,PREEMPTED,TIMEOUT"


def require_slurm() -> None:
    if not shutil.which("sbatch"):
        raise WearwiseError("hydra/launcher: found no sbatch. Run this on a SLURM login node.")


def follow(submit: Callable[[str], None], folders: Sequence[RunFolder]) -> None:
    """Submit the jobs, and wait until SLURM's queue holds none of them.

    The launcher cannot be relied on for this. It gives up at the first cancelled job, or waits for
    that job forever on a cluster that keeps no accounting.

    Args:
        submit: queues a job for each folder, as one array of the given name, and waits.
    """
    name = f"wearwise-{uuid.uuid4().hex[:8]}"
    ours = ["--user", getpass.getuser(), "--name", name]
    errors: list[str] = []
    logging.getLogger("submitit").addFilter(_not_about_accounts)

    def launch() -> None:
        try:
            submit(name)
        except Exception as error:
            errors.append(" ".join(str(error).split())[:300])

    launcher = threading.Thread(target=launch, daemon=True)
    launcher.start()
    try:
        queued = _await_queue(ours, launcher, folders)
    except (KeyboardInterrupt, SystemExit):
        subprocess.run(["scancel", *ours])
        raise
    lost = _lost_jobs(ours)
    if queued or not errors:
        _await_files([folder for index, folder in enumerate(folders) if index not in lost])
    unknown = errors[0] if errors else "cancelled, or out of time or memory."
    for index, folder in enumerate(folders):
        if not folder.over:
            write_text(folder.error, f"SLURM did not finish it: {lost.get(index, unknown)}\n")


def _not_about_accounts(record: logging.LogRecord) -> bool:
    return "sacct" not in record.getMessage()


def _await_queue(ours: list[str], launcher: threading.Thread, folders: Sequence[RunFolder]) -> bool:
    """Wait until the jobs have left the queue, and return whether any was ever seen in it."""
    seen = False
    while True:
        gave_up = not launcher.is_alive()
        over = all(folder.over for folder in folders)
        waiting = _squeue(ours)
        if waiting:
            seen = True
        # A controller that does not answer has not said that the queue is empty.
        elif over or (waiting is not None if seen else gave_up):
            return seen
        time.sleep(_POLL_SECONDS if seen and not over else _POLL_SECONDS / 10)


def _lost_jobs(ours: list[str]) -> dict[int, str]:
    """How each job that SLURM knows to have ended badly did so, by its index in the array."""
    lines = _squeue([*ours, "--array", "--states", _LOST, "--format", "%K %T"]) or ()
    return {
        int(index) if index.isdigit() else 0: f"{state.lower().replace('_', ' ')}."
        for index, _, state in (line.partition(" ") for line in lines)
    }


def _squeue(options: list[str]) -> list[str] | None:
    asked = subprocess.run(["squeue", "--noheader", *options], capture_output=True, text=True)
    return None if asked.returncode else asked.stdout.strip().splitlines()


def _await_files(folders: Sequence[RunFolder]) -> None:
    deadline = time.monotonic() + _LAG_SECONDS
    while time.monotonic() < deadline:
        folders = [folder for folder in folders if not folder.over]
        if not folders:
            return
        time.sleep(_POLL_SECONDS / 10)
        for folder in folders:
            # Opening a folder makes an NFS client ask the server again.
            with suppress(OSError):
                os.scandir(folder.path).close()
