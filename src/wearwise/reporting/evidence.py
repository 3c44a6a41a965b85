"""What a single run on a fleet found, read back from its folder."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.reporting.words import Clock, number, percent
from wearwise.storage.run import RunFolder, read_json

ORDERING = {
    "always_in_stock": "parts kept in stock",
    "order_on_need": "parts ordered on need",
    "order_at_age": "parts ordered by age",
}


class Saving(NamedTuple):
    """A share of cost saved, with its 95% interval. All are NaN if the rival costs nothing."""

    share: float
    low: float
    high: float

    @classmethod
    def of(cls, *values: float | None) -> "Saving":
        return cls(*(v if v is not None and math.isfinite(v) else math.nan for v in values))

    @property
    def proven(self) -> bool:
        return self.low > 0

    @property
    def unclear(self) -> bool:
        return self.low <= 0 <= self.high and self.low < self.high

    @property
    def words(self) -> str:
        if math.isnan(self.share):
            return "not known"
        return _change(self.share) if abs(self.share) >= 5e-4 else "the same"

    @property
    def interval(self) -> str:
        if not self.low < self.high:
            return ""
        if self.low > 0:
            return f"{percent(self.low)} to {_change(self.high)}"
        if self.high < 0:
            return f"{percent(-self.high)} to {_change(self.low)}"
        return f"{_change(self.low)} to {_change(self.high)}"


def _change(share: float) -> str:
    # Unlike a saving, an extra cost has no bound at 100% to stay short of.
    size = "100%" if -1 < share <= -0.995 else percent(abs(share))
    return f"{size} {'less' if share >= 0 else 'more'}"


@dataclass(frozen=True)
class Evidence:
    """Attributes:
    found: `evidence.json`.
    backtest: that table; empty if no unit was tested.
    scored_on: which units were, as `results.csv` names them.
    """

    found: Mapping[str, Any]
    backtest: pd.DataFrame
    scored_on: str

    @property
    def tested(self) -> bool:
        return not self.backtest.empty

    @property
    def uses_model(self) -> bool:
        return self.found["rule"]["source"] in ("eto", "ieo")

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(Layout(**self.found["layout"]), self.found["inspection"])

    @cached_property
    def notes(self) -> list[Note]:
        return [Note.from_stored(line) for line in self.found["notes"]]

    @cached_property
    def rows(self) -> dict[str, pd.Series]:
        """The backtest's first row of each framework, for the seed that plans use."""
        seeds = self.backtest["seed"]
        own = self.backtest[seeds.isna() | (seeds == self.found["seed"])]
        return {row["framework"]: row for _, row in own.drop_duplicates("framework").iterrows()}

    @property
    def calendar(self) -> str:
        """The framework that savings are measured against."""
        return str(self.found["calendar"])

    @property
    def calendar_age(self) -> float:
        return float(self.rows["fixed_age"]["age"]) if self.calendar == "fixed_age" else math.inf

    def saving(self, framework: str) -> Saving:
        return Saving.of(*self.rows[framework][["saving", "saving_low", "saving_high"]])

    @property
    def doubts(self) -> list[str]:
        """Where the stated chances were clearly wrong, with spans in the user's time."""
        return [
            re.sub(r"(?<=within )\d[\d.e+-]*", lambda span: self.clock.span(float(span[0])), doubt)
            for doubt in self.found["calibration"]["doubts"]
        ]

    @property
    def over_alarm(self) -> Saving:
        return Saving.of(*self.found["over_alarm"])

    def rate(self, framework: str) -> float:
        return float(self.rows[framework]["cost_per_cycle"])

    @cached_property
    def period(self) -> tuple[float, str]:
        return self.clock.period(self.rate(self.calendar))

    def money(self, framework: str) -> str:
        """What one unit costs over the `period`."""
        return number(self.rate(framework) * self.period[0], 3)

    def ways(self) -> dict[str, str]:
        """The backtest's ways of maintaining the fleet, in a user's words."""
        age = self.rows["fixed_age"]["age"]
        names = {
            "planned": "The model's plans" if self.uses_model else "The plans, as replayed",
            **{name: f"Same, {words}" for name, words in ORDERING.items()},
            **({} if self.uses_model else {"eto": "The model, which is not used"}),
            "alarm": "An alarm on one sensor",
            "fixed_age": f"Replacing at {self.clock.age(age)}"
            if math.isfinite(age)
            else "Seeking a fixed age (none pays)",
            "run_to_failure": "Replacing on failure only",
            "perfect": "Perfect foresight",
        }
        if self.calendar == "run_to_failure" and not math.isfinite(age):
            del names["fixed_age"]
        return {name: words for name, words in names.items() if name in self.rows}


def load_evidence(folder: Path) -> Evidence | None:
    """That of a single finished run, if it has any."""
    run, file = RunFolder(folder), folder / "evidence.json"
    if not (file.is_file() and run.finished):
        return None
    found = read_json(file)
    if "calendar" not in found:
        return Evidence(found, pd.DataFrame(), "")
    return Evidence(found, run.table("backtest"), run.table("results")["scored_on"].iloc[0])
