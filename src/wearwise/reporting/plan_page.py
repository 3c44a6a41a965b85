"""The page of a plan, to hand to a planner."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from wearwise.fleet import Floats
from wearwise.planning.histories import UnitHistories, UnitHistory
from wearwise.planning.schedule import once_each
from wearwise.reporting.charts import Axis, Trace, trace
from wearwise.reporting.pages import render_page
from wearwise.reporting.plan_view import Agenda
from wearwise.reporting.stops_view import StopAgenda
from wearwise.reporting.words import number, percent, sentence

# Every due unit is listed. Charts for more than this would make the page slow to open.
MOST_CARDS = 500
# The top of a chart of risk is no lower, so that a trifle does not look like a rise.
_LEAST_RISK = 0.01
_FEWEST_SLOTS = 12


def pictured(agenda: Agenda) -> list[int]:
    """The places in the fleet of the units that get charts, the most urgent first."""
    keys = (key for key in ("now", "crowded", "later") if key in agenda.sections)
    return [place for key in keys for place in agenda.sections[key].units.index][:MOST_CARDS]


def plan_page(agenda: Agenda, histories: UnitHistories) -> str:
    return render_page(
        "plan",
        agenda=agenda,
        warnings=[sentence(warning) for warning in agenda.warnings],
        load=_load(agenda),
        cards=_cards(agenda, histories),
        histories=histories,
    )


def calling_now(agenda: Agenda) -> list[int]:
    """The places of the units that get charts on a page of stops."""
    units = agenda.units
    return list(units.index[(units["now"] | units["crowded"]) & ~units["joins"]][: MOST_CARDS // 5])


def stops_page(plan: StopAgenda, histories: Mapping[str, UnitHistories]) -> str:
    parts = {
        name: {
            "agenda": agenda,
            "histories": histories[name],
            "cards": _cards(agenda, histories[name]),
        }
        for name, agenda in plan.parts.items()
    }
    warnings = once_each({name: agenda.warnings for name, agenda in plan.parts.items()})
    notes = once_each({name: agenda.notes for name, agenda in plan.parts.items()})
    return render_page(
        "stops", plan=plan, parts=parts, warnings=[sentence(w) for w in warnings], notes=notes
    )


def _cards(agenda: Agenda, histories: UnitHistories) -> list[dict[str, Any]]:
    urgent = agenda.units["now"] | agenda.units["crowded"]
    return [
        {
            "line": line,
            "urgent": urgent[line.place],
            "start": agenda.clock.age(histories.units[line.place].ages[0]),
            "traces": _traces(histories.units[line.place], histories.limit, urgent[line.place]),
        }
        for line in agenda.lines(agenda.units.loc[list(histories.units)])
    ]


def _traces(history: UnitHistory, limit: float | None, urgent: bool) -> list[Trace]:
    def places(ages: Floats) -> Floats:
        span = history.ages[-1] - history.ages[0]
        return (ages - history.ages[0]) / span if span else np.ones(len(ages))

    risk = trace(
        "Risk",
        "alert" if urgent else "main",
        places(history.risk_ages),
        history.risks,
        spell=percent,
        level=limit,
        reach=(0, _LEAST_RISK),
    )
    draw = partial(trace, places=places(history.ages), spell=number)
    return [
        risk,
        *(
            draw(s.name, "main" if s.leads else "plain", values=s.values, band=s.healthy)
            for s in history.sensors
        ),
    ]


def _load(agenda: Agenda) -> dict[str, Any] | None:
    """A column for each slot, with heights from 0 to 100."""
    due, slots = agenda.units[agenda.units["due"]], agenda.slots
    if due.empty:
        return None
    counts = due["period"].value_counts().reindex(slots, fill_value=0).tolist()
    shown = max(_FEWEST_SLOTS, int(np.flatnonzero(counts)[-1]) + 2)
    slots, counts = slots[:shown], counts[:shown]
    # A capacity far above the load would flatten every column.
    drawn = agenda.capacity is not None and agenda.capacity <= 5 * max(counts)
    heights = Axis(0, max(*counts, (agenda.capacity or 0) * drawn))
    width, every = 100 / len(slots), -(-len(slots) // 7)
    columns = [
        {
            "x": round(width * (n + 0.5), 2),
            "height": heights.at(count),
            "count": count,
            "now": n == 0 or slot < agenda.inspection,
            "tick": n % every == 0 and (agenda.clock.figure(slot) if slot else "now"),
        }
        for n, (slot, count) in enumerate(zip(slots, counts, strict=True))
    ]
    return {
        "columns": columns,
        "width": round(min(0.8 * width, 6), 2),
        "capacity": heights.at(agenda.capacity or 0) if drawn else None,
        "most": max(counts),
    }
