"""Pairs the results of two ways of deciding, by seed and by unit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wearwise.study.groups import JobGroup
from wearwise.study.statistics import mean_interval

# The settings that say which windows are scored, and what a decision costs.
_OF_THE_TASK = (
    "data.name", "data.seed", "data.component", "scenario", "horizon", "cap", "slots", "costs.",
    "problem.", "data.reader._target_", "data.reader.fd",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Entry:
    """One group's results under one framework and policy."""

    group: JobGroup
    framework: str
    policy: str

    def rows(self, table: str = "results") -> pd.DataFrame:
        rows = self.group.tables[table]
        return rows[(rows["framework"] == self.framework) & (rows["policy"] == self.policy)]


def entries_of(group: JobGroup) -> list[Entry]:
    return [Entry(group, framework, policy) for framework, policy, _ in group.by_framework()]


def task_of(group: JobGroup) -> dict[str, Any]:
    return {key: value for key, value in group.settings.items() if key.startswith(_OF_THE_TASK)}


def comparable(one: JobGroup, other: JobGroup) -> bool:
    """Whether two groups share seeds, and under those were scored on the same units and costs."""
    if task_of(one) != task_of(other):
        return False
    seeds = set(one.results["seed"]) & set(other.results["seed"])
    first, second = (
        set(units.loc[units["seed"].isin(seeds), ["seed", "unit", "windows"]].itertuples(False))
        for units in (one.tables["units"], other.tables["units"])
    )
    return bool(seeds) and first == second


def paired_difference(entry: Entry, baseline: Entry) -> dict[str, float]:
    """The entry's regret less the baseline's, over the seeds that they share.

    The interval over seeds shows the luck of training. That over units, with the seeds averaged,
    shows the luck of having these test units and not others.
    """
    seeds = entry.rows().merge(baseline.rows(), on="seed", suffixes=("", "_baseline"))
    gaps = seeds["regret"] - seeds["regret_baseline"]
    units = entry.rows("units").merge(
        baseline.rows("units"), on=["seed", "unit", "windows"], suffixes=("", "_baseline")
    )
    units["total"] = (units["regret"] - units["regret_baseline"]) * units["windows"]
    by_unit = units.groupby("unit")[["total", "windows"]].sum()
    found = {"difference": gaps.mean(), "seeds": len(gaps), "units": len(by_unit)}
    found["seeds_low"], found["seeds_high"] = mean_interval(gaps)
    found["units_low"], found["units_high"] = mean_interval(
        by_unit["total"] / by_unit["windows"], by_unit["windows"]
    )
    return found
