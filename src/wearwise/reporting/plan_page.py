"""The page of a plan, to hand to a planner."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wearwise.fleet import Floats
from wearwise.reporting.agenda import Agenda
from wearwise.reporting.charts import Axis, Trace, trace
from wearwise.reporting.pages import render_page
from wearwise.reporting.words import number, percent, sentence

# Every due unit is listed. Charts for more than this would make the page slow to open.
MOST_CARDS = 500
# The top of a chart of risk is no lower, so that a trifle does not look like a rise.
_LEAST_RISK = 0.01
_FEWEST_SLOTS = 12


@dataclass(frozen=True)
class Signal:
    """(rows) readings of one sensor, and whether they are among the unit's reasons."""

    name: str
    values: Floats
    healthy: tuple[float, float] | None
    leads: bool


@dataclass(frozen=True)
class Past:
    """A unit's (rows) `ages` and `signals`, and its `risks` at some of those rows."""

    ages: Floats
    signals: list[Signal]
    risk_ages: Floats
    risks: Floats


@dataclass(frozen=True)
class Pasts:
    """Attributes:
    units: by their place in the fleet.
    limit: the risk at which the plan replaces, if it goes by the risk that is drawn.
    scaled: readings are scaled within their operating regime.
    """

    units: Mapping[int, Past]
    limit: float | None
    scaled: bool


def pictured(agenda: Agenda) -> list[int]:
    """The places in the fleet of the units that get charts, the most urgent first."""
    keys = (key for key in ("now", "crowded", "later") if key in agenda.sections)
    return [place for key in keys for place in agenda.sections[key].units.index][:MOST_CARDS]


def plan_page(agenda: Agenda, pasts: Pasts) -> str:
    urgent = agenda.units["now"] | agenda.units["crowded"]
    cards = [
        {
            "line": line,
            "urgent": urgent[line.place],
            "start": agenda.clock.age(pasts.units[line.place].ages[0]),
            "traces": _traces(pasts.units[line.place], pasts.limit, urgent[line.place]),
        }
        for line in agenda.lines(agenda.units.loc[list(pasts.units)])
    ]
    return render_page(
        "plan",
        agenda=agenda,
        warnings=[sentence(warning) for warning in agenda.warnings],
        load=_load(agenda),
        cards=cards,
        pasts=pasts,
    )


def _traces(past: Past, limit: float | None, urgent: bool) -> list[Trace]:
    def places(ages: Floats) -> Floats:
        span = past.ages[-1] - past.ages[0]
        return (ages - past.ages[0]) / span if span else np.ones(len(ages))

    risk = trace(
        "Risk",
        "alert" if urgent else "main",
        places(past.risk_ages),
        past.risks,
        spell=percent,
        level=limit,
        reach=(0, _LEAST_RISK),
    )
    draw = partial(trace, places=places(past.ages), spell=number)
    return [
        risk,
        *(
            draw(s.name, "main" if s.leads else "plain", values=s.values, band=s.healthy)
            for s in past.signals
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
