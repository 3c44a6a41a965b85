"""The page of a plan, to hand to a planner."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wearwise.fleet import Floats
from wearwise.notes import merge_messages
from wearwise.plant.pages.charts import Axis, Trace, trace
from wearwise.plant.pages.html import render_page
from wearwise.plant.pages.plan_view import PlanView
from wearwise.plant.pages.stops_view import StopsView
from wearwise.plant.pages.words import number, percent, sentence
from wearwise.plant.planning.histories import UnitHistories, UnitHistory

# Every due unit is listed. Charts for more than this would make the page slow to open.
MOST_CARDS = 500
# A chart of risk reaches at least this high, so that a tiny risk does not look like a steep rise.
_LEAST_RISK = 0.01
_FEWEST_SLOTS = 12
# A capacity above this many times the largest load is not drawn, as it would flatten the columns.
_MOST_CAPACITY_OVER_LOAD = 5


def charted_units(view: PlanView) -> list[int]:
    """The places in the fleet of the units that get charts, the most urgent first."""
    keys = (key for key in ("now", "crowded", "later") if key in view.sections)
    return [place for key in keys for place in view.sections[key].units.index][:MOST_CARDS]


def plan_page(view: PlanView, histories: UnitHistories) -> str:
    return render_page(
        "plan",
        view=view,
        warnings=[sentence(warning) for warning in view.warnings],
        load=_load_chart(view),
        cards=_cards(view, histories),
        histories=histories,
    )


def charted_units_of_stops(view: PlanView) -> list[int]:
    """The places of the units that get charts on a page of stops."""
    units = view.units
    return list(units.index[(units["now"] | units["crowded"]) & ~units["joins"]][: MOST_CARDS // 5])


def stops_page(plan: StopsView, histories: Mapping[str, UnitHistories]) -> str:
    parts = {
        name: {"view": view, "histories": histories[name], "cards": _cards(view, histories[name])}
        for name, view in plan.parts.items()
    }
    said = merge_messages({name: view.warnings for name, view in plan.parts.items()})
    warnings = [sentence(warning) for warning in said]
    notes = merge_messages({name: view.notes for name, view in plan.parts.items()})
    return render_page("stops", plan=plan, parts=parts, warnings=warnings, notes=notes)


def _cards(view: PlanView, histories: UnitHistories) -> list[dict[str, Any]]:
    """What the template needs for each unit that gets charts."""
    urgent = view.units["now"] | view.units["crowded"]
    return [
        {
            "line": line,
            "urgent": urgent[line.place],
            "start": view.time_unit.age(histories.units[line.place].ages[0]),
            "traces": _traces(histories.units[line.place], histories.limit, urgent[line.place]),
        }
        for line in view.lines(view.units.loc[list(histories.units)])
    ]


def _traces(history: UnitHistory, limit: float | None, urgent: bool) -> list[Trace]:
    def positions(ages: Floats) -> Floats:
        span = history.ages[-1] - history.ages[0]
        return (ages - history.ages[0]) / span if span else np.ones(len(ages))

    risk = trace(
        "Risk",
        "alert" if urgent else "main",
        positions(history.risk_ages),
        history.risks,
        spell=percent,
        level=limit,
        must_include=(0, _LEAST_RISK),
    )
    traces = [risk]
    along = positions(history.ages)
    for each in history.sensors:
        tone = "main" if each.is_reason else "plain"
        traces.append(trace(each.name, tone, along, each.values, spell=number, band=each.healthy))
    return traces


def _load_chart(view: PlanView) -> dict[str, Any] | None:
    """The chart of due units in each slot, with heights from 0 to 100; None if none is due."""
    due, slots = view.units[view.units["due"]], view.slots
    if due.empty:
        return None
    counts = due["period"].value_counts().reindex(slots, fill_value=0).tolist()
    shown = max(_FEWEST_SLOTS, int(np.flatnonzero(counts)[-1]) + 2)
    slots = slots[:shown]
    counts = counts[:shown]
    capacity = view.capacity or 0
    drawn = 0 < capacity <= _MOST_CAPACITY_OVER_LOAD * max(counts)
    heights = Axis(0, max(*counts, capacity if drawn else 0))
    width = 100 / len(slots)
    every = -(-len(slots) // 7)
    columns = [
        {
            "x": round(width * (n + 0.5), 2),
            "height": heights.at(count),
            "count": count,
            "now": n == 0 or slot < view.inspection,
            "tick": n % every == 0 and (view.time_unit.figure(slot) if slot else "now"),
        }
        for n, (slot, count) in enumerate(zip(slots, counts, strict=True))
    ]
    return {
        "columns": columns,
        "width": round(min(0.8 * width, 6), 2),
        "capacity": heights.at(capacity) if drawn else None,
        "most": max(counts),
    }
