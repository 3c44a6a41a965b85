"""Works out the costs that a plant did not give."""

from collections.abc import Mapping
from dataclasses import replace

from wearwise.costs import Costs
from wearwise.fleet import Fleet
from wearwise.plant.evidence.baselines import calendar_rate
from wearwise.timescale import Timescale


def fleet_costs(given: Mapping[str, float | None], fleet: Fleet, timescale: Timescale) -> Costs:
    """All of a fleet's costs, of which only `preventive` and `corrective` need be given.

    Minimising a fleet's long-run cost for each unit of time is minimising the cost of a slot with
    wasted life priced at that same rate, and no downtime. The calendar's rate stands in for it.
    """
    known = {name: value for name, value in given.items() if value is not None}
    costs = replace(Costs(downtime=0), **known)
    if "wasted_life" in known:
        return costs
    return replace(costs, wasted_life=float(f"{calendar_rate(fleet, timescale, costs):.3g}"))
