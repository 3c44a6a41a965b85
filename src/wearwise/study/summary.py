"""The numbers of a report: means over seeds, and paired differences."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wearwise.study.groups import JobGroup
from wearwise.study.paper import published
from wearwise.study.statistics import mean_interval

_METRICS = (
    "regret", "failure_rate", "nll", "mae", "crps", "coverage", "rmse", "phm_score", "tail_cost",
)  # fmt: skip


def _labels(group: JobGroup) -> dict[str, Any]:
    settings = group.settings
    return {
        "data": settings["data.name"],
        "scenario": settings["scenario"],
        "recipe": settings["recipe.name"],
    }


def _context(group: JobGroup) -> dict[str, Any]:
    return {
        "fold": None if "data.test_units" in group.settings else group.settings["fold"],
        "scored_on": group.results["scored_on"].iloc[0],
        "simulated": group.simulated,
        "variant": group.variant,
    }


def summary(groups: Sequence[JobGroup]) -> pd.DataFrame:
    """`summary.csv`: a row for each group, framework and policy."""
    rows = []
    for group in groups:
        for framework, policy, results in group.by_framework():
            row = _labels(group) | {"framework": framework, "policy": policy, "seeds": len(results)}
            for metric in (name for name in _METRICS if name in results):
                row |= {metric: results[metric].mean(), f"{metric}_std": results[metric].std()}
                row.setdefault("regret_max", results["regret"].max())
            paper = published(group.settings, framework, policy)
            rows.append(
                row | {"paper_regret": paper["regret"] if paper else None} | _context(group)
            )
    return pd.DataFrame(rows)


def differences(groups: Sequence[JobGroup]) -> pd.DataFrame:
    """`comparison.csv`: IEO's regret minus ETO's, for each group and policy.

    The interval over seeds shows the luck of training. That over units, with the seeds averaged,
    shows the luck of having these test units and not others.
    """
    rows = []
    for group in groups:
        for policy in dict.fromkeys(
            p for framework, p, _ in group.by_framework() if framework == "ieo"
        ):
            results, units = (
                t[t["policy"] == policy] for t in (group.results, group.tables["units"])
            )
            by_seed = results.pivot(index="seed", columns="framework", values="regret")
            by_unit = units.pivot_table(index="unit", columns="framework", values="regret")
            windows = units.groupby("unit")["windows"].first()[by_unit.index]
            gaps = by_seed["ieo"] - by_seed["eto"]
            row = _labels(group) | {
                "policy": policy,
                "eto": by_seed["eto"].mean(),
                "ieo": by_seed["ieo"].mean(),
            }
            row |= {"difference": gaps.mean(), "seeds": len(gaps), "units": len(by_unit)}
            row["seeds_low"], row["seeds_high"] = mean_interval(gaps)
            row["units_low"], row["units_high"] = mean_interval(
                by_unit["ieo"] - by_unit["eto"], windows
            )
            rows.append(row | _context(group) | {"title": group.title})
    return pd.DataFrame(rows)
