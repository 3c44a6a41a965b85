"""What a plan of 10,000 units takes, beside a release (Linux).

python scripts/benchmarks/planning.py [--release COMMIT] [--rounds N] [--units N]

The fleets are simulated. The release trains each run, and both versions plan from it. The verdict
is on the fleet in service, and the other cases are shown beside it.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from default_run import at_once, python, unpack
from harness import verdict

from wearwise.datasets.simulator import simulate, to_frame

TARGET = 0.7
ONE_CORE = {min(os.sched_getaffinity(0))}
# The run and the readings of each case.
CASES = {
    "in service": "fleet_run today.csv",
    "all worn": "fleet_run worn.csv",
    "with work orders": "plant_run plant/plant.yaml",
}
PLANT_FILE = "path: readings.csv\nevents: work_orders.csv\nassets: machines.csv\n"
# Keeps the mean CPU seconds of three plans, after one that pays for the imports.
WARM_PLAN = """
import pathlib, sys, time, warnings
import wearwise

run, readings, name = sys.argv[1:]
warnings.simplefilter("ignore")
wearwise.plan(run, readings)
start = time.process_time()
for _ in range(3):
    wearwise.plan(run, readings)
pathlib.Path(f"{name}.seconds").write_text(str((time.process_time() - start) / 3))
# The faster version works on, so that the slower one never has the core's cache to itself.
for _ in range(3):
    if len(list(pathlib.Path().glob("*.seconds"))) < 2:
        wearwise.plan(run, readings)
"""


def prepare(units: int) -> None:
    """Write the runs, and the readings to plan from."""
    python("-m wearwise simulate fleet.csv")()
    for folder, size in (("history", ""), ("plant", f"--units {units} --days 300 --seed 1")):
        python(f"-m wearwise simulate {folder} --plant {size}")()
        Path(folder, "plant.yaml").write_text(PLANT_FILE)
    for run, path in (("fleet_run", "fleet.csv"), ("plant_run", "history/plant.yaml")):
        train = f"-m wearwise train data=table data.path={path} hydra.run.dir={run}"
        python(train, PYTHONPATH="src")()
    today = to_frame(simulate(units, seed=1, censored=1))
    today.drop(columns="failed").to_csv("today.csv", index=False)
    worn = to_frame(simulate(units, seed=1)).groupby("unit").tail(50)
    worn.drop(columns="failed").to_csv("worn.csv", index=False)


def warm(inputs: str) -> list[float]:
    """CPU seconds of `wearwise.plan`, now and in the release."""
    Path("warm_plan.py").write_text(WARM_PLAN)
    results = [Path(f"{name}.seconds") for name in ("now", "then")]
    for result in results:
        result.unlink(missing_ok=True)
    at_once(f"warm_plan.py {inputs} {{}}", ONE_CORE)
    return [float(result.read_text()) for result in results]


def command(inputs: str, suffix: str) -> list[float]:
    """CPU seconds of `wearwise plan` with its imports, now and in the release."""
    return at_once(f"-m wearwise plan {inputs} --output {{}}.{suffix}", ONE_CORE)


def measure(case: str, rounds: int) -> dict[str, bool]:
    ways = {
        "wearwise.plan": partial(warm, CASES[case]),
        "the command, to a table": partial(command, CASES[case], "csv"),
        "the command, to a page": partial(command, CASES[case], "html"),
    }
    targets = {}
    for way, race in ways.items():
        now, then = np.array([race() for _ in range(rounds)]).T
        ratio = np.median(now / then)
        times = f"{np.median(now):.1f} s, against {np.median(then):.1f} s"
        print(f"{case}, {way}: {times}: {ratio:.2f} times.")
        targets[f"{case}, {way}: at most {TARGET} of the release's time"] = ratio <= TARGET
    return targets


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", default="13b3412", help="a commit, or a checkout's folder")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median counts")
    parser.add_argument("--units", type=int, default=10_000)
    args = parser.parse_args()
    release = str(Path(args.release).resolve()) if Path(args.release).is_dir() else args.release
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        unpack(release)
        prepare(args.units)
        results = {case: measure(case, args.rounds) for case in CASES}
        verdict(results["in service"])
