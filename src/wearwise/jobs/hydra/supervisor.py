"""Checks a command's jobs before they start, runs the unfinished ones, and knows how each ended."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from wearwise.errors import WearwiseError
from wearwise.jobs.devices import visible_gpus
from wearwise.jobs.hydra.composer import Composer, Job
from wearwise.jobs.hydra.isolation import environment
from wearwise.jobs.hydra.launch import is_remote, launch
from wearwise.jobs.hydra.search import SearchObjective
from wearwise.jobs.hydra.slurm import require_slurm
from wearwise.jobs.hydra.worker import task
from wearwise.jobs.job_preparation import PreparedJob, prepare
from wearwise.jobs.settings import Settings
from wearwise.notes import Note
from wearwise.storage.files import write_text
from wearwise.storage.run import Record, write_sweep

Watch = Callable[[Sequence[Job]], AbstractContextManager[None]]


class Supervisor:
    """The task that is given to `hydra.main`.

    Hydra calls it for a single run. For a sweep, the launcher plugin calls its `launch`.

    Args:
        say: is called with each line for the user.
        watch: is entered while the given jobs run.

    Attributes:
        failures: the reason of each job that was refused or failed, by its name.
        scores: in a search, the score of each finished job, by its name.
    """

    def __init__(self, composer: Composer, say: Callable[[str], None], watch: Watch) -> None:
        self._composer, self._say, self._watch = composer, say, watch
        self._remote = composer.sweep and is_remote(composer.master)
        if self._remote:
            require_slurm()
        self.objective = SearchObjective.of(composer.master) if composer.searches else None
        self.jobs: list[Job] = []
        self.records: dict[str, Record] = {}
        self.failures: dict[str, str] = {}
        self.scores: dict[str, float] = {}
        self._told: set[str] = set()
        self._single_run: PreparedJob | None = None

    def admit(self, jobs: Sequence[Job]) -> None:
        """Find each job's record, or why it cannot run. This writes nothing."""
        self.jobs += jobs
        if len({job.name for job in self.jobs}) < len(self.jobs):
            raise WearwiseError("hydra.sweep.subdir: gives two jobs the same folder.")
        for job in jobs:
            try:
                with environment(job.env):
                    prepared = prepare(Settings.parse(job.config))
                    if not self._remote:
                        visible_gpus(prepared.settings.trainer.accelerator)
            except WearwiseError as error:
                self.failures[job.name] = str(error)
                continue
            if self.objective:
                self.objective.check(prepared.settings)
            job.folder.check_free(prepared.record)
            self.records[job.name] = prepared.record
            if not self._composer.sweep:
                self._single_run = prepared
            stale = map(Note.warning, job.folder.stale_work(prepared.record))
            for note in map(str, (*prepared.notes, *stale)):
                if note not in self._told:
                    self._told.add(note)
                    self._say(note)
        refused = sum(job.name in self.failures for job in jobs)
        if self.records and refused:
            self._say(f"{refused} of {len(jobs)} jobs cannot run, and are listed at the end.")
        if finished := sum(job.name in self.records and job.folder.finished for job in jobs):
            folder = self._composer.folder
            self._say(f"Already finished in {folder}: {finished} of {len(jobs)} jobs.")

    def __call__(self, config: DictConfig) -> None:
        origin = Path(self._composer.master.hydra.runtime.cwd)
        with self._watch(self._pending(self.jobs)):
            task(config, origin=origin, prepared=self._single_run)

    def launch(
        self, context: HydraContext, batch: Sequence[Sequence[str]], first: int
    ) -> list[JobReturn]:
        """Run a sweeper's batch. No job's failure reaches the sweeper, which would stop at it."""
        if self.objective:
            self.admit([self._composer.job(first + i, each) for i, each in enumerate(batch)])
        jobs = self.jobs[first : first + len(batch)]
        if self.records:
            write_sweep(self._composer.folder, self.records)
        if pending := self._pending(jobs):
            with self._watch(pending):
                launch(context, self._composer.master, pending)
        for job in pending:
            # A folder can be finished and hold an error: another config got there first.
            failure = job.folder.failure()
            if failure or not job.folder.finished:
                self.failures[job.name] = failure or "It ended without results."
        return [self._returned(job) for job in jobs]

    def _pending(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs that can run and are not finished. Their old errors and progress are deleted."""
        pending = [job for job in jobs if job.name in self.records and not job.folder.finished]
        for job in pending:
            job.folder.error.unlink(missing_ok=True)
            job.folder.progress.unlink(missing_ok=True)
        return pending

    def _returned(self, job: Job) -> JobReturn:
        """What the sweeper is told of a job: always that it completed, with any score it has."""
        if self.objective and job.name not in self.failures:
            policy = self.records[job.name].settings["policy"][0]
            score = self.scores[job.name] = self.objective.read(job.folder, policy)
            self._say(f"Job {job.name} ({job.label}): {self.objective.metric} {score:.6g}")
        returned = JobReturn(overrides=job.overrides, status=JobStatus.COMPLETED)
        returned.return_value = self.scores.get(job.name)
        return returned

    def record_refusals(self) -> None:
        """Write each refused job's reason in its folder, so that the sweep's report names it."""
        for job in self.jobs:
            if job.name not in self.records and not job.folder.finished:
                write_text(job.folder.error, f"{self.failures[job.name]}\n")

    def error(self) -> WearwiseError | None:
        """One error that lists all failures; None if there were none."""
        reasons = set(self.failures.values())
        if not reasons:
            return None
        if not self.records and len(reasons) == 1:
            return WearwiseError(reasons.pop())
        failed = [job for job in self.jobs if job.name in self.failures]
        lines = [f"  job {job.name} ({job.label}): {self.failures[job.name]}" for job in failed]
        return WearwiseError("\n".join([f"{len(lines)} of {len(self.jobs)} jobs failed.", *lines]))
