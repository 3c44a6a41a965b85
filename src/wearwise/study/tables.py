"""The tables of a report."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from wearwise.study.groups import ORDERING, JobGroup
from wearwise.study.paper import published
from wearwise.study.render import TextTable
from wearwise.study.summary import differences, summary


def framework_label(framework: str, policy: str) -> str:
    return f"{framework.upper() if framework in ('eto', 'ieo') else framework} {policy}"


def number_text(value: float, digits: int) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:.2e}" if abs(value) >= 1e7 else f"{value:.{digits}f}"


def interval_text(low: float, high: float, signed: bool = True) -> str:
    style = "+.2f" if signed else ".2f"
    return "n/a" if math.isnan(low) else f"{low:{style}} to {high:{style}}"


def difference_cells(row: dict[str, Any]) -> list[str]:
    """A paired difference: its mean, and its intervals over seeds and over units."""
    intervals = (
        f"{interval_text(row[f'{over}_low'], row[f'{over}_high'])} ({row[over]})"
        for over in ("seeds", "units")
    )
    return [f"{row['difference']:+.2f}", *intervals]


def _mean_and_std(row: dict[str, Any], metric: str, digits: int) -> str:
    mean = number_text(row[metric], digits)
    std = row.get(f"{metric}_std", math.nan)
    return mean if math.isnan(std) else f"{mean} ± {number_text(std, digits)}"


def _seeds(rows: list[dict[str, Any]]) -> str:
    low, high = min(row["seeds"] for row in rows), max(row["seeds"] for row in rows)
    return "1 seed" if high == 1 else f"{high} seeds" if low == high else f"{low} to {high} seeds"


def brief(group: JobGroup) -> TextTable:
    """The means, narrow enough for a terminal."""
    rows = summary([group]).to_dict("records")
    columns = {"failure_rate": ("failure rate", 3), "nll": ("NLL", 2), "mae": ("MAE", 2)}
    if "problem.name" in group.settings:
        columns = {"cost": ("cost", 2)} | columns
    if "phm_score" in rows[0]:
        columns |= {"rmse": ("RMSE", 2), "phm_score": ("PHM08", 0)}
    columns["paper_regret"] = ("paper's regret", 2)
    shown = {key: style for key, style in columns.items() if rows[0].get(key) is not None}
    cells = [
        [framework_label(row["framework"], row["policy"]), _mean_and_std(row, "regret", 2)]
        + [number_text(row[key], digits).replace("n/a", "") for key, (_, digits) in shown.items()]
        for row in rows
    ]
    headers = ["", "regret", *(name for name, _ in shown.values())]
    return TextTable(f"{group.title}, {_seeds(rows)}", headers, cells)


def scores(group: JobGroup) -> TextTable:
    """The metrics in the paper's layout, with its own rows too if the settings are the paper's."""
    rows = summary([group]).to_dict("records")
    extra = {"rmse": "RMSE", "phm_score": "PHM08 score"} if "phm_score" in rows[0] else {}

    def line(name: str, row: dict[str, Any]) -> list[str]:
        rest = [_mean_and_std(row, metric, 3) for metric in ("failure_rate", "nll", "mae", *extra)]
        return [name, _mean_and_std(row, "regret", 3), number_text(row["regret_max"], 3), *rest]

    cells = []
    for row in rows:
        name = framework_label(row["framework"], row["policy"])
        cells.append(line(name, row))
        if paper := published(group.settings, row["framework"], row["policy"]):
            cells.append(line(f"{name} (paper)", paper))
    headers = ["", "Regret", "Max regret", "Failure rate", "NLL", "MAE", *extra.values()]
    note = f"Mean ± standard deviation and maximum over {_seeds(rows)}. Lower is better."
    return TextTable(group.title, headers, cells, note)


def calibration(group: JobGroup) -> TextTable:
    cells = []
    for row in summary([group]).to_dict("records"):
        if row["framework"] in ("eto", "ieo"):
            name = framework_label(row["framework"], row["policy"])
            cells.append([name, _mean_and_std(row, "crps", 2), _mean_and_std(row, "coverage", 3)])
    note = "IEO bends its distribution to decide well, so risks and intervals come from ETO."
    headers = ["", "CRPS", "90% interval coverage"]
    return TextTable(f"Calibration: {group.title}", headers, cells, note)


def backtest(group: JobGroup) -> TextTable | None:
    if "backtest" not in group.tables:
        return None
    table = group.tables["backtest"]
    named = dict(list(table.groupby("framework")))
    age = named["fixed_age"]["age"].iloc[0]
    practice = named.get("practice")
    has_practice = practice is not None and practice["replacements"].any()
    lines = {
        "the plant's practice": practice if has_practice else None,
        "run to failure": named["run_to_failure"],
        f"fixed age {age:.10g}" if math.isfinite(age) else "fixed age: never": named["fixed_age"],
        "alarm on one sensor": named.get("alarm"),
        **{framework_label(*variant): rows for *variant, rows in group.by_framework("backtest")},
        "as planned": named.get("planned"),
        **{f"as planned, with {words}": named.get(name) for name, words in ORDERING.items()},
        "perfect foresight": named["perfect"],
    }
    calendars = pd.concat([named["run_to_failure"], named["fixed_age"]])
    # The calendar saves nothing against itself, so its rows are those with no interval.
    intervals = calendars.reindex(columns=["saving_low", "saving_high"]).fillna(0)
    own = calendars[intervals.eq(0).all(axis=1)]
    calendar = own.groupby("framework")["cost_per_cycle"].mean().min()

    def line(name: str, rows: pd.DataFrame) -> list[str]:
        cost = rows["cost_per_cycle"].mean()
        low, high = rows.reindex(columns=["saving_low", "saving_high"]).mean()
        return [
            name,
            f"{cost:#.3g}".removesuffix("."),
            f"{1 - cost / calendar:.0%}" if calendar else "n/a",
            f"{low:.0%} to {high:.0%}" if low < high else "",
            f"{round(rows['failures'].mean(), 1):g}",
        ]

    return TextTable(
        f"Backtest: {group.title}",
        ["", "cost per cycle", "saving", "95% interval", "failures"],
        [line(name, rows) for name, rows in lines.items() if rows is not None],
        "Savings are against the calendar: the cheaper of the fixed age and running to failure.",
    )


def paired(groups: Sequence[JobGroup]) -> TextTable:
    """IEO's regret minus ETO's, for each group and policy, with paired intervals."""
    rows = differences(groups).to_dict("records")
    cells = [[row["title"], row["policy"], *difference_cells(row)] for row in rows]
    note = "Paired 95% intervals, with the number of seeds or units. Below zero, IEO is better."
    headers = ["", "policy", "mean", "over seeds", "over test units"]
    return TextTable("Regret of IEO minus ETO", headers, cells, note, (0, 1))
