"""Which units' spare parts should be on order by now."""

import numpy as np

from wearwise.data.scenario import inspection_rows
from wearwise.fleet import Bools, Floats
from wearwise.models.inference import in_chunks, predict
from wearwise.plant.evidence.rule import order_span
from wearwise.plant.planning.outlook import Outlook
from wearwise.plant.planning.saved_model import SavedModel
from wearwise.plant.reading.reader import FleetTable


def on_order(model: SavedModel, table: FleetTable, outlook: Outlook, wait: Floats) -> Bools:
    """(units) whether the rule has called for the part, now or at an earlier inspection.

    Args:
        wait: (units) the time to each one's slot; infinite if it is not due.
    """
    timescale, lead_time = model.spec.timescale, model.spec.lead_time or 0.0
    ordered = wait <= timescale.slots[0]
    for rule, members in outlook.rules:
        if rule.order_by == "risk":
            called = _called_by_risk(model, table, outlook, rule.order_threshold)
            ordered |= members & (called | (wait <= lead_time))
        elif rule.order_by != "need":
            ordered |= members & (table.last_cycle >= rule.order_threshold)
    return ordered


def _called_by_risk(model: SavedModel, table: FleetTable, outlook: Outlook, limit: float) -> Bools:
    fleet, timescale = table.fleet, model.spec.timescale
    rows = np.union1d(inspection_rows(fleet, timescale), fleet.last_rows)
    theta = predict(outlook.risk_model, model.encoder.features.encode(fleet, outlook.scaled, rows))
    problem = outlook.policy.problem
    span = order_span(model.spec.lead_time or 0.0, timescale.interval)
    risks = in_chunks(
        lambda part: problem.next_risk(outlook.risk_model.head.pmf(part), span), theta
    )
    called = fleet.unit_of_row[rows[risks[0].numpy() >= limit]]
    return np.isin(np.arange(len(fleet.units)), called)
