"""Gives each unit its slot, within the capacity."""

from dataclasses import dataclass

import numpy as np
import torch

from wearwise.fleet import Bools, Floats, Ints
from wearwise.planning.capacity import fit_capacity
from wearwise.planning.outlook import Outlook
from wearwise.reading.reader import FleetTable
from wearwise.storage.model import ModelSpec

_PAST_MAX_AGE = 10


@dataclass(frozen=True)
class Booking:
    """(units) in the fleet's order: the index of each slot, and each unit's state.

    Attributes:
        running: not marked as failed.
        slot: the time to its slot. An age limit may fall on any day of the interval that is booked.
        late: moved for capacity past the last slot that its policy accepts.
    """

    choice: Ints
    slot: Floats
    running: Bools
    due: Bools
    late: Bools


def book(
    table: FleetTable, spec: ModelSpec, outlook: Outlook, capacity: int | None, only_due: bool
) -> Booking:
    problem, wanted = outlook.policy.problem, outlook.wanted
    choice, last = wanted.copy(), len(problem.slots) - 1
    marked = table.fleet.failed & table.has_outcomes
    # A file in which every unit failed is history, and is planned as if none had yet.
    running = ~marked | marked.all()
    if capacity is not None:
        booked = running & ((wanted < last) | (outlook.policy.books_every_unit and not only_due))
        pmf, latest = outlook.pmf[torch.from_numpy(booked)], outlook.latest
        # A slot past the user's own limit on age counts as worse than a certain failure.
        ages = table.last_cycle[booked, None] + np.array(spec.timescale.slots)
        risks = problem.failure_risks(pmf).numpy() + _PAST_MAX_AGE * (
            ages > (spec.terms.max_age or np.inf)
        )
        choice[booked] = fit_capacity(
            problem.expected_costs(pmf).numpy(),
            wanted[booked],
            capacity,
            None if latest is None else (latest[booked], risks),
        )
    late = choice > (last if outlook.latest is None else outlook.latest)
    slot = np.where(choice == wanted, outlook.times, np.array(spec.timescale.slots)[choice])
    return Booking(choice, slot, running, running & ((wanted < last) | (choice < last)), late)
