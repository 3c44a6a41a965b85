"""What a default run and a plan take: beside a release and LightGBM, and as a fleet grows (Linux).

python scripts/benchmarks/default_run.py [--release COMMIT] [--rounds N] [--small] [--study]
"""

import argparse
import compileall
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from harness import race, verdict
from scaling import growth, measure

ROOT = Path(__file__).resolve().parents[2]


def unpack(release: str) -> None:
    """Put the package of a checkout, or of a commit of this clone, into `src`."""
    if Path(release).is_dir():
        for part in ("src", "conf"):
            shutil.copytree(Path(release, part), part)
    else:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", release, "src", "conf"])
        subprocess.run(["tar", "-x"], input=archive, check=True)
    Path("conf").rename("src/wearwise/conf")
    for source in ("src", ROOT / "src"):  # As installing does.
        compileall.compile_dir(source, quiet=1)


def python(words: str, *more: str | Path, **variables: str) -> Callable[[], object]:
    """A whole process, with its imports. Its first run compiles the source, as installing does."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    argv = [sys.executable, *words.split(), *more]
    return lambda: subprocess.run(argv, env=env, check=True, capture_output=True)


def beside(release: str, rounds: int) -> dict[str, bool]:
    """CPU seconds of training on 100 simulated units, and of planning for 80."""
    unpack(release)
    python("-m wearwise simulate fleet.csv")()
    python("-m wearwise simulate today.csv --units 80 --seed 1 --censored 1")()
    train = "-m wearwise train data=table data.path=fleet.csv hydra.run.dir={}"
    one_core = {min(os.sched_getaffinity(0))}
    turns = [at_once(f"{train}{turn}", one_core) for turn in range(rounds)]
    now, then = np.median(turns, axis=0)
    print(f"Training: {now:.1f} s, against the release's {then:.1f} s: {now / then:.2f} times.")
    if importlib.util.find_spec("lightgbm"):
        boosting = python("", Path(__file__).with_name("boosting.py"), "fleet.csv")
        (other,) = race(rounds, boosting, clock=cpu_of_children)
        print(f"LightGBM: {other:.1f} s. Training takes {now / other:.1f} times that.")
    else:
        print("LightGBM was not measured: pip install lightgbm")

    ours, theirs = (f"-m wearwise plan {run} today.csv" for run in ("now0", "then0"))
    plans = race(2 * rounds, python(ours), python(theirs, PYTHONPATH="src"), clock=cpu_of_children)
    print(f"Planning: {plans[0]:.1f} s, against {plans[1]:.1f} s: {plans[0] / plans[1]:.2f} times.")
    return {"training in at most 1.2 times the release's time": now <= 1.2 * then}


def at_once(words: str, cores: set[int]) -> list[float]:
    """CPU seconds of `python WORDS`, now and in the release. `{}` stands for each one's name.

    Both run at the same time on these cores, so that noise slows them alike.
    """
    processes = [
        subprocess.Popen(
            [sys.executable, *words.format(name).split()],
            env=os.environ | more,
            stdout=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        for name, more in (("now", {}), ("then", {"PYTHONPATH": "src"}))
    ]
    ended = [os.wait4(process.pid, 0) for process in processes]
    if any(status for _, status, _ in ended):
        sys.exit(f"This failed: python {words}")
    return [usage.ru_utime + usage.ru_stime for _, _, usage in ended]


def study() -> dict[str, bool]:
    """CPU seconds of the paper's study."""
    words = "train -m experiment=paper hydra.launcher.n_jobs=1 trainer.threads=1 hydra.sweep.dir={}"
    now, then = at_once(f"-m wearwise {words}", os.sched_getaffinity(0))
    print(f"The paper's study: {now:.0f} s, against {then:.0f} s: {now / then:.2f} times.")
    return {"the study in at most 1.05 times the release's time": now <= 1.05 * then}


def cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def drives(units: int) -> str:
    """Simulated disks, 4% of which fail: 76 weeks of seven counters that are mostly zero."""
    rng = np.random.default_rng(0)
    weeks, failed = rng.integers(5, 148, units), rng.random(units) < 0.04
    unit = np.repeat(np.arange(units), weeks)
    age = np.arange(len(unit)) - (weeks.cumsum() - weeks)[unit] + 1
    warned = (failed & (rng.random(units) < 0.5))[unit] & (weeks[unit] - age < 6)
    table = pd.DataFrame({"unit": unit, "age": age, "failed": failed[unit].astype(int)})
    for number in range(7):
        counts = rng.poisson(np.where(warned, 0.5 * (number < 3), 0) + 0.001)
        table[f"counter_{number}"] = pd.Series(counts).groupby(unit).cumsum()
    table.to_csv(name := f"drives_{units}.csv", index=False)
    return name


def size() -> dict[str, bool]:
    terms = ("inspection=2", "costs.preventive=100", "costs.corrective=1000")
    small, large = (
        measure("train", "data=table", f"data.path={drives(units)}", *terms)
        for units in (4_000, 40_000)
    )
    return {
        "ten times the drives": growth("4,000 and 40,000 simulated drives", small, large),
        "40,000 drives under 4 GB": large[1] < 4,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", default="13b3412", help="a commit, or a checkout's folder")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median counts")
    parser.add_argument("--small", action="store_true", help="leave the large fleets out")
    parser.add_argument("--study", action="store_true", help="time the paper's study too")
    args = parser.parse_args()
    release = str(Path(args.release).resolve()) if Path(args.release).is_dir() else args.release
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        targets = beside(release, args.rounds)
        if args.study:
            targets |= study()
        if not args.small:
            targets |= size()
        verdict(targets)
