"""What a single run on a fleet found, read back from its folder."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.components import Components
from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.plant.evidence import calibration
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.signals import Signal
from wearwise.plant.pages.words import Saving, TimeUnit, number, percent
from wearwise.storage.run import RunFolder
from wearwise.study.groups import ORDERING, OUTDATED

# A cost is marked where this share of a life's length lies at ages that the records hardly cover.
LARGE_TAIL = 0.1


@dataclass(frozen=True)
class Evidence:
    """The evidence for one fleet or component.

    Attributes:
        findings: its part of `evidence.json`.
        backtest: its rows of `backtest.csv`; empty if no unit was tested.
        scored_on: which units were tested, as `results.csv` names them.
    """

    findings: Mapping[str, Any]
    backtest: pd.DataFrame
    scored_on: str

    @property
    def tested(self) -> bool:
        return not self.backtest.empty

    @property
    def uses_model(self) -> bool:
        return self.rule.uses_model

    @cached_property
    def rule(self) -> Rule:
        return _stored_rule(self.findings["rule"])

    @property
    def model_noun(self) -> str:
        """What was judged: a run's model, or a column that the user gave."""
        return "score" if "score" in self.findings else "model"

    @property
    def without_sensors(self) -> bool:
        return "weibull" in self.findings

    @property
    def catch_binds(self) -> bool:
        """Whether the user's `catch` made the rule another than the cheapest."""
        return bool(self.findings.get("catch", {}).get("binds"))

    @property
    def has_practice(self) -> bool:
        """Whether the yardstick is what the plant does today, and not the best calendar."""
        replaces = self.findings.get("practice", {"kind": "nothing"})["kind"] != "nothing"
        return replaces or self.without_sensors

    @property
    def outdated(self) -> str:
        """A warning, if the run is from before costs allowed for lives that were cut short."""
        cut_short = self.findings["units"] - self.findings["failures"]
        if "practice" in self.findings or not cut_short:
            return ""
        return OUTDATED.format(f"{cut_short:,} of its {self.findings['units']:,}")

    @cached_property
    def time_unit(self) -> TimeUnit:
        return TimeUnit.of(Layout(**self.findings["layout"]), self.findings["inspection"])

    @cached_property
    def notes(self) -> list[Note]:
        return [Note.from_stored(line) for line in self.findings["notes"]]

    @cached_property
    def rows(self) -> dict[str, pd.Series]:
        """The backtest's first row of each framework, for the seed that plans use."""
        seeds = self.backtest["seed"]
        own = self.backtest[seeds.isna() | (seeds == self.findings["seed"])]
        return {row["framework"]: row for _, row in own.drop_duplicates("framework").iterrows()}

    @property
    def calendar(self) -> str:
        """The cheaper of the two frameworks that need no sensor."""
        return str(self.findings["calendar"])

    @property
    def yardstick(self) -> str:
        """The framework that savings are measured against."""
        return "practice" if self.has_practice else self.calendar

    def compared(self, framework: str) -> str:
        """A framework's cost against the yardstick's, in words such as `12% less`."""
        if framework == self.yardstick:
            return "today" if self.has_practice else "the calendar"
        return self.saving(framework).words

    @property
    def calendar_age(self) -> float:
        return float(self.rows["fixed_age"]["age"]) if self.calendar == "fixed_age" else math.inf

    @property
    def saving_column(self) -> str:
        return "practice_saving" if self.has_practice else "saving"

    def saving(self, framework: str) -> Saving:
        """What a framework saves against the yardstick."""
        column = self.saving_column
        return Saving.of(*self.rows[framework][[column, f"{column}_low", f"{column}_high"]])

    @property
    def doubts(self) -> list[str]:
        """Warnings that stated chances were clearly wrong, with times in the user's unit."""
        found = self.findings.get("calibration", {})
        if "misstated" not in found:
            return [self._old_doubt(text) for text in found.get("doubts", ())]
        return list(calibration.doubts(found["misstated"], found["coverage"], self.time_unit.span))

    def _old_doubt(self, text: str) -> str:
        """A doubt that an earlier release stored only in words, in the user's unit of time."""
        return re.sub(r"(?<=within )\d[\d.e+-]*", lambda n: self.time_unit.span(float(n[0])), text)

    @property
    def alarm_pays(self) -> bool:
        """Whether a limit on some sensor pays. Earlier releases stored that only in words."""
        in_old_words = self.rows["alarm"]["rule"].startswith("replace")
        return bool(self.findings.get("alarm_pays", in_old_words))

    @property
    def over_alarm(self) -> Saving:
        return Saving.of(*self.findings["over_alarm"])

    def rate(self, framework: str) -> float:
        """A framework's long-run cost for one unit of the data's time."""
        return float(self.rows[framework]["cost_per_cycle"])

    @cached_property
    def period(self) -> tuple[float, str]:
        """The length of time that costs are quoted for, and its name, such as `year`."""
        return self.time_unit.period(self.rate(self.yardstick))

    def money(self, framework: str) -> str:
        """What one unit costs over the `period` under a framework, as text."""
        return number(self.rate(framework) * self.period[0], 3)

    @property
    def tail_note(self) -> str:
        """The footnote for costs marked *, which rest much on ages beyond the records."""
        shares = [self.rows[name].get("tail_share", 0) for name in self.strategies()]
        large = [share for share in shares if share >= LARGE_TAIL]
        if not large:
            return ""
        size = " to ".join(dict.fromkeys(percent(share) for share in (min(large), max(large))))
        risk = "to grow as it has" if self.findings["ages"]["ageing"] else "to stay level"
        return (
            f"* {size} of this figure rests on ages that the records hardly cover, "
            f"where the risk is taken {risk}."
        )

    def strategies(self) -> dict[str, str]:
        """The backtest's frameworks that a user is shown, each with its label."""
        age = self.rows["fixed_age"]["age"]
        names = {
            "practice": "What you do today",
            "planned": "The plans, as replayed",
            **{name: f"Same, {words}" for name, words in ORDERING.items()},
            "eto": "The model, which is not used",
            "score": "The score, which is not used",
            "alarm": "An alarm on one sensor",
            "fixed_age": "Seeking a fixed age (none pays)",
            "run_to_failure": "Replacing on failure only",
            "perfect": "Perfect foresight",
        }
        if self.uses_model:
            names["planned"] = f"The {self.model_noun}'s plans"
            del names["eto"], names["score"]
        if self.rule.groups and math.isfinite(age):
            names["fixed_age"] = "The best fixed age for each group"
        elif math.isfinite(age):
            names["fixed_age"] = f"Replacing at {self.time_unit.age(age)}"
        elif self.calendar == "run_to_failure":
            del names["fixed_age"]
        if not self.has_practice:
            del names["practice"]
        if self.without_sensors:
            del names["alarm"]
            names.pop("eto", None)
            if self.findings["practice"]["kind"] == "nothing":
                del names["run_to_failure"]
            if math.isclose(self.rate("planned"), self.rate("fixed_age")):
                del names["planned"]
        if self.rule.source == "practice" and not self.findings.get("terms", {}).get("max_age"):
            names.pop("planned", None)
        rows = {name: row for name, row in self.rows.items() if math.isfinite(self.rate(name))}
        return {
            name: words + _qualifiers(rows[name]) for name, words in names.items() if name in rows
        }


