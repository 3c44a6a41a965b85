"""Plants that already maintain: what following a run costs, as a share of what the plant does.

    python scripts/benchmarks/maintained.py FOLDER [FLEET:PRACTICE ...] [--seed N]

FOLDER is that of `fleets.py`. A practice cuts a fleet's whole lives short, and a run learns from
what is left of two thirds of them. Its plans are replayed on the whole lives of the last third, and
each third takes its turn. The rival is the fixed age that a Weibull favours, fitted to the same
records. `calendars.py` has the plants with several calendars.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import calendars
import numpy as np
import pandas as pd

import wearwise
from wearwise.costs import Costs
from wearwise.plant.evidence.weibull import WeibullFit

CASES = [
    *(f"batteries:{practice}" for practice in ("calendar", "alarm", "chance")),
    *(f"{f}:{p}" for f in ("cracks", "simulated_sudden") for p in ("calendar", "alarm")),
    *("simulated_ageing:calendar", "simulated_ageing:chance"),
    *("cliff:calendar", "blind:young", "cliff:young"),
    *(f"{name}:{how}" for name in calendars.CALENDARS for how in ("listed", "unlisted")),
]
FAIL_FIRST, THIRDS, LIVES = 0.15, 3, 240
MADE_UP_TERMS = {"inspection": 5, "preventive": 100, "corrective": 500}


def made_up(kind: str) -> pd.DataFrame:
    """Simulated lives. No sensor shows what ends those of `blind`. Those of `cliff` wear out in
    sight of two sensors, unless a second cause, which none shows, ends them near age 170.
    """
    rng = np.random.default_rng(11)
    worn = rng.lognormal(np.log(200), 0.3, LIVES)
    ends = {
        "blind": 5 + 220 * rng.weibull(3, LIVES),
        "cliff": rng.normal(170, 6, LIVES).clip(max=worn),
    }
    unit = np.repeat(np.arange(LIVES), ends[kind].astype(int))
    table = pd.DataFrame({"unit": unit.astype(str)})
    table["age"], table["failed"] = table.groupby("unit").cumcount() + 1, 1
    wear = (table["age"] / worn[unit]) ** 4 * (kind == "cliff")
    for number, rise in enumerate((8, -5, 0, 0)):
        table[f"s{number}"] = rise * wear + rng.normal(rng.normal(0, 0.5, LIVES)[unit]).round(2)
    return table


def alarm_ages(table: pd.DataFrame, lives: pd.Series, every: int) -> pd.Series:
    """Where a limit on the sensor that best follows the life left is first passed."""
    left = (table["unit"].map(lives) - table["age"]).clip(upper=10 * every)
    sensors = table.drop(columns=["unit", "age", "failed"]).groupby(table["unit"]).ffill()
    smooth = sensors.groupby(table["unit"]).transform(lambda s: s.ewm(halflife=2).mean())
    follows = smooth.corrwith(-left).dropna()
    best = follows.abs().idxmax()
    seen = table.assign(score=smooth[best] * np.sign(follows[best])).query("age % @every == 0")
    seen = seen[left[seen.index] > 0]
    limit = seen.groupby("unit")["score"].max().quantile(FAIL_FIRST)
    return (
        seen[seen["score"] >= limit]
        .groupby("unit")["age"]
        .min()
        .reindex(lives.index)
        .fillna(np.inf)
    )


def practised(table: pd.DataFrame, practice: str, every: int) -> pd.DataFrame:
    """Each unit's `life`, the age at which the plant replaces it, and how long it was watched."""
    rng, lives = np.random.default_rng(5), table.groupby("unit")["age"].max()
    units = pd.DataFrame({"life": lives, "habit": np.inf, "watched": np.inf})
    if practice == "calendar":
        units["habit"] = (lives.quantile(FAIL_FIRST) * rng.uniform(0.96, 1.04, len(lives))).round()
    elif practice == "alarm":
        units["habit"] = alarm_ages(table, lives, every)
    elif practice == "chance":
        units["habit"] = every + rng.exponential(2 * lives.mean(), len(lives)).round()
    else:
        units["watched"] = rng.uniform(10, 1.1 * lives.median(), len(lives)).round()
    units["end"] = units.min(axis=1)
    units["failed"] = units["end"] == units["life"]
    units["replaced"] = ~units["failed"] & (units["end"] == units["habit"])
    return units.assign(third=rng.permutation(len(units)) % THIRDS)


