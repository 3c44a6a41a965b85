"""Pairs the results of two ways of deciding, by seed and by unit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wearwise.study.groups import JobGroup
from wearwise.study.statistics import mean_interval

# The settings that say which windows are scored, and what a decision costs.
_TASK_KEYS = (
    "data.name", "data.seed", "data.component", "scenario", "horizon", "cap", "slots", "inspection",
    "costs.", "problem.", "data.reader._target_", "data.reader.fd",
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
    return {key: value for key, value in group.settings.items() if key.startswith(_TASK_KEYS)}


def why_not_paired(one: JobGroup, other: JobGroup) -> str | None:
    """Why two groups cannot be paired, as a clause; None if they can."""
    first, second = task_of(one), task_of(other)
    if key := next((k for k in first | second if first.get(k) != second.get(k)), None):
        return f"its {key} differs"
    seeds = set(one.results["seed"]) & set(other.results["seed"])
    if not seeds:
        return "it shares no seed"
    if _windows(one, seeds) != _windows(other, seeds):
        return "it was scored on other units, or on other windows of them"
    best, other_best = (_perfect_cost(group, seeds) for group in (one, other))
    if abs(best - other_best) > 1e-4 * max(1, abs(best)):
        return "its labels or its decisions differ"
    return None


def _windows(group: JobGroup, seeds: set[int]) -> set[tuple[Any, ...]]:
    units = group.tables["units"]
    return set(units.loc[units["seed"].isin(seeds), ["seed", "unit", "windows"]].itertuples(False))


def _perfect_cost(group: JobGroup, seeds: set[int]) -> float:
    """The mean cost of the best decisions in hindsight; NaN for a run that did not store costs."""
    rows = group.results[group.results["seed"].isin(seeds)].drop_duplicates("seed")
    rows = rows.reindex(columns=["cost", "regret"])
    return float((rows["cost"] - rows["regret"]).mean(skipna=False))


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
    unit_gaps = by_unit["total"] / by_unit["windows"]
    found["units_low"], found["units_high"] = mean_interval(unit_gaps, by_unit["windows"])
    return found
