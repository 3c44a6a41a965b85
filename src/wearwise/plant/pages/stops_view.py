"""A plan for several components as a planner reads it: a list of the machines' stops."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from wearwise.components import Components
from wearwise.plant.pages.plan_view import PlanView, UnitRow
from wearwise.plant.pages.words import counted

_TITLES = {
    "now": "Stops to make now",
    "crowded": "Needed now, but there is no room",
    "later": "Forecast",
}


@dataclass(frozen=True)
class Stop:
    """One stop of a machine.

    `work` holds the name and row of each component to replace. Those that are due come before those
    that are replaced only because the machine stops.
    """

    machine: str
    when: str
    work: list[tuple[str, UnitRow]]


@dataclass(frozen=True)
class StopList:
    key: str
    title: str
    note: str
    stops: list[Stop]


@dataclass(frozen=True)
class StopsView:
    """A plan for several components. `parts` holds the view of each, by its name."""

    parts: Components[PlanView]

    @property
    def first(self) -> PlanView:
        return self.parts.first

    @cached_property
    def lists(self) -> dict[str, StopList]:
        """The lists that hold a stop, by key. Each has its most urgent stop first."""
        found = {}
        for key, title in _TITLES.items():
            work = defaultdict(list)
            note = ""
            urgency: dict[tuple[float, str], float] = defaultdict(float)
            for name, view in self.parts.items():
                if section := view.sections.get(key):
                    units = section.units
                    note = section.note or note
                    rows = zip(view.lines(units), units["slot"], units["risk_next"], strict=True)
                    for line, slot, risk in rows:
                        work[slot, line.unit].append((name, line))
                        urgency[slot, line.unit] = max(risk, urgency[slot, line.unit])
            stops = []
            for slot, machine in sorted(work, key=lambda stop: (stop[0], -urgency[stop])):
                jobs = work[slot, machine]
                when = jobs[0][1].when
                stops.append(Stop(machine, when, sorted(jobs, key=lambda job: job[1].joins)))
            if stops:
                found[key] = StopList(key, title, note, stops)
        return found

    def count(self, key: str) -> int:
        return len(self.lists[key].stops) if key in self.lists else 0

    @property
    def kept(self) -> list[str]:
        """The components whose present replacements go on beside the plan."""
        return [name for name, view in self.parts.items() if view.keeps_practice]

    @property
    def headline(self) -> str:
        names = {unit for view in self.parts.values() for unit in view.units["unit"]}
        machines = counted(len(names), "machine")
        text = f"Stop none of {machines} now."
        if now := self.count("now"):
            parts = counted(sum(len(stop.work) for stop in self.lists["now"].stops), "component")
            text = f"Stop {now:,} of {machines} now, to replace {parts}."
        if crowded := self.count("crowded"):
            text += f" For {crowded:,} more there is no room."
        if self.kept:
            text += f" Keep your present replacements of {', '.join(self.kept)} going."
        return (self.changed or self.first).qualified(text)

    @property
    def changed(self) -> PlanView | None:
        """The first component whose log is not whole, if there is one."""
        return next((view for view in self.parts.values() if view.changes), None)

    @property
    def instructions(self) -> str:
        return self.first.next_inspection(bool(self.count("now") or self.count("crowded")))
