"""A plan as a planner reads it: what to do now, what is forecast, and what to check."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import pandas as pd

from wearwise.plant.pages.verdict import Verdict
from wearwise.plant.pages.words import TimeUnit, chance, counted
from wearwise.plant.reading.names import listing

# If a unit is to be replaced at a risk below this, the list says why that can pay.
_SMALL_RISK = 0.02
_WHY_SO_SMALL = "Even a small risk can be worth acting on, as it recurs at every inspection."


class UnitRow(NamedTuple):
    """One unit's row of a plan, as text. `place` is the unit's index in the fleet."""

    place: int
    unit: str
    age: str
    when: str
    risk: str
    life: str
    reason: str
    moved: str
    doubts: str
    order: bool
    lead: bool
    joins: bool


@dataclass(frozen=True)
class PlanSection:
    """One of a plan's lists of units, such as "Replace now"."""

    key: str
    title: str
    note: str
    units: pd.DataFrame


@dataclass(frozen=True)
class PlanView:
    """All that the terminal and the page show of one fleet's or component's plan.

    Attributes:
        units: the schedule's table, most urgent first, with more columns. `now`: its slot comes
            before the next inspection. `crowded`: it would, but for the capacity. `period`: the
            regular slot that its own falls in. `in_service` and `joins`: as in `Booking`. `moved`
            and `doubts`: text for its row.
        source: which model or rule gave the slots.
        simple_rule: what the plan does in place of following the model, if it does.
        keeps_practice: the plant's own replacements go on, and are not in the plan.
        age_limit: a sentence on the age that no unit passes, if there is one.
        at_ceiling: that age is where the records end.
        latest: the time of the newest reading, where readings have one.
        verdict: the run's verdict, if that is about this policy and seed.
        warnings: those that the headline, the lists and the verdict do not already give.
        changes: the warnings that a log is not whole, which are said first.
        notes: the account of what was read.
    """

    units: pd.DataFrame
    source: str
    simple_rule: str
    keeps_practice: bool
    age_limit: str
    at_ceiling: bool
    time_unit: TimeUnit
    inspection: float
    slots: tuple[float, ...]
    cap: float
    capacity: int | None
    lead_time: float | None
    latest: pd.Timestamp | None
    simulated: bool
    verdict: Verdict | None
    warnings: list[str]
    changes: list[str]
    notes: list[str]

    @cached_property
    def sections(self) -> dict[str, PlanSection]:
        """The lists that hold a unit, by key. No unit is in two, apart from that of orders."""
        units = self.units
        lead = self.time_unit.span(self.lead_time or 0)
        later = units["due"] & ~units["now"] & ~units["crowded"]
        small = not self.simple_rule and (units["now"] & (units["risk_next"] < _SMALL_RISK)).any()
        every = (
            PlanSection("now", "Replace now", _WHY_SO_SMALL if small else "", units[units["now"]]),
            PlanSection(
                "crowded",
                "Needed now, but there is no room",
                "These run at a higher risk until their slot. Find room for them if you can.",
                units[units["crowded"]],
            ),
            PlanSection(
                "order",
                "Parts to order now",
                f"A part takes {lead} to arrive. Order these unless they are already on order.",
                units[units["order"]],
            ),
            PlanSection(
                "later",
                "Forecast",
                "Not to replace yet: these dates err early, and each inspection revises them.",
                units[later],
            ),
            PlanSection(
                "lead",
                "Leading the fleet",
                "These may run past the ages on record, to show how long units last. Watch them.",
                units[units["lead"] & ~units["due"] & (units["doubts"] == "")],
            ),
            PlanSection(
                "check",
                "Not due, but check the readings",
                "The plan may be wrong about these.",
                units[~units["due"] & (units["doubts"] != "")],
            ),
        )
        return {section.key: section for section in every if len(section.units)}

    def count(self, key: str) -> int:
        return len(self.sections[key].units) if key in self.sections else 0

    @property
    def headline(self) -> str:
        now = self.count("now")
        fleet = counted(int(self.units["in_service"].sum()), "unit")
        text = f"Replace {now:,} of {fleet} now." if now else f"Replace none of {fleet} now."
        if self.keeps_practice:
            text = "Keep your present replacements going. On top of them, r" + text[1:]
        if crowded := self.count("crowded"):
            text += f" For {crowded:,} more there is no room."
        if self.lead_time is not None:
            text += f" Have {counted(self.count('order'), 'part')} on order."
        return self.qualified(text)

    def qualified(self, headline: str) -> str:
        """A headline, after what must be known before it."""
        if self.changes:
            headline = f"Mend the log first. As it stands: {headline}"
        return f"On simulated data: {headline}" if self.simulated else headline

    def next_inspection(self, urgent: bool) -> str:
        wait = f"in {self.time_unit.span(self.inspection)}"
        if self.latest is not None:
            length = pd.Timedelta(self.inspection * self.time_unit.scale, self.time_unit.noun)
            wait += f" ({self.stamp(str(self.latest + length))})"
        if urgent:
            return f"This work should not wait for the next inspection, {wait}. Plan again then."
        return f"Plan again at the next inspection, {wait}."

    @property
    def rule(self) -> str:
        """Sentences on the simple rule and on the age limit; empty if the plan has neither."""
        rule = f"The rule: {self.simple_rule}. " if self.simple_rule else ""
        return f"{rule}{self.age_limit}".rstrip()

    @property
    def instructions(self) -> str:
        """The text under the headline: when to plan again, and by which rule."""
        urgent = bool(self.count("now") or self.count("crowded"))
        return f"{self.next_inspection(urgent)} {self.rule}".rstrip()

    @property
    def tally(self) -> str:
        """A sentence that counts the units in each state."""
        units = self.units
        counts = {
            "to replace now": self.count("now"),
            "without room": self.count("crowded"),
            "forecast for later": self.count("later"),
            "not due": (units["in_service"] & ~units["due"]).sum(),
            "marked as failed": (~units["in_service"]).sum(),
        }
        text = ", ".join(f"{count:,} {state}" for state, count in counts.items() if count)
        doubtful = int((units["doubts"] != "").sum())
        failed = units["unit"][~units["in_service"]]
        if len(failed):
            text += f" ({listing(failed, most=5)})"
        check = f" Check the readings of {doubtful:,}." if doubtful else ""
        return f"In all: {text}.{check}"

    def stamp(self, text: str) -> str:
        """A timestamp cut to the day, minute or second, to suit the time between inspections."""
        return text[: {"day": 10, "second": 19}.get(self.time_unit.noun, 16)]

    def lines(self, units: pd.DataFrame) -> Iterator[UnitRow]:
        figure = cache(self.time_unit.figure)  # Thousands of units share a few times.

        def life(value: float) -> str:
            return figure(value) if value < self.cap else f"{figure(self.cap)}+"

        for row in units.itertuples():
            if not (row.due and row.slot):
                when = "now" if row.due else "not due"
            elif self.latest is None:
                when = f"in {figure(row.slot)}"
            else:
                when = self.stamp(row.due_time)
            spread = ""
            if row.rul_low < self.cap:
                spread = f" ({life(row.rul_low)} to {life(row.rul_high)})"
            yield UnitRow(
                place=row.Index,
                unit=row.unit,
                age=figure(row.cycle),
                when=when,
                risk=chance(row.risk_next),
                life=life(row.rul_median) + spread,
                reason=row.reason,
                moved=row.moved,
                doubts=row.doubts,
                order=row.order,
                lead=row.lead,
                joins=row.joins,
            )

    @property
    def legend(self) -> str:
        guess = " Any life past the ages on record is a guess." if self.at_ceiling else ""
        return (
            "Risk: of failing before the next inspection. Life left: the median, with its 90% "
            f"interval; + means or more. Times are in {self.time_unit.plural}.{guess}"
        )
