"""What the benchmarks share: timing, a job's setup, and the verdict."""

import statistics
import sys
import time
from collections.abc import Callable

from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.job_preparation import PreparedJob, prepare
from wearwise.jobs.settings import Settings


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    """CPU time by default, which other programs on the machine disturb less than the wall's."""
    start = clock()
    work()
    return clock() - start


def race(
    rounds: int, *entrants: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Median seconds of each. They take turns, so that a noisy machine slows them alike."""
    for work in entrants:
        work()
    times = [[seconds(work, clock) for work in entrants] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def prepared(*overrides: str) -> PreparedJob:
    (job,) = Composer(["save_model=false", *overrides], sweep=False).jobs()
    return prepare(Settings.parse(job.config))


def verdict(targets: dict[str, bool]) -> None:
    for target, met in targets.items():
        print(f"{'met   ' if met else 'MISSED'} {target}")
    sys.exit(0 if all(targets.values()) else 1)
