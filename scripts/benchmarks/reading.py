"""Checks a historian's long table and a folder of files, and a tenth of each.

python scripts/benchmarks/reading.py [--parquet ROWS] [--csv ROWS] [--files N] [--rounds N]

The tables are simulated, and a size of 0 leaves one out. Each is read in a new process, whose CPU
time counts from when its imports are done. The full sizes need 3 GB of scratch space.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from wearwise.datasets.simulator import SENSOR_NAMES
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.plant import Plant, simulate_plant
from wearwise.plant.reading.training import read_training_table

DAYS, MACHINES = 500, 20


def historian(plant: Plant, rows: int) -> Iterator[pa.Table]:
    """A day at a time, in the order of time: many noisy readings of each tag."""
    rng, a_day = np.random.default_rng(0), rows // (DAYS * MACHINES * len(SENSOR_NAMES))
    for date, day in plant.readings.groupby("date"):
        tags = pa.Table.from_pandas(day.melt("machine", SENSOR_NAMES, var_name="tag"))
        table = tags.take(np.tile(np.arange(len(tags)), a_day))
        seconds = np.repeat(np.arange(a_day) * 86400 // a_day, len(tags))
        yield pa.table(
            {
                "machine": table["machine"],
                "timestamp": np.datetime64(date, "s") + seconds,
                "tag": table["tag"],
                "value": (table["value"].to_numpy() + rng.normal(0, 0.1, len(table))).round(2),
            }
        )


def write(folder: Path, kind: str, size: int) -> int:
    """Returns how many lives the tables hold."""
    plant = simulate_plant(size if kind == "files" else MACHINES, days=DAYS)
    folder.mkdir()
    plant.work_orders.to_csv(folder / "orders.csv", index=False)
    if kind == "files":
        (folder / "readings").mkdir()
        for machine, rows in plant.readings.groupby("machine"):
            rows.drop(columns="machine").to_csv(folder / "readings" / f"{machine}.csv", index=False)
        return len(plant.lives)
    days = historian(plant, size)
    first, plain = next(days), pyarrow.csv.WriteOptions(quoting_style="none")
    with (
        pyarrow.parquet.ParquetWriter(folder / "readings", first.schema)
        if kind == "parquet"
        else pyarrow.csv.CSVWriter(folder / "readings", first.schema, write_options=plain)
    ) as writer:
        writer.write_table(first)
        for day in days:
            writer.write_table(day)
    return len(plant.lives)


def check(folder: Path) -> tuple[float, float, int]:
    """CPU seconds, the process's peak in GB, and the lives found."""
    start, options = time.process_time(), TableOptions(events=str(folder / "orders.csv"))
    fleet = read_training_table(folder / "readings", options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        time.process_time() - start,
        peak / (1e9 if sys.platform == "darwin" else 1e6),
        len(fleet.units),
    )


def apart(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = {"parquet": 200_000_000, "csv": 50_000_000, "files": 2000}
    for name, default in (sizes | {"rounds": 1}).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    args, targets = parser.parse_args(), {}
    for kind in (kind for kind in sizes if getattr(args, kind)):
        size = getattr(args, kind)
        with tempfile.TemporaryDirectory() as scratch:
            folders = {n: Path(scratch, str(n)) for n in (size // 10, size)}
            lives = [apart(write, folder, kind, n) for n, folder in folders.items()]
            # The sizes take turns, so that a noisy machine slows them alike.
            runs = [[apart(check, each) for each in folders.values()] for _ in range(args.rounds)]
        small, large = figures = np.median(runs, axis=0)
        for n, (seconds, peak, found) in zip(folders, figures, strict=True):
            print(f"{kind}, {n:,}: {seconds:.1f} CPU s, {peak:.2f} GB, {found:g} lives", flush=True)
        slower = large[0] / small[0]
        targets[f"{kind}: ten times as much takes {slower:.1f} times as long, of 12"] = slower <= 12
        targets[f"{kind}: both stay under 3 GB"] = figures[:, 1].max() < 3
        targets[f"{kind}: every life is found"] = figures[:, 2].tolist() == lives
    # The shared harness loads torch, which would count towards the memory of each reader.
    from harness import verdict

    verdict(targets)


if __name__ == "__main__":
    main()
