"""Simulated plants with several calendars, and a hidden cause of failure behind each shorter one.

`maintained.py` runs these cases. A run learns from two years under the calendars. Its plans are
then replayed on later lives of the same machines, which the simulation lets run to their end.
"""

import tempfile

import numpy as np
import pandas as pd

import wearwise
from wearwise.costs import Costs
from wearwise.datasets.simulator import SENSOR_NAMES, wear_out
from wearwise.plant.evidence.weibull import WeibullFit

CALENDARS = {"two_calendars": (90, 200), "three_calendars": (70, 120, 200)}
MACHINES_IN_A_GROUP, TRAINED_DAYS, LATER_LIVES = 15, 730, 25
# Every life of a group with a shorter calendar ends near this multiple of it, with no warning.
HIDDEN_CAUSE = 1.25
COSTS, FIRST_DAY = Costs(800, 6000), pd.Timestamp("2020-01-01")


def simulate(calendars: tuple[int, ...], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings, and a row for each life. Those that are `later` run to failure."""
    rng, readings, lives = np.random.default_rng(seed), [], []
    for number in range(MACHINES_IN_A_GROUP * len(calendars)):
        group, day, later = number % len(calendars), int(rng.integers(60)), 0
        while later < LATER_LIVES:
            later += day >= TRAINED_DAYS
            values, habit = wear_out(rng, 210), round(calendars[group] * rng.uniform(0.97, 1.03))
            if calendars[group] < max(calendars):
                values = values[: round(HIDDEN_CAUSE * calendars[group] * rng.normal(1, 0.04))]
            failed = bool(later) or len(values) <= habit
            values = values if failed else values[:habit]
            dates = FIRST_DAY + pd.to_timedelta(day + np.arange(len(values)), "D")
            rows = pd.DataFrame(values, columns=SENSOR_NAMES)
            readings.append(rows.assign(machine=f"simulated-{number}", date=dates))
            lives.append((f"simulated-{number}", group, dates[0], dates[-1], habit, failed, later))
            day += len(values)
    columns = ["machine", "group", "first", "date", "habit", "failed", "later"]
    table = pd.DataFrame(lives, columns=columns)
    return pd.concat(readings), table.assign(life=(table["date"] - table["first"]).dt.days + 1)


def measure(name: str, listed: bool, seed: int) -> dict[str, float]:
    """`listed` says whether a column of the machine list names the groups."""
    readings, lives = simulate(CALENDARS[name], seed)
    log = lives[["machine", "date"]].assign(
        type=np.where(lives["failed"], "corrective", "preventive")
    )
    firsts = lives.drop_duplicates("machine")
    machines = pd.DataFrame(
        {"machine": firsts["machine"], "installed": firsts["first"] - pd.Timedelta(days=1)}
    )
    if listed:
        machines["duty"] = ["ABC"[group] for group in firsts["group"]]
    end = FIRST_DAY + pd.Timedelta(days=TRAINED_DAYS)
    with tempfile.TemporaryDirectory() as folder:
        run = wearwise.train(
            readings[readings["date"] < end],
            folder,
            data={"events": log[log["date"] < end], "assets": machines},
            costs={"preventive": COSTS.preventive, "corrective": COSTS.corrective},
            **{"inspection": 7, "seed": seed, "policy": "renewal", "logger": "none"},
        )
        stated = run.backtest.query("framework == 'planned'").iloc[0]
        replayed = pd.DataFrame(
            run.review(readings, data={"events": log, "assets": machines})["lives"]
        )
    replayed["date"] = pd.to_datetime(replayed["to"])
    later = lives[lives["later"] > 0].merge(replayed, on=["machine", "date"])
    later["ours"] = later["booked_age"].fillna(np.inf)
    if stated["keeps_practice"]:
        later["ours"] = later[["ours", "habit"]].min(axis=1)

    known = lives[lives["date"] < end]
    fit = WeibullFit.of(np.zeros(len(known)), known["life"].to_numpy(), known["failed"].to_numpy())
    ages = np.arange(1, 4 * fit.scale)
    later["weibull"] = ages[fit.rates(ages, COSTS).argmin()]

    def rates(column: str) -> pd.Series:
        """Each group's cost for each day."""
        spent = (later[column] < later["life"]).map(
            {True: COSTS.preventive, False: COSTS.corrective}
        )
        served = later[[column, "life"]].min(axis=1)
        return spent.groupby(later["group"]).sum() / served.groupby(later["group"]).sum()

    return {
        "wearwise": rates("ours").mean() / rates("habit").mean(),
        "weibull": rates("weibull").mean() / rates("habit").mean(),
        "stated/true": stated["cost_per_cycle"] / rates("ours").mean(),
        "saving low": stated["practice_saving_low"],
        "saving high": stated["practice_saving_high"],
        "worst group": (rates("ours") / rates("habit")).max(),
    }
