"""Whether to use a run's model, in an engineer's words. It claims only what is borne out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.storage.run import RunFolder, read_json

Evidence = Mapping[str, Any]


@dataclass(frozen=True)
class Verdict:
    """Attributes:
    proven: the model saves money beyond doubt.
    """

    proven: bool
    headline: str
    lines: list[str]
    warnings: list[str]


def load_evidence(folder: Path) -> Evidence | None:
    """That of a single finished run, if it has any."""
    file = folder / "evidence.json"
    return read_json(file) if file.is_file() and RunFolder(folder).finished else None


def verdict(folder: Path, evidence: Evidence) -> Verdict:
    rule, start = evidence["rule"], "On simulated data: " * evidence["simulated"]
    follows = f"Plans follow {rule['words']}, since {rule['why']}."
    lines, warnings = list(_calibration(evidence)), list(_warnings(evidence))
    if "calendar" not in evidence:
        return Verdict(False, f"{start}No saving was measured.", [follows, *lines], warnings)

    table = RunFolder(folder).table("backtest")
    rows = table[table["seed"].isna() | (table["seed"] == evidence["seed"])]
    row = {name: part.iloc[0] for name, part in rows.groupby("framework")}
    planned, calendar = row["planned"], _calendar(evidence, row["fixed_age"])
    if rule["source"] not in ("eto", "ieo"):
        simple = calendar_words(rule["limit"] or math.inf)
        return Verdict(
            False, f"{start}Do not use the sensors: {simple}.", [follows, *lines], warnings
        )

    saved = _saving(*planned[["saving", "saving_low", "saving_high"]])
    proven = bool(planned["saving_low"] > 0)
    if proven:
        headline = f"Use the model. Against {calendar}, it would have cost {saved}."
    else:
        headline = f"No saving is proven. Against {calendar}, the model would have cost {saved}."
        age = row["fixed_age"]["age"] if evidence["calendar"] == "fixed_age" else math.inf
        lines.insert(
            0, f"The simple rule to use until more failures are on record: {calendar_words(age)}."
        )
    first = [_alarm(evidence, row["alarm"]), _caught(evidence), follows]
    return Verdict(proven, start + headline, [*first, *lines], warnings)


def calendar_words(age: float) -> str:
    return f"replace at age {age:,.10g}" if math.isfinite(age) else "replace on failure only"


def _calendar(evidence: Evidence, fixed: pd.Series) -> str:
    if evidence["calendar"] == "fixed_age" and math.isfinite(fixed["age"]):
        return f"the best calendar (replacing at age {fixed['age']:,.10g})"
    return "replacing on failure only, which no calendar beats"


def _saving(saving: float | None, low: float | None, high: float | None) -> str:
    def change(share: float) -> str:
        return f"{abs(share):.0%} {'less' if share >= 0 else 'more'}"

    if saving is None or low is None or high is None or math.isnan(saving):
        return "an unknown share, since that costs nothing"
    return f"{change(saving)} (95% interval: {change(low)} to {change(high)})"


def _alarm(evidence: Evidence, alarm: pd.Series) -> str:
    saving, low, high = evidence["over_alarm"]
    text = f"Against the best alarm on one sensor ({alarm['rule']}): {_saving(saving, low, high)}."
    as_good = bool(alarm["saving_low"] > 0) and low is not None and low <= 0
    return text + " That alarm may serve as well." * as_good


def _caught(evidence: Evidence) -> str:
    running = evidence["replaced_running"]
    return (
        f"It would have caught {evidence['caught']:,} of {evidence['failures']:,} failures"
        + f", replaced {running:,} units that were not seen to fail" * bool(running)
        + f", and given up {evidence['life_given_up']:.1%} of the life on record."
    )


def _calibration(evidence: Evidence) -> Iterator[str]:
    found = evidence["calibration"]
    text = f"Its risks foretold {found['stated']:,.0f} failures, and {found['seen']:,} came."
    if found["coverage"] is not None:
        text += f" Its 90% intervals of life held {found['coverage']:.0%}."
    yield text


def _warnings(evidence: Evidence) -> Iterator[str]:
    yield from evidence["calibration"]["doubts"]
    if evidence["rule"]["doubt"]:
        yield evidence["rule"]["doubt"]
    if unknown := evidence["unknown_ages"]:
        yield (
            f"{unknown:,} of {evidence['units']:,} units are of unknown age. A calendar that knew "
            "their ages might do better, so the saving over it may be overstated."
        )
