"""Runs one job, in whichever process a launcher gives it."""

import gc
import logging
import os
import platform
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from wearwise.errors import WearwiseError
from wearwise.jobs import stopping
from wearwise.jobs.composer import plain
from wearwise.storage.files import write_text
from wearwise.storage.run import RunFolder

log = logging.getLogger("wearwise")


def task(config: DictConfig, *, threads: int | None = None, parent: int | None = None) -> None:
    """What a Hydra launcher calls. `parent` is the sweep's process, if this one ends with it."""
    if parent and parent != os.getpid():
        _end_with(parent)
    hydra = HydraConfig.get()
    work(plain(config), RunFolder(Path(hydra.runtime.output_dir)), hydra.job.num, threads)


def work(
    config: dict[str, Any], folder: RunFolder, number: int = 0, threads: int | None = None
) -> None:
    """Finish the job, or leave the reason in its `error.txt`, so that other jobs go on."""
    folder.path.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.path / ".lock"), _logging_to(folder.path / "train.log"):
        folder.error.unlink(missing_ok=True)
        progress = _ProgressFile(folder.progress)
        try:
            progress("starting", 0)
            _train(config, folder, number, threads, progress)
        except WearwiseError as error:
            write_text(folder.error, f"{error}\n")
        except Exception as error:
            stopping.check()
            summary = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            write_text(folder.error, f"{summary} (see {folder.error})\n\n{traceback.format_exc()}")
        folder.progress.unlink(missing_ok=True)
    # Lightning's objects refer to each other, and would hold a job's tensors into the next job.
    gc.collect()


def _train(
    config: dict[str, Any], folder: RunFolder, number: int, threads: int | None, progress: Any
) -> None:
    import torch

    from wearwise.jobs.devices import pick_device
    from wearwise.jobs.job import run_job
    from wearwise.jobs.preparation import prepare
    from wearwise.jobs.settings import Settings

    settings = Settings.parse(config)
    job = prepare(settings)
    folder.check_free(job.record)
    if folder.finished:
        return
    folder.claim(job.record)
    write_text(folder.path / "config.yaml", OmegaConf.to_yaml(config))
    log.info("Process %d on %s.", os.getpid(), platform.node())
    for note in job.notes:
        log.info("%s", note)
    # Threads beyond one a seed gain little, and split sums differently, which changes results.
    usual = torch.get_num_threads()
    torch.set_num_threads(settings.trainer.threads or min(threads or usual, settings.repeats))
    try:
        run_job(job, folder.path, pick_device(settings.trainer.accelerator, number), progress)
    finally:
        torch.set_num_threads(usual)


class _ProgressFile:
    """Tells the sweep's process how far a job is; through a file, which also works on a cluster."""

    def __init__(self, path: Path) -> None:
        self._path, self._stage, self._due = path, "", 0.0

    def __call__(self, stage: str, share: float) -> None:
        stopping.check()
        if stage != self._stage or time.monotonic() > self._due:
            self._stage, self._due = stage, time.monotonic() + 0.25
            self._path.write_text(f"{share:.3f} {stage}", encoding="utf-8")


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    handler = logging.FileHandler(path, encoding="utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()


@cache
def _end_with(parent: int) -> None:
    """After a SIGKILL of the sweep, its workers would otherwise train on unseen."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    # On Windows a virtual environment's launcher stands between the two, and no parent changes.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