def on_record(table: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    rows = table.drop(columns="failed").join(
        units[["end", "failed", "replaced"]], on="unit", how="inner"
    )
    marks = {
        name: (rows[name] & (rows["age"] == rows["end"])).astype(int)
        for name in ("failed", "replaced")
    }
    return rows.assign(**marks).query("age <= end").drop(columns="end")


def measure(
    table: pd.DataFrame, terms: dict[str, float], practice: str, seed: int
) -> dict[str, float]:
    costs, every = Costs(terms["preventive"], terms["corrective"]), int(terms["inspection"])
    units, claims = practised(table, practice, every).assign(ours=np.inf, weibull=np.inf), []
    for third in range(THIRDS):
        known, held = units[units["third"] != third], units["third"] == third
        with tempfile.TemporaryDirectory() as folder:
            prices = {"preventive": costs.preventive, "corrective": costs.corrective}
            settings = {"inspection": every, "seed": seed, "policy": "renewal", "logger": "none"}
            run = wearwise.train(on_record(table, known), folder, costs=prices, **settings)
            claims.append(run.backtest.query("framework == 'planned'").iloc[0])
            lives = run.review(table[table["unit"].map(held)])["lives"]
        booked = pd.Series({life["machine"]: life["booked_age"] or np.inf for life in lives})
        units.loc[held, "ours"] = booked.clip(
            upper=units["habit"][held] if claims[-1]["keeps_practice"] else None
        )
        fit = WeibullFit.of(
            np.zeros(len(known)), known["end"].to_numpy(), known["failed"].to_numpy()
        )
        ages = np.arange(1, 4 * fit.scale)
        units.loc[held, "weibull"] = ages[fit.rates(ages, costs).argmin()]

    def rate(column: str) -> float:
        spent = np.where(units[column] < units["life"], costs.preventive, costs.corrective)
        return spent.sum() / units[[column, "life"]].min(axis=1).sum()

    stated = pd.DataFrame(claims)[
        ["cost_per_cycle", "practice_saving_low", "practice_saving_high"]
    ].mean()
    return {
        "wearwise": rate("ours") / rate("habit"),
        "weibull": rate("weibull") / rate("habit"),
        "stated/true": stated.iloc[0] / rate("ours"),
        "saving low": stated.iloc[1],
        "saving high": stated.iloc[2],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="by default all")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    terms, found = pd.read_csv(args.folder / "fleets.csv", index_col="fleet"), {}
    for case in args.cases or CASES:
        name, practice = case.split(":")
        if name in calendars.CALENDARS:
            found[case] = calendars.measure(name, practice == "listed", args.seed)
        elif name in terms.index:
            table = pd.read_csv(args.folder / f"{name}.csv.gz", dtype={"unit": str})
            found[case] = measure(table, dict(terms.loc[name]), practice, args.seed)
        else:
            found[case] = measure(made_up(name), MADE_UP_TERMS, practice, args.seed)
        print(case, *(f"{figure:.2f}" for figure in found[case].values()), flush=True)
    rows = pd.DataFrame.from_dict(found, orient="index")
    rows.loc["geometric mean"] = np.exp(np.log(rows[["wearwise", "weibull"]]).mean())
    print("Costs are shares of the practice's. Only batteries and cracks are measured fleets.")
    print(rows.to_string(float_format="{:.2f}".format, na_rep=""))


if __name__ == "__main__":
    main()
