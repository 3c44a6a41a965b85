"""Ranks the variants of a sweep that were scored on the same units and costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from wearwise.study.groups import JobGroup, format_setting
from wearwise.study.pairing import entries_of, paired_difference, task_of, why_not_paired
from wearwise.study.render import TextTable
from wearwise.study.statistics import mean_interval
from wearwise.study.summary import context, labels
from wearwise.study.tables import framework_label, interval_text, number_text

_MEANS = ["rmse", "crps", "cost", "regret", "failure_rate"]


@dataclass(frozen=True)
class Leaderboard:
    """A row for each variant, framework and policy, the least regret first.

    Attributes:
        left_out: sentences that name the variants which could not be ranked, and say why.
    """

    title: str
    rows: pd.DataFrame
    left_out: str = ""

    def table(self) -> TextTable:
        cells = [
            [
                row["name"],
                framework_label(row["framework"], row["policy"]),
                *(number_text(row[name], 2) for name in ("rmse", "crps", "cost", "regret")),
                interval_text(row["regret_low"], row["regret_high"], signed=False),
                interval_text(row["behind_low"], row["behind_high"]) if place else "",
                number_text(row["failure_rate"], 3),
            ]
            for place, row in enumerate(self.rows.to_dict("records"))
        ]
        headers = ["", "", "RMSE", "CRPS", "cost", "regret", "over seeds", "behind the best"]
        note = (
            "The 95% intervals are of the regret over seeds, and of its gap to the first row over "
            f"test units, paired.{self._agreement()}{self.left_out}"
        )
        title = f"Leaderboard: {self.title}"
        return TextTable(title, [*headers, "failure rate"], cells, note, (0, 1))

    def _agreement(self) -> str:
        """A sentence on whether RMSE ranks the variants as regret does."""
        rows = self.rows[self.rows["policy"] == self.rows["policy"].iloc[0]].dropna(subset="rmse")
        found = [
            f"{part['rmse'].rank().corr(part['regret'].rank()):.2f} under {framework.upper()}"
            for framework, part in rows.groupby("framework")
            if framework in ("eto", "ieo") and part[["rmse", "regret"]].nunique().min() > 2
        ]
        return f" RMSE's rank correlation with regret is {' and '.join(found)}." if found else ""


def leaderboards(groups: Sequence[JobGroup]) -> list[Leaderboard]:
    """One for each set of two or more groups that can be compared."""
    sets: list[list[JobGroup]] = []
    for group in groups:
        home = next((rivals for rivals in sets if not why_not_paired(group, rivals[0])), None)
        if home is None:
            sets.append([group])
        else:
            home.append(group)
    alone = [rivals[0] for rivals in sets if len(rivals) == 1]
    return [
        Leaderboard(_title(rivals, groups), _rows(rivals), _left_out(alone, rivals))
        for rivals in sets
        if len(rivals) > 1
    ]


def _left_out(alone: list[JobGroup], rivals: list[JobGroup]) -> str:
    """A sentence for each group that has these rivals' task, and yet is on no leaderboard."""
    return "".join(
        f" {_name(group, [group, *rivals])} is left out, since {why_not_paired(group, rivals[0])}."
        for group in alone
        if task_of(group) == task_of(rivals[0])
    )


def _rows(rivals: list[JobGroup]) -> pd.DataFrame:
    entries = [entry for group in rivals for entry in entries_of(group)]
    entries.sort(key=lambda entry: entry.rows()["regret"].mean())
    rows = []
    for entry in entries:
        results, group = entry.rows(), entry.group
        row = labels(group) | {"name": _name(group, rivals)}
        row |= {"framework": entry.framework, "policy": entry.policy, "seeds": len(results)}
        row |= {name: results[name].mean() if name in results else math.nan for name in _MEANS}
        row["regret_low"], row["regret_high"] = mean_interval(results["regret"])
        behind = paired_difference(entry, entries[0])
        row["behind_low"], row["behind_high"] = behind["units_low"], behind["units_high"]
        rows.append(row | context(group))
    return pd.DataFrame(rows)


def _name(group: JobGroup, rivals: list[JobGroup]) -> str:
    """What tells a group from its rivals."""
    own = [
        f"{key}={value}"
        for key, value in group.swept.items()
        if any(rival.swept.get(key) != value for rival in rivals)
    ]
    if own and sum(rival.swept == group.swept for rival in rivals) == 1:
        return " ".join(own)
    return f"{group.settings['recipe.name']} {group.variant}".strip()


def _title(rivals: list[JobGroup], groups: Sequence[JobGroup]) -> str:
    """The data and the scenario, and whatever else sets these rivals' task apart."""
    first = rivals[0]
    task = task_of(first) | {"fold": first.settings["fold"]}
    data, scenario = task.pop("data.name"), task.pop("scenario")
    own = [
        f"{key}={format_setting(value)}"
        for key, value in task.items()
        if any(other.settings.get(key) != value for other in groups)
    ]
    scored_on = first.results["scored_on"].iloc[0].replace("_", " ")
    source = "simulated data" if first.simulated else data
    return ", ".join([source, scenario, *own, f"{scored_on} units"])
