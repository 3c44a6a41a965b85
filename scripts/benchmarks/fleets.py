"""Default runs on a folder of fleets, beside the calendar, an alarm and gradient boosting.

    pip install lightgbm
    python scripts/benchmarks/fleets.py FOLDER [FLEET ...] [--seed N]

FOLDER holds `fleets.csv`, with the columns fleet, inspection, preventive and corrective, and a
table `<fleet>.csv.gz` for each. Every method gets the same five folds and inspections, and each
fold's limit is picked by the other folds.
"""

import argparse
import json
import tempfile
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
from harness import prepared

from wearwise.data.folds import FOLDS
from wearwise.jobs.fleet_preparation import PreparedFleet
from wearwise.jobs.job import run_job
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.scores import Scores

TREES = {"objective": "binary", "learning_rate": 0.05, "num_leaves": 8, "lambda_l2": 10}


def boosting(job: PreparedFleet) -> float:
    """The cost of each unit of time where trees say whether a failure is within two inspections."""
    fleet, folds, costs = job.split.train, job.split.folds, job.costs
    readings = pd.DataFrame(fleet.readings).groupby(fleet.unit_of_row).ffill()
    units = readings.groupby(fleet.unit_of_row)
    fast, slow = (units.ewm(halflife=rows).mean().to_numpy() for rows in (3, 15))
    drift = fast - units.transform("first").to_numpy()
    x = np.column_stack([fleet.cycles, readings, fast, fast - slow, drift])
    left, fold = fleet.lives[fleet.unit_of_row] - fleet.cycles, folds[fleet.unit_of_row]
    soon = fleet.failed[fleet.unit_of_row] & (left <= 2 * job.timescale.interval)

    risk = np.zeros(len(x))
    for k in range(FOLDS):
        seen = (fold != k) & (left > 0)
        options = TREES | {"verbose": -1, "num_threads": 1}
        trees = lightgbm.train(options, lightgbm.Dataset(x[seen], soon[seen]), 150)
        risk[fold == k] = trees.predict(x[fold == k], num_threads=1)
    inspections = Inspections.of(fleet, job.timescale, folds, cross_validated=True)
    replay, stated = Replay.of(inspections, costs), risk[inspections.rows]
    scores = Scores(inspections, stated[:, None], stated=stated)
    curve = CostCurve.of(scores, replay)
    limits = inspections.for_each_unit(lambda others: curve.best(costs, others)[0])
    return replay.ledger(scores.ages(limits[inspections.unit, None]), replay.age_limit).rate()


def measure(file: Path, terms: pd.Series, seed: int) -> dict[str, object]:
    # The other default policies train branches of their own, which change no figure here.
    job = prepared(
        *("data=table", f"data.path={file}", "policy=renewal", "logger=none", f"seed={seed}"),
        *(f"costs.{name}={terms[name]}" for name in ("preventive", "corrective")),
        f"inspection={terms['inspection']}",
    )
    with tempfile.TemporaryDirectory() as folder:
        run_job(job, Path(folder))
        table = pd.read_csv(f"{folder}/backtest.csv", index_col="framework")
        evidence = json.loads(Path(folder, "evidence.json").read_text())
    rates, risks = table["cost_per_cycle"], evidence["calibration"]
    calendar = rates[evidence["calendar"]]
    return {
        **(rates[["planned", "eto", "ieo", "alarm", "perfect"]] / calendar),
        "boosting": boosting(job) / calendar,
        **table.loc["planned", ["saving_low", "saving_high"]],
        "seen/stated": risks["seen"] / risks["stated"],
        "coverage": risks["coverage"],
        "follows": evidence["rule"]["source"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("fleets", nargs="*", help="by default all")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    terms = pd.read_csv(args.folder / "fleets.csv", index_col="fleet", dtype=str)
    found = {
        name: measure(args.folder / f"{name}.csv.gz", terms.loc[name], args.seed)
        for name in args.fleets or terms.index
    }
    table = pd.DataFrame.from_dict(found, orient="index")
    costs = table.loc[:, "planned":"boosting"].astype(float)
    table.loc["geometric mean"] = np.exp(np.log(costs).mean())
    print("Costs are shares of the calendar's. Fleets named simulated_* are not real machines.")
    print(table.to_string(float_format="{:.3f}".format, na_rep=""))


if __name__ == "__main__":
    main()
