"""A review in a manager's words: whether the plans were right, and whether to retrain."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from wearwise.components import Components
from wearwise.layout import Layout
from wearwise.notes import merge_messages
from wearwise.plant.pages.charts import Axis, BarChart, BarRow
from wearwise.plant.pages.facts import Fact
from wearwise.plant.pages.html import render_page
from wearwise.plant.pages.words import TimeUnit, counted, number, sentence
from wearwise.plant.reading.shapes.times import step_of
from wearwise.storage.run import stored_components
from wearwise.study.render import TextTable

_MOST_MACHINES, _MOST_ROWS = 300, 200
_MARKS = {"warned": "cross", "missed": "miss", "asked": "ring", "unasked": "ring"}
_TITLES = {
    "missed": "Failures that were missed",
    "warned": "Failures that were booked in time",
    "unasked": "Replacements that no plan had asked for",
}


def conclusion(found: Mapping[str, Any]) -> str:
    """The one sentence that a review ends in."""
    if found["retrain"]:
        text = f"Retrain the model: {'; '.join(found['reasons'])}."
    elif found["verdict"] == "log_incomplete":
        text = "No verdict: the log could not be read whole. Mend it as the warnings say."
    elif not found["anything_new"]:
        text = "Too early to tell: these records hold nothing that the run has not seen."
    elif found["verdict"] == "keep":
        text = "Keep the model: nothing shows that it has stopped holding."
    else:
        ended = counted(found["seen"] + found["replaced"], "life", "lives")
        text = f"Too early to tell: only {ended} ended since the run."
    return f"On simulated data: {text}" if found["simulated"] else text


@dataclass(frozen=True)
class ReviewWords:
    """Puts the `findings` of one fleet or component in `review.json` into words and charts."""

    findings: Mapping[str, Any]

    @classmethod
    def of_each(cls, review: Mapping[str, Any]) -> Components["ReviewWords"]:
        parts = stored_components(review)
        return Components({name: cls(part) for name, part in parts.items() if part["anything_new"]})

    @property
    def layout(self) -> Layout:
        return Layout.model_validate(self.findings["layout"])

    @property
    def time_unit(self) -> TimeUnit:
        return TimeUnit.of(self.layout, self.findings["inspection"])

    def facts(self) -> Iterator[Fact]:
        found, span = self.findings, self.time_unit.span
        early = "No failure was booked in time." if found["seen"] else "There was no failure."
        if time := found["warning_time"]:
            least, usual, most = (span(time[key]) for key in ("least", "median", "most"))
            early = f"Booked {least} to {most} before, and usually {usual}."
        if found["missed"]:
            early += f" Missed: {found['missed']:,}."
        yield Fact("Failures booked in time", f"{found['warned']:,} of {found['seen']:,}", early)
        detail = "Planned replacements that no plan had booked by then."
        if found["overdue"]:
            overdue = counted(found["overdue"], "unit")
            detail += f" {overdue} that a plan had booked still ran at the end."
        yield Fact("Unasked replacements", f"{found['unasked']:,} of {found['replaced']:,}", detail)
        yield Fact(
            "Failures stated, and seen",
            f"{found['stated']:,.1f} and {found['seen']:,}",
            "The sum of the plans' risks, against what came.",
        )
        yield self._cost()
        if self.layout.without_sensors:
            return
        drifted = []
        for drift in found["drifted"]:
            unused = "" if drift["matters"] else ", which plans hardly use"
            drifted.append(f"{drift['sensor']} reads {drift['direction']}{unused}")
        detail = sentence("; ".join(drifted) or "against training units of the same age")
        yield Fact("Sensors that drifted", str(len(drifted) or "none"), detail)

    def _cost(self) -> Fact:
        cost = self.findings["cost"]
        if cost["followed"] is None:
            return Fact("Cost of following the plans", "not known", "Too few lives have ended.")
        length, period = self.time_unit.period(cost["followed"])
        money = {key: number(rate * length, 3) for key, rate in cost.items() if rate is not None}
        interval = f"{money['followed_low']} to {money['followed_high']}"
        detail = f"For one unit, per {period} (95% interval: {interval})."
        detail += f" Promised: {money['promised']}." if "promised" in money else ""
        detail += f" What was done cost {money['as_practised']}."
        return Fact("Cost of following the plans", money["followed"], detail)

    def table(self, outcome: str, most: int = _MOST_ROWS) -> TextTable | None:
        """A table of the lives that had this `outcome`; None if there are none."""
        lives = [life for life in self.findings["lives"] if life["outcome"] == outcome]
        if not lives:
            return None
        figure = self.time_unit.figure
        headers = ["machine", "replaced" if outcome == "unasked" else "failed", "at age"]
        rows = [
            [life["machine"], _time_text(life["to"]), figure(life["to_age"])]
            for life in lives[:most]
        ]
        if outcome == "warned":
            headers.append("booked before")
            for row, life in zip(rows, lives, strict=False):
                row.append(figure(life["to_age"] - life["booked_age"]))
        note = f"Times are in {self.time_unit.plural}."
        if len(lives) > most:
            note += f" And {len(lives) - most:,} more; a .json file holds all."
        return TextTable(f"{_TITLES[outcome]}: {len(lives):,}", headers, rows, note)

    def timeline(self) -> BarChart:
        """A row for each machine, those with a missed failure first."""
        lives = self.findings["lives"]
        rows = []
        dated = bool(self.layout.dated_step)
        start = min(pd.Timestamp(life["from"]) for life in lives) if dated else None
        for machine, its_lives in groupby(lives, lambda life: life["machine"]):
            own = list(its_lives)
            starts, marks = [], []
            end = 0.0
            for life in own:
                # Without a clock, a machine's lives follow one another from 0.
                first = end
                if dated:
                    first = (pd.Timestamp(life["from"]) - start) / step_of(self.layout)
                starts.append(first)
                end = first + life["to_age"] - life["from_age"]
                if life["booked"] is not None and life["booked_age"] <= life["to_age"]:
                    marks.append(("dot", end - (life["to_age"] - life["booked_age"])))
                if life["outcome"] in _MARKS:
                    marks.append((_MARKS[life["outcome"]], end))
            missed = sum(life["outcome"] == "missed" for life in own)
            failures = missed + sum(life["outcome"] == "warned" for life in own)
            text = f"warned of {failures}" if failures else ""
            if missed:
                text = f"missed {missed} of {failures}"
            tone = "alert" if missed else "main"
            rows.append(BarRow(machine, text, tone, faint=(starts[0], end), marks=tuple(marks)))
        rows.sort(key=lambda row: row.tone != "alert")

        def tick(time: float) -> str:
            if dated:
                return str((start + time * step_of(self.layout)).date())
            return self.time_unit.figure(time)

        note = (
            "A dot is where a plan booked a replacement, and a ring where the plant made one. A "
            "black cross is a failure that was booked in time, and a large orange one was missed."
        )
        if len(rows) > _MOST_MACHINES:
            note += f" Not shown: {len(rows) - _MOST_MACHINES:,} more machines."
        axis = Axis.over((row.faint[1] for row in rows if row.faint), tick)
        return BarChart("Each machine since the run", axis, rows[:_MOST_MACHINES], note)


def of_all_parts(found: Mapping[str, Any], key: str) -> list[str]:
    """The `warnings`, or what was `left_out`, of all components as one list."""
    return merge_messages({name: part[key] for name, part in stored_components(found).items()})


def _time_text(time: float | str) -> str:
    return time if isinstance(time, str) else number(time, 8)


def review_page(name: str, found: Mapping[str, Any]) -> str:
    return render_page(
        "review",
        name=name,
        found=found,
        conclusion=conclusion(found),
        warnings=of_all_parts(found, "warnings"),
        left_out=of_all_parts(found, "left_out"),
        parts=ReviewWords.of_each(found),
        sentence=sentence,
    )
