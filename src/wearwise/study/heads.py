"""For a study that tries several heads: does IEO gain more where the head fits worse?"""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from wearwise.study.groups import JobGroup
from wearwise.study.render import TextTable
from wearwise.study.statistics import mean_interval


@dataclass(frozen=True)
class HeadComparison:
    """`finding` answers the question in a sentence, and `tables` hold the figures behind it."""

    finding: str
    tables: list[TextTable]


def compare_heads(groups: Sequence[JobGroup]) -> HeadComparison | None:
    """Compare groups that differ only in their heads; None if there are no such groups."""
    alike = defaultdict(list)
    for group in groups:
        rest = {key: value for key, value in group.settings.items() if not key.startswith("head.")}
        alike[json.dumps(rest, sort_keys=True)].append(group)
    rivals = [sorted(heads, key=_nll) for heads in alike.values() if len(heads) > 1]
    rows = []
    larger = smaller = 0
    for heads in rivals:
        best, worst = heads[0], heads[-1]
        for policy in _policies(heads):
            extra = _gains(worst, policy)
            extra["gain"] -= _gains(best, policy)["gain"]
            mean, low, high = _mean(extra)
            larger += low > 0
            smaller += high < 0
            names = [_setting(heads), policy, _head(worst, heads), _head(best, heads)]
            nll_gap = _nll(worst) - _nll(best)
            rows.append([*names, f"{nll_gap:.3f}", _with_interval(mean, low, high)])
    if not rows:
        return None
    finding = (
        f"IEO gained clearly more with the head that fits worst than with the one that fits best "
        f"in {larger} of {len(rows)} comparisons, and clearly less in {smaller}."
    )
    growth = TextTable(
        "IEO's gain with the worst-fitting head, minus that with the best",
        ["", "policy", "worst", "best", "NLL apart", "extra gain"],
        rows,
        "Above zero, IEO gains more where the head fits worse. The 95% intervals are over test "
        "units, paired, with the seeds averaged.",
        (0, 1, 2, 3),
    )
    return HeadComparison(finding, [growth, *map(_by_head, rivals)])


def _by_head(heads: list[JobGroup]) -> TextTable:
    rows = []
    for policy in _policies(heads):
        for group in heads:
            results = group.results[group.results["policy"] == policy]
            means = results.reindex(columns=["regret", "tail_cost"]).groupby(results["framework"])
            (eto, eto_tail), (ieo, ieo_tail) = means.mean().loc[["eto", "ieo"]].to_numpy()
            gain = _with_interval(*_mean(_gains(group, policy)))
            figures = [f"{_nll(group):.3f}", f"{eto:.2f}", f"{ieo:.2f}", gain]
            tails = [f"{eto_tail:.1f}", f"{ieo_tail:.1f}"]
            rows.append([policy, _head(group, heads), *figures, *tails])
    columns = ["NLL", "ETO regret", "IEO regret", "IEO's gain", "ETO tail cost", "IEO tail cost"]
    note = (
        "The best fit comes first, by ETO's NLL. The tail cost is the mean of the costliest tenth "
        "of the decisions."
    )
    return TextTable(f"Heads: {_setting(heads)}", ["policy", "head", *columns], rows, note, (0, 1))


def _nll(group: JobGroup) -> float:
    return float(group.results.loc[group.results["framework"] == "eto", "nll"].mean())


def _policies(heads: list[JobGroup]) -> list[str]:
    """The policies for which IEO was run with every one of the heads."""
    tuned = [
        [p for framework, p, _ in group.by_framework() if framework == "ieo"] for group in heads
    ]
    return [policy for policy in tuned[0] if all(policy in others for others in tuned)]


def _gains(group: JobGroup, policy: str) -> pd.DataFrame:
    """For each test unit, its number of `windows` and IEO's `gain`.

    The gain is ETO's regret less IEO's, averaged over the seeds.
    """
    units = group.tables["units"]
    units = units[units["policy"] == policy]
    regret = units.pivot_table(index="unit", columns="framework", values="regret")
    windows = units.groupby("unit")["windows"].first()
    return pd.DataFrame({"gain": regret["eto"] - regret["ieo"], "windows": windows})


def _mean(gains: pd.DataFrame) -> tuple[float, float, float]:
    """The mean gain of all windows, and the ends of its 95% interval."""
    mean = (gains["gain"] * gains["windows"]).sum() / gains["windows"].sum()
    return (mean, *mean_interval(gains["gain"], gains["windows"]))


def _with_interval(mean: float, low: float, high: float) -> str:
    return f"{mean:+.2f} ({low:+.2f} to {high:+.2f})"


def _head(group: JobGroup, heads: list[JobGroup]) -> str:
    """The name of a group's head, or its options if another of `heads` has the same name."""
    name = group.settings["head.name"]
    if sum(rival.settings["head.name"] == name for rival in heads) == 1:
        return str(name)
    return " ".join(word for word in group.variant.split() if word.startswith("head."))


def _setting(heads: list[JobGroup]) -> str:
    """The title of groups that differ in their heads, without the heads."""
    rest = (word for word in heads[0].variant.split() if not word.startswith("head."))
    return replace(heads[0], label=" ".join(rest)).title
