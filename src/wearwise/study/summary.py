"""The numbers of a report: means over seeds, and paired differences."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wearwise.study.groups import JobGroup
from wearwise.study.pairing import Entry, entries_of, paired_difference
from wearwise.study.paper import published

_METRICS = (
    "regret", "failure_rate", "nll", "mae", "crps", "coverage", "rmse", "phm_score", "tail_cost",
    "cost",
)  # fmt: skip


def labels(group: JobGroup) -> dict[str, Any]:
    keys = {"data": "data.name", "scenario": "scenario", "recipe": "recipe.name"}
    return {column: group.settings[key] for column, key in keys.items()}


def context(group: JobGroup) -> dict[str, Any]:
    own_test_units = {"data.test_units", "data.reader._target_", "random_split"} & {*group.settings}
    return {
        "fold": None if own_test_units else group.settings["fold"],
        "scored_on": group.results["scored_on"].iloc[0],
        "simulated": group.simulated,
        "variant": group.variant,
    }


def summary(groups: Sequence[JobGroup]) -> pd.DataFrame:
    """`summary.csv`: a row for each group, framework and policy."""
    rows = []
    for group in groups:
        for framework, policy, results in group.by_framework():
            row = labels(group) | {"framework": framework, "policy": policy, "seeds": len(results)}
            for metric in (name for name in _METRICS if name in results):
                row |= {metric: results[metric].mean(), f"{metric}_std": results[metric].std()}
                row.setdefault("regret_max", results["regret"].max())
            paper = published(group.settings, framework, policy)
            rows.append(row | {"paper_regret": paper["regret"] if paper else None} | context(group))
    return pd.DataFrame(rows)


def differences(groups: Sequence[JobGroup]) -> pd.DataFrame:
    """`comparison.csv`: IEO's regret minus ETO's, for each group and policy."""
    rows = []
    for group in groups:
        for ieo in (entry for entry in entries_of(group) if entry.framework == "ieo"):
            eto = Entry(group, "eto", ieo.policy)
            means = {each.framework: each.rows()["regret"].mean() for each in (eto, ieo)}
            row = labels(group) | {"policy": ieo.policy} | means | paired_difference(ieo, eto)
            rows.append(row | context(group) | {"title": group.title})
    return pd.DataFrame(rows)
