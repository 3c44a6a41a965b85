"""What a default run takes: against an earlier release, and as a fleet grows (Linux, in a clone).

python scripts/benchmarks/default_run.py [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import race, verdict
from scaling import growth, measure

ROOT = Path(__file__).resolve().parents[2]


def against(commit: str) -> dict[str, bool]:
    """The whole command on a table of 100 simulated units, with its imports."""
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "src", "conf"])
    subprocess.run(["tar", "-x"], input=archive, check=True)
    Path("conf").rename("src/wearwise/conf")

    def command(*words: str, **variables: str) -> None:
        argv = [sys.executable, "-m", "wearwise", *words]
        subprocess.run(argv, env=os.environ | variables, check=True, capture_output=True)

    command("simulate", "fleet.csv")
    train = ("train", "data=table", "data.path=fleet.csv")
    now, then = race(2, lambda: command(*train), lambda: command(*train, PYTHONPATH="src"))
    print(f"100 units: {now:.1f} s, against {then:.1f} s at {commit}: {now / then:.2f} times.")
    return {"at most twice the release's time": now <= 2 * then}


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
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        verdict(against(sys.argv[1] if sys.argv[1:] else "7bd24e9") | size())