def _stored_rule(stored: Mapping[str, Any]) -> Rule:
    known = {key: value for key, value in stored.items() if key != "words"}
    known["signal"] = stored.get("signal") and Signal(**stored["signal"])
    known["groups"] = {name: _stored_rule(rule) for name, rule in stored.get("groups", {}).items()}
    return Rule(**known)


def _qualifiers(row: pd.Series) -> str:
    """What follows a row's label: whether it is on top of the practice, and the footnote's *."""
    on_top = row.get("keeps_practice") and row["framework"] not in ("practice", "perfect")
    guessed = row.get("tail_share", 0) >= LARGE_TAIL
    return (", on top" if on_top else "") + (" *" if guessed else "")


@dataclass(frozen=True)
class RunEvidence:
    """The evidence for each component, and the fields of a `Grouping` if they share stops."""

    parts: Components[Evidence]
    grouping: Mapping[str, Any] | None = None


def load_evidence(folder: Path) -> RunEvidence | None:
    """The evidence of the finished run in `folder`; None if it has none."""
    run = RunFolder(folder)
    findings = run.findings()
    if not findings:
        return None
    parts = {}
    for name, found in findings.items():
        parts[name] = Evidence(found, pd.DataFrame(), "")
        if "calendar" in found:
            rows = run.table("backtest")
            rows = rows[rows["component"] == name] if findings.named else rows
            parts[name] = Evidence(found, rows, run.table("results")["scored_on"].iloc[0])
    return RunEvidence(Components(parts), run.evidence().get("grouping"))
