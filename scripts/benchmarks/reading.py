"""Reads a long table of 10 million rows and a folder of 2,000 files, and a tenth of each.

python scripts/benchmarks/reading.py [--rows N] [--files N]

The tables are simulated. Each is read in a new process, whose time and peak memory count from when
its imports are done.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from wearwise.reading.options import TableOptions
from wearwise.reading.plant import simulate_plant
from wearwise.reading.simulator import SENSOR_NAMES
from wearwise.reading.training import read_training_table

DAYS, ROUNDS = 500, 3


def write_long(folder: Path, rows: int) -> int:
    """A historian's export, in which each reading has its own stamp. Returns the lives in it."""
    plant = simulate_plant(rows // (DAYS * len(SENSOR_NAMES)), days=DAYS)
    table = plant.readings.melt(["machine", "date"], var_name="tag")
    seconds = np.random.default_rng(0).integers(0, 600, len(table))
    table["date"] = (table["date"] + pd.to_timedelta(seconds, unit="s")).astype("datetime64[s]")
    folder.mkdir()
    table = pa.Table.from_pandas(table.sort_values("date"), preserve_index=False)
    pyarrow.csv.write_csv(
        table, folder / "readings", pyarrow.csv.WriteOptions(quoting_style="none")
    )
    plant.work_orders.to_csv(folder / "orders.csv", index=False)
    return len(plant.lives)


def write_folder(folder: Path, files: int) -> int:
    plant = simulate_plant(files, days=DAYS)
    (folder / "readings").mkdir(parents=True)
    for machine, rows in plant.readings.groupby("machine"):
        rows.drop(columns="machine").to_csv(folder / "readings" / f"{machine}.csv", index=False)
    plant.work_orders.to_csv(folder / "orders.csv", index=False)
    return len(plant.lives)


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def read(folder: Path) -> tuple[float, float, float, int]:
    """Seconds, GB that reading added, GB in all, and the lives found."""
    idle, start = peak_gb(), time.perf_counter()
    fleet = read_training_table(
        folder / "readings", TableOptions(events=str(folder / "orders.csv"))
    )
    return time.perf_counter() - start, peak_gb() - idle, peak_gb(), len(fleet.units)


def apart(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--files", type=int, default=2000)
    args, targets = parser.parse_args(), {}
    for name, write, size in (("rows", write_long, args.rows), ("files", write_folder, args.files)):
        with tempfile.TemporaryDirectory() as scratch:
            folders = {n: Path(scratch, str(n)) for n in (size // 10, size)}
            lives = [apart(write, folder, n) for n, folder in folders.items()]
            # The sizes take turns, so that a noisy machine slows them alike.
            runs = [[apart(read, folder) for folder in folders.values()] for _ in range(ROUNDS)]
        small, large = figures = np.median(runs, axis=0)
        for n, (seconds, added, peak, found) in zip(folders, figures, strict=True):
            print(f"{n:,} {name}: {seconds:.1f} s, {added:.2f} GB of {peak:.2f}, {found:g} lives")
        slower, larger = large[:2] / small[:2]
        targets[f"ten times the {name} take {slower:.1f} times as long, of 12"] = slower <= 12
        targets[f"ten times the {name} take {larger:.1f} times the memory, of 12"] = larger <= 12
        targets[f"{size:,} {name} stay under 4 GB"] = large[2] < 4
        targets[f"the {name} give every life"] = figures[:, 3].tolist() == lives
    # The shared harness loads torch, which would count towards the memory of each reader.
    from harness import verdict

    verdict(targets)


if __name__ == "__main__":
    main()
