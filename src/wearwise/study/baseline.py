"""`wearwise report --baseline`: each variant of a sweep, less the one that the user names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.study.groups import JobGroup, format_setting
from wearwise.study.pairing import Entry, entries_of, paired_difference, why_not_paired
from wearwise.study.render import TextTable
from wearwise.study.summary import context, labels
from wearwise.study.tables import difference_cells, framework_label

# These choose among the rows of a group, where other keys choose among groups.
_ROW_KEYS = ("framework", "policy")
_COLUMNS = (
    "data scenario recipe framework policy regret baseline_regret difference seeds units seeds_low "
    "seeds_high units_low units_high cost baseline_cost fold scored_on simulated variant baseline "
    "title"
)


@dataclass(frozen=True)
class AgainstBaseline:
    """`rows` is `baseline.csv`. `unpaired` has a sentence for each variant that it lacks."""

    name: str
    rows: pd.DataFrame
    unpaired: list[str]

    def table(self) -> TextTable:
        cells = []
        for row in self.rows.to_dict("records"):
            cost, baseline_cost = row["cost"], row["baseline_cost"]
            change = f"{cost / baseline_cost - 1:+.1%}" if baseline_cost > 0 else ""
            name = framework_label(row["framework"], row["policy"])
            cells.append([row["title"], name, *difference_cells(row), change])
        headers = ["", "", "mean", "over seeds", "over test units", "change in cost"]
        note = "Paired 95% intervals, with the number of seeds or units. Below zero, it is better."
        title = f"Regret minus that of {self.name}"
        return TextTable(title, headers, cells, " ".join([note, *self.unpaired]), (0, 1))


def against_baseline(groups: Sequence[JobGroup], words: Sequence[str]) -> AgainstBaseline:
    """Pair each variant with the most similar baseline that has the same units and costs.

    Args:
        words: each is `key=value`, for a swept override, a setting, `framework` or `policy`.
    """
    wanted = {key.lstrip("+"): value for key, _, value in (word.partition("=") for word in words)}
    wanted_row = {key: wanted.pop(key) for key in _ROW_KEYS if key in wanted}
    baselines = [group for group in groups if _matches(group, wanted)]
    if not any(_has(entry, wanted_row) for group in baselines for entry in entries_of(group)):
        choices = ", ".join(_choices(groups))
        raise WearwiseError(f"--baseline: no run has {' '.join(words)}. They have {choices}.")
    rows, unpaired = [], []
    for group in groups:
        fitting = [baseline for baseline in baselines if not why_not_paired(group, baseline)]
        if not fitting:
            reason = why_not_paired(group, baselines[0])
            unpaired.append(f"Not paired, since {reason}: {group.title}.")
        nearest = min((_distance(group, baseline) for baseline in fitting), default=0)
        for baseline in (each for each in fitting if _distance(group, each) == nearest):
            for entry in entries_of(group):
                row = {"framework": entry.framework, "policy": entry.policy}
                other = Entry(baseline, **(row | wanted_row))
                is_itself = baseline is group and _has(entry, wanted_row)
                if not is_itself and len(other.rows()):
                    rows.append(row | _compared(entry, other))
    return AgainstBaseline(" ".join(words), pd.DataFrame(rows, columns=_COLUMNS.split()), unpaired)


def _compared(entry: Entry, baseline: Entry) -> dict[str, Any]:
    seeds = set(entry.rows()["seed"]) & set(baseline.rows()["seed"])
    found = labels(entry.group) | context(entry.group) | paired_difference(entry, baseline)
    for prefix, each in (("", entry), ("baseline_", baseline)):
        rows = each.rows()[each.rows()["seed"].isin(seeds)].reindex(columns=["regret", "cost"])
        found |= {prefix + name: mean for name, mean in rows.mean().items()}
    name = f"{baseline.group.title}: {framework_label(baseline.framework, baseline.policy)}"
    return found | {"baseline": name, "title": entry.group.title}


def _has(entry: Entry, wanted_row: Mapping[str, str]) -> bool:
    return all(getattr(entry, key) == value for key, value in wanted_row.items())


def _matches(group: JobGroup, wanted: Mapping[str, str]) -> bool:
    for key, value in wanted.items():
        settings = [group.settings[k] for k in (key, f"{key}.name") if k in group.settings]
        own = [group.swept[key]] if key in group.swept else []
        if _comparable(value) not in map(_comparable, [*own, *map(format_setting, settings)]):
            return False
    return True


def _comparable(text: str) -> float | str:
    """A value in a form in which `1e-3` equals `0.001`, and `[1, 2]` equals `[1,2]`."""
    try:
        return float(text)
    except ValueError:
        return text.replace(" ", "").strip("'\"")


def _distance(one: JobGroup, other: JobGroup) -> int:
    """In how many swept overrides two groups differ; or, outside a sweep, in how many settings."""
    in_sweep = one.swept and other.swept
    first, second = (one.swept, other.swept) if in_sweep else (one.settings, other.settings)
    return sum(first.get(key) != second.get(key) for key in first | second)


def _choices(groups: Sequence[JobGroup]) -> list[str]:
    """Each `key=value` by which the groups or their rows can be told apart."""
    found = []
    for group in groups:
        differing = {
            key: format_setting(value)
            for key, value in group.settings.items()
            if not key.endswith(" content") and any(g.settings.get(key) != value for g in groups)
        }
        found += [f"{key}={value}" for key, value in (group.swept or differing).items()]
    for key in _ROW_KEYS:
        found += [f"{key}={getattr(entry, key)}" for g in groups for entry in entries_of(g)]
    return list(dict.fromkeys(found))
