"""The sentence that a study's report leads with: how IEO did against ETO."""

from collections.abc import Sequence

from wearwise.study.groups import JobGroup
from wearwise.study.summary import differences


def study_headline(groups: Sequence[JobGroup]) -> str:
    pairs = differences(groups)
    change = 100 * pairs["difference"] / pairs["eto"].where(pairs["eto"] > 0)
    wins, total = int((pairs["difference"] < 0).sum()), len(pairs)
    simulated = [group.simulated for group in groups]
    start = ""
    if all(simulated):
        start = "On simulated data, "
    elif any(simulated):
        start = "With simulated data among them, "
    if len(groups) == 1:
        moves = [
            f"{abs(percent):.1f}% {'lower' if percent < 0 else 'higher'} under {policy}"
            for policy, percent in zip(pairs["policy"], change.fillna(0), strict=True)
        ]
        finding = f"IEO's regret against ETO's was {' and '.join(moves)}"
    else:
        span = f"{change.min():+.1f}% to {change.max():+.1f}%"
        finding = f"IEO had lower regret than ETO in {wins} of {total} comparisons ({span})"
    gains, losses = int((pairs["units_high"] < 0).sum()), int((pairs["units_low"] > 0).sum())
    clear = [f"a {kind} in {n} of {total}" for kind, n in (("gain", gains), ("loss", losses)) if n]
    verdict = " and ".join(clear) or "no clear difference"
    sentence = f"{start}{finding}; the 95% intervals over test units show {verdict}."
    return sentence + (_saving(groups[0]) if len(groups) == 1 else "")


def _saving(group: JobGroup) -> str:
    """A sentence on the backtest's saving; empty if no backtest has savings to report."""
    table = group.tables.get("backtest")
    if table is None or "saving" not in table:
        return ""
    planned = table[table["framework"] == "planned"][["saving", "saving_low", "saving_high"]]
    saving, low, high = planned.mean()
    if not low > 0:
        return " In the backtest, its plans showed no clear saving over a calendar."
    return (
        f" In the backtest, its plans cost {saving:.0%} less than a calendar "
        f"(95% interval: {low:.0%} to {high:.0%})."
    )
