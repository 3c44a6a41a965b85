"""Which units' spare parts should be on order by now."""

import numpy as np

from wearwise.data.scenario import inspection_rows
from wearwise.fleet import Bools
from wearwise.plant.evidence.rule import order_span
from wearwise.plant.planning.booking import Booking, SlotRequest


def on_order(request: SlotRequest, booking: Booking, lead_time: float) -> Bools:
    """(units) whether the rule has called for the part, now or at an earlier inspection."""
    wait = np.where(booking.due, booking.slot, np.inf)
    within_lead_time = wait <= lead_time
    ordered = (wait <= request.spec.timescale.slots[0]) | (booking.joins & within_lead_time)
    for rule, follows in request.outlook.rules:
        if rule.order_by == "risk":
            called = _called_by_risk(request, lead_time, rule.order_threshold)
            ordered |= follows & (called | within_lead_time)
        elif rule.order_by != "need":
            ordered |= follows & (request.table.last_cycle >= rule.order_threshold)
    return booking.in_service & ordered


def _called_by_risk(request: SlotRequest, lead_time: float, limit: float) -> Bools:
    fleet, outlook, timescale = request.table.fleet, request.outlook, request.spec.timescale
    rows = np.union1d(inspection_rows(fleet, timescale), fleet.last_rows)
    inputs = request.model.encoder.features.encode(fleet, outlook.scaled, rows)
    risks = outlook.risks_at(inputs, order_span(lead_time, timescale.interval))
    called = fleet.unit_of_row[rows[risks.numpy() >= limit]]
    return np.isin(np.arange(len(fleet.units)), called)
