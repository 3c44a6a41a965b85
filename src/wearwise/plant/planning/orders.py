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
    rule, fleet, timescale = outlook.rule, table.fleet, model.spec.timescale
    lead_time = model.spec.lead_time or 0.0
    if rule.order_by == "need":
        return wait <= timescale.slots[0]
    if rule.order_by != "risk":
        return (table.last_cycle >= rule.order_threshold) | (wait <= timescale.slots[0])
    rows = np.union1d(inspection_rows(fleet, timescale), fleet.last_rows)
    theta = predict(outlook.risk_model, model.encoder.features.encode(fleet, outlook.scaled, rows))
    problem, span = outlook.policy.problem, order_span(lead_time, timescale.interval)
    risks = in_chunks(
        lambda part: problem.next_risk(outlook.risk_model.head.pmf(part), span), theta
    )
    called = fleet.unit_of_row[rows[risks[0].numpy() >= rule.order_threshold]]
    return np.isin(np.arange(len(wait)), called) | (wait <= lead_time)
