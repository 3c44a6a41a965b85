"""Runs one job, in whichever process a launcher gives it."""

import gc
import logging
import os
import platform
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import yaml
from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, read_write

from wearwise.errors import WearwiseError
from wearwise.jobs import stopping
from wearwise.jobs.garbage import load_lightning
from wearwise.jobs.hydra.composer import resolved_config
from wearwise.storage.files import write_text
from wearwise.storage.run import RunFolder

if TYPE_CHECKING:
    from wearwise.jobs.job_preparation import PreparedJob

log = logging.getLogger("wearwise")


def task(
    config: DictConfig,
    *,
    origin: Path,
    sweep: Path | None = None,
    threads: int | None = None,
    parent: int | None = None,
    prepared: "PreparedJob | None" = None,
) -> None:
    """Run the job of this config. Hydra's launchers call this.

    Args:
        origin: where the command was typed. Inputs are read from there, whatever hydra.job.chdir.
        sweep: the folder of the job's sweep.
        parent: the sweep's process, if this one ends with it.
        prepared: the job, if this process has read it already.
    """
    if parent and parent != os.getpid():
        _end_with(parent)
    hydra = cast(DictConfig, HydraConfig.get())
    if sweep:
        with read_write(hydra):
            hydra.job.num = hydra.job.number_in_sweep
    tree = resolved_config(config)
    folder = RunFolder(Path(hydra.runtime.output_dir))

    def read() -> "PreparedJob":
        if prepared:
            return prepared
        load_lightning()
        from wearwise.jobs.job_preparation import prepare
        from wearwise.jobs.settings import Settings

        with chdir(origin):
            job = prepare(Settings.parse(tree))
        pairs = (override.lstrip("+").partition("=") for override in hydra.job.get("swept", ()))
        swept = {key: value.strip("'\"") for key, _, value in pairs}
        return replace(job, record=replace(job.record, swept=swept))

    try:
        return run_in_folder(tree, folder, read, sweep, threads)
    except WearwiseError as error:
        failure = str(error)
    finally:
        # Lightning's objects refer to each other, and would hold a job's tensors into the next.
        if sweep:
            gc.collect()
    # Hydra keeps this error until the sweep ends. It is raised outside `except`, so that its
    # traceback does not keep the job's tensors alive.
    raise WearwiseError(failure)


def run_in_folder(
    config: dict[str, Any],
    folder: RunFolder,
    read: Callable[[], "PreparedJob"],
    sweep: Path | None = None,
    threads: int | None = None,
) -> None:
    """Run the job that `read` prepares, unless its folder is already finished.

    Raises:
        WearwiseError: for any failure. It is also left in the job's `error.txt`.
    """
    folder.path.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.path / ".lock"), _logging_to(folder):
        folder.error.unlink(missing_ok=True)
        progress = _ProgressFile(folder.progress)
        try:
            progress("starting", 0)
            _train(read(), config, folder, sweep, threads, progress)
        except WearwiseError as error:
            write_text(folder.error, f"{error}\n")
            raise
        except Exception as error:
            stopping.check()
            cause = str(error).strip().partition("\n")[0]
            summary = f"{type(error).__name__}: {cause} (see {folder.error})"
            write_text(folder.error, f"{summary}\n\n{traceback.format_exc()}")
            raise WearwiseError(summary) from error
        finally:
            folder.progress.unlink(missing_ok=True)


def _train(
    job: "PreparedJob",
    config: dict[str, Any],
    folder: RunFolder,
    sweep: Path | None,
    threads: int | None,
    progress: Callable[[str, float], None],
) -> None:
    import torch

    from wearwise.jobs.devices import device_for
    from wearwise.jobs.job import run_job

    settings = job.settings
    folder.check_free(job.record)
    if folder.finished:
        return
    folder.claim(job.record)
    config_text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    write_text(folder.path / "config.yaml", config_text)
    log.info("Process %d on %s.", os.getpid(), platform.node())
    for note in job.notes:
        log.info("%s", note)
    usual = torch.get_num_threads()
    torch.set_num_threads(settings.trainer.threads or _threads(job, threads or usual))
    log.info("CPU threads: %d.", torch.get_num_threads())
    try:
        with device_for(settings.trainer.accelerator, sweep) as device:
            run_job(job, folder.path, device, progress)
    finally:
        torch.set_num_threads(usual)


def _threads(job: "PreparedJob", cores: int) -> int:
    """How many threads a job takes by default, of the `cores` that fall to it.

    Threads that share one model's sums split them differently, which changes its results. So a
    network with a seed axis gets at most one for each seed, and an ordinary module just one.
    """
    if any("_target_" in part.settings.network for part in job.parts.values()):
        return 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = int(asked) if asked.isdecimal() and int(asked) else cores
    return min(cores, limit, job.settings.repeats)


@dataclass
class _ProgressFile:
    """Tells the sweep's process how far a job is. It uses a file, which works on a cluster too."""

    path: Path
    stage: str = ""
    next_write: float = 0.0

    def __call__(self, stage: str, share: float) -> None:
        stopping.check()
        if stage != self.stage or time.monotonic() > self.next_write:
            self.stage = stage
            self.next_write = time.monotonic() + 0.25
            self.path.write_text(f"{share:.3f} {stage}", encoding="utf-8")


@contextmanager
def _logging_to(folder: RunFolder) -> Iterator[None]:
    """Write the job's log, and keep its warnings in a file of their own too."""
    if not folder.warning_file.exists():
        # A run that an earlier release began keeps the warnings that are in its log.
        write_text(folder.warning_file, "".join(f"{text}\n" for text in folder.warnings()))
    everything = logging.FileHandler(folder.log, encoding="utf-8", delay=True)
    everything.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    warnings = logging.FileHandler(folder.warning_file, encoding="utf-8", delay=True)
    warnings.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(everything)
    log.addHandler(warnings)
    try:
        yield
    finally:
        for handler in (everything, warnings):
            log.removeHandler(handler)
            handler.close()


@cache
def _end_with(parent: int) -> None:
    """Make this worker exit when the process `parent` is gone.

    After a SIGKILL of the sweep, its workers would otherwise go on training unseen.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    # On Windows the parent is a virtual environment's launcher, and its id never changes.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
