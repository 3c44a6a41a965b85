"""The time to judge a column of scores, and to train and plan three components against one.

python scripts/benchmarks/score_and_components.py

All data are simulated. Times are CPU times; those of training include the imports.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from harness import verdict

import wearwise
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.plant.reading.plant import Plant, simulate_components

MACHINES, CAPACITY = 2000, 500


def cpu_seconds(work) -> float:
    """The least of three tries."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def plant_file(plant: Plant, folder: Path) -> Path:
    folder.mkdir()
    for name in ("readings", "work_orders", "machines"):
        getattr(plant, name).to_csv(folder / f"{name}.csv", index=False)
    (file := folder / "plant.yaml").write_text(
        "path: readings.csv\nevents: work_orders.csv\nassets: machines.csv\ninspection: 7d\n"
        "costs: {preventive: 100, corrective: 1000, setup: 400}\n"
    )
    return file


def training(plant: Path, component: str, folder: Path) -> float:
    words = [
        "data=table",
        f"data.path={plant}",
        f"data.component={component}",
        f"hydra.run.dir={folder}",
    ]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [sys.executable, "-m", "wearwise", "train", *words], check=True, capture_output=True
    )
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    warnings.simplefilter("ignore")
    table, costs = to_frame(simulate(100)), {"preventive": 800, "corrective": 6000}
    score = cpu_seconds(lambda: wearwise.backtest(table, score="vibration", costs=costs))
    print(f"A score of 100 units: {score:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        past = plant_file(simulate_components(20), root / "past")
        today = plant_file(simulate_components(MACHINES, 1, days=200), root / "today")
        one, three = (training(past, part, root / part) for part in ("bearing", "all"))
        print(f"Training one component: {one:.1f} s; three: {three:.1f} s, {three / one:.2f} times")
        single, joint = (
            cpu_seconds(lambda run=root / part: wearwise.plan(run, today, capacity=CAPACITY))
            for part in ("bearing", "all")
        )
        print(f"Planning one: {single:.1f} s; {joint:.1f} s, {joint / single:.2f} times")
    verdict(
        {
            "a score takes under 3 s": score < 3,
            "three components train in at most twice the time of one": three <= 2 * one,
            "and are planned in at most four times": joint <= 4 * single,
        }
    )


if __name__ == "__main__":
    main()
