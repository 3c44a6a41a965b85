"""How time and memory grow with seeds, jobs and rows. Each figure is its own process (Linux)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import verdict

from wearwise.datasets.simulator import simulate, to_frame

SHORT = ("recipe.warm.steps=20", "recipe.eto.steps=5", "recipe.ieo.steps=5", "policy=cso")
# Times the command alone, since the seconds of importing torch would flatter a ratio.
TIMED = """
import sys, time
import wearwise.cli.{0}, wearwise.cli.main, wearwise.data.features.history
if "{0}" == "train":
    import wearwise.jobs.job
start = time.perf_counter()
status = wearwise.cli.main.run(sys.argv[1:])
print(time.perf_counter() - start)
with open("/proc/self/status") as file:
    print(*(line.split()[1] for line in file if line.startswith("VmHWM")))
sys.exit(status)
"""


def measure(*words: str) -> tuple[float, float]:
    """Seconds and peak GB of a wearwise command."""
    argv = [sys.executable, "-c", TIMED.format(words[0]), *words]
    *_, seconds, kilobytes = subprocess.check_output(argv, stderr=subprocess.DEVNULL).split()
    return float(seconds), int(kilobytes) * 1024 / 1e9


def growth(what: str, small: tuple[float, float], large: tuple[float, float]) -> bool:
    ratios = large[0] / small[0], large[1] / small[1]
    print(
        f"{what}: {small[0]:.1f} s and {small[1]:.2f} GB, then {large[0]:.1f} s and "
        f"{large[1]:.2f} GB: {ratios[0]:.1f} times the time, {ratios[1]:.1f} times the memory."
    )
    return max(ratios) <= 12


def rows() -> dict[str, bool]:
    """Planning for simulated fleets of 1,000 and 10,000 units of 200 rows."""
    planned = []
    long = to_frame(simulate(units=400)).astype({"cycle": int})
    long = long.groupby("unit").filter(lambda unit: len(unit) >= 200).groupby("unit").tail(200)
    for units in (1_000, 10_000):
        table = long.iloc[np.arange(units * 200) % len(long)]
        table.assign(unit=np.repeat(np.arange(units), 200)).to_csv(f"{units}.csv", index=False)
        if not planned:
            measure("train", "data=table", "data.path=1000.csv", *SHORT, "hydra.run.dir=1000")
        planned.append(measure("plan", "1000", f"{units}.csv", "--output", "plan.csv"))
    return {
        "planning for ten times the units": growth("Reading and planning", *planned),
        "planning under 2 GB": planned[1][1] < 2,
    }


def block() -> dict[str, bool]:
    paper = ("data=fd001", "recipe=paper", "repeats=25", "predictions=true")
    _, peak = measure("train", *paper, "hydra.run.dir=block")
    print(f"A job of 25 seeds: {peak:.2f} GB.")
    return {"25 seeds under 2.5 GB": peak < 2.5}


def sweep() -> dict[str, bool]:
    """The resident memory of one process as each of its 50 jobs ends."""
    words = (
        "-m",
        "recipe=paper",
        "fold=0",
        "repeats=2",
        "seed=range(0,100,2)",
        "hydra/launcher=basic",
    )
    argv = [sys.executable, "-m", "wearwise", "train", *words, *SHORT, "hydra.sweep.dir=sweep"]
    resident = []
    with subprocess.Popen(argv, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        for job in range(50):
            while not Path(f"sweep/{job}/results.csv").exists() and process.poll() is None:
                time.sleep(0.05)
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            resident.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e9)
    early, late = np.mean(resident[5:15]), np.mean(resident[40:])
    print(f"A sweep: {early:.2f} GB over jobs 6 to 15, {late:.2f} GB over jobs 41 to 50.")
    return {"flat memory, within 10%": process.returncode == 0 and late < 1.1 * early}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        verdict(rows() | block() | sweep())
