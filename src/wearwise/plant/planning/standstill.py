"""Keeps a machine that was due when it stopped from looking healthy while it stands still."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearwise.fleet import Ints
from wearwise.plant.reading.checks.dead_rows import trimmed
from wearwise.plant.reading.checks.standstill import standing_rows
from wearwise.plant.reading.reader import FleetTable

STANDS_STILL = "it seems to stand still, so it is planned no later than when it last ran"


def as_last_running(table: FleetTable, slots: Callable[[FleetTable], Ints]) -> FleetTable:
    """The table without the rows since each machine stopped, unless they make it more urgent.

    A machine at rest is cool and quiet, which a model takes for health. Dropping those rows changes
    neither its age nor the date that its slot counts from.

    Args:
        slots: gives (units) the slot that each wants.
    """
    fleet = table.fleet
    ran = ~standing_rows(fleet) * (fleet.position + 1)
    last_ran = np.maximum.reduceat(ran, fleet.starts)
    stopped = last_ran < fleet.lengths
    if not stopped.any():
        return table
    tails = (fleet.lengths - last_ran) * (last_ran > 0)

    def without(rows: Ints) -> FleetTable:
        return replace(table, fleet=trimmed(fleet, np.zeros_like(rows), rows)[0])

    urgent = without(tails * (slots(without(tails)) <= slots(table)))
    return replace(urgent, doubts=table.doubts | {STANDS_STILL: stopped})
