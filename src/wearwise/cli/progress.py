"""One view of the progress of all of a command's jobs."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from wearwise.jobs.hydra.composer import Job

_MOST_BARS = 12


class _ProgressBars:
    def __init__(self, jobs: Sequence[Job], bars: progress.Progress) -> None:
        self._jobs, self._bars = jobs, bars
        self._unfinished = list(jobs)
        self._total = bars.add_task("training", total=len(jobs))
        self._shown: dict[str, progress.TaskID] = {}
        self._warned: set[str] = set()

    def refresh(self) -> None:
        partial = 0.0
        stage = "done"
        for job in list(self._unfinished):
            over = job.folder.over
            try:
                text, stage = job.folder.progress.read_text(encoding="utf-8").split(maxsplit=1)
                share = float(text)
            except (OSError, ValueError):
                if not over:
                    continue
                share = 1.0
            self._relay_warnings(job)
            if over:
                self._unfinished.remove(job)
            else:
                partial += share
            if len(self._jobs) > 1:
                self._show(job, over, stage, share)
        done = len(self._jobs) - len(self._unfinished)
        title = f"{done} of {len(self._jobs)} jobs" if len(self._jobs) > 1 else stage
        self._bars.update(self._total, completed=done + partial, description=title)

    def _show(self, job: Job, over: bool, stage: str, share: float) -> None:
        if over:
            if job.name in self._shown:
                self._bars.remove_task(self._shown.pop(job.name))
            if not self._bars.console.is_terminal:
                self._say(f"{'finished' if job.folder.finished else 'failed'}: {job.label}")
            return
        if job.name not in self._shown and len(self._shown) < _MOST_BARS:
            self._shown[job.name] = self._bars.add_task("", total=1)
        if job.name in self._shown:
            title = f"  {job.label}: {stage}"
            self._bars.update(self._shown[job.name], completed=share, description=title)

    def _relay_warnings(self, job: Job) -> None:
        for warning in job.folder.warnings():
            if warning not in self._warned:
                self._warned.add(warning)
                self._say(warning)

    def _say(self, line: str) -> None:
        self._bars.console.print(line, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def watching(jobs: Sequence[Job]) -> Iterator[None]:
    """Show the jobs' progress and warnings while the block runs them."""
    title = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
    console = Console(stderr=True)
    with progress.Progress(title, *columns, console=console, refresh_per_second=2) as bars:
        view = _ProgressBars(jobs, bars)
        stop = threading.Event()

        def poll() -> None:
            while not stop.wait(0.5):
                view.refresh()

        thread = threading.Thread(target=poll, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            view.refresh()
