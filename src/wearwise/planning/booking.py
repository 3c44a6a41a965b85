"""Gives each unit its slot, within the capacity."""

from dataclasses import dataclass

import torch

from wearwise.fleet import Bools, Ints
from wearwise.planning.capacity import fit_capacity
from wearwise.planning.outlook import Outlook
from wearwise.reading.reader import FleetTable


@dataclass(frozen=True)
class Booking:
    """(units) in the fleet's order: the index of each slot, and each unit's state.

    Attributes:
        running: not marked as failed.
        late: moved for capacity past the last slot that its policy accepts.
    """

    choice: Ints
    running: Bools
    due: Bools
    late: Bools


def book(table: FleetTable, outlook: Outlook, capacity: int | None, only_due: bool) -> Booking:
    problem, wanted = outlook.policy.problem, outlook.wanted
    choice, last = wanted.copy(), len(problem.slots) - 1
    marked = table.fleet.failed & table.has_outcomes
    # A file in which every unit failed is history, and is planned as if none had yet.
    running = ~marked | marked.all()
    if capacity is not None:
        booked = running & ((wanted < last) | (outlook.policy.books_every_unit and not only_due))
        pmf, latest = outlook.pmf[torch.from_numpy(booked)], outlook.latest
        choice[booked] = fit_capacity(
            problem.expected_costs(pmf).numpy(),
            wanted[booked],
            capacity,
            None if latest is None else (latest[booked], problem.failure_risks(pmf).numpy()),
        )
    late = choice > (last if outlook.latest is None else outlook.latest)
    return Booking(choice, running, running & ((wanted < last) | (choice < last)), late)
