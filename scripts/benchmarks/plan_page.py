"""Times a plan of 10,000 units with its reasons and its page, against one without.

python scripts/benchmarks/plan_page.py [--units N]

The fleets are simulated. Both plans read the same CSV file, and neither pays for starting Python.
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from harness import race, verdict

import wearwise
from wearwise.cli.main import run
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.plant.planning import schedule
from wearwise.storage.files import write_csv

ROUNDS = 3


def plan_without_reasons(model: Path, readings: Path, output: Path) -> None:
    with mock.patch.multiple(
        schedule,
        weigh_sensors=lambda model, fleet, outlook: np.zeros((len(fleet.units), 1)),
        reasons=lambda model, fleet, leading, due: "",
    ):
        options = {"policy": None, "capacity": None, "only_due": False, "seed": None, "data": {}}
        write_csv(output, [schedule.make_schedules(model, readings, **options)[""].table])


def plan_with_page(model: Path, readings: Path, output: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert run(["plan", str(model), str(readings), "--output", str(output)]) == 0


def measure(name: str, today: pd.DataFrame, model: Path) -> dict[str, bool]:
    readings, table, page = (model.with_name(n) for n in ("today.csv", "plan.csv", "plan.html"))
    today.drop(columns="failed").to_csv(readings, index=False)
    bare, full = race(
        ROUNDS,
        lambda: plan_without_reasons(model, readings, table),
        lambda: plan_with_page(model, readings, page),
    )
    megabytes, due = page.stat().st_size / 1e6, pd.read_csv(table)["due"].sum()
    print(f"{name}: {len(today):,} rows, {due:,} units due")
    print(f"  Without reasons: {bare:.1f} s. With reasons and the page: {full:.1f} s.")
    return {
        f"{name}: the page has {megabytes:.1f} MB, of 10": megabytes < 10,
        f"{name}: reasons and page make it {full / bare:.1f} times as long, of 3": full <= 3 * bare,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=10_000)
    units = parser.parse_args().units
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "run")
        wearwise.train(to_frame(simulate(100)), model, policy="renewal")
        targets = measure("in service", to_frame(simulate(units, seed=1, censored=1)), model)
        # The hardest case: little to read, and a reason and a doubt to show for every unit.
        ending = to_frame(simulate(units, seed=1)).groupby("unit").tail(50)
        targets |= measure("all worn", ending, model)
    verdict(targets)


if __name__ == "__main__":
    main()
