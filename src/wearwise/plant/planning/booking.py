"""Gives each unit its slot. A machine's components share stops, and stops share the capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.planning.capacity import fit_capacity
from wearwise.plant.planning.outlook import Outlook
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel
from wearwise.plant.reading.reader import FleetTable

# When capacity is shared out, a slot past `max_age` counts as this many certain failures.
_PAST_MAX_AGE = 10


@dataclass(frozen=True, eq=False)
class SlotRequest:
    """The slots that one component wants on each machine, before they are shared out.

    A fleet without components makes one request.
    """

    model: SavedModel
    table: FleetTable
    outlook: Outlook

    @property
    def spec(self) -> ModelSpec:
        return self.model.spec

    @property
    def in_service(self) -> Bools:
        """(units) those that are not marked as failed.

        If every unit's readings are marked, they are a history, and all count as running.
        """
        marked = self.table.fleet.failed & self.table.has_outcomes
        return ~marked | (marked.all() and bool(self.spec.sensors))

    @property
    def due(self) -> Bools:
        """(units) the running ones that want a slot before the last, which means "not due"."""
        return self.in_service & (self.outlook.wanted < len(self.spec.timescale.slots) - 1)

    def time_until_joining(self) -> Floats:
        """(units) the time until each is worn enough to join a stop; inf if it never joins."""
        outlook, timescale = self.outlook, self.spec.timescale
        left = outlook.limits.age - self.table.last_cycle
        if self.spec.failures >= FEWEST_FAILURES:
            expected = outlook.policy.problem.life_left(outlook.pmf, timescale.cap)
            left = np.minimum(left, expected.numpy())
        may = self.in_service & ~self.table.unread & (outlook.rule.joins_below > 0)
        return np.where(may, left - outlook.rule.joins_below, np.inf)

    def at_slots(self, slots: Floats, units: Bools) -> tuple[Floats, Floats]:
        """(units, slots) the expected cost and the risk of failing first, for the chosen `units`.

        Another component may have more `slots`. Past this one's last, its last values repeat.
        """
        problem, pmf = self.outlook.policy.problem, self.outlook.pmf[np.flatnonzero(units)]
        own = np.arange(len(slots)).clip(max=len(problem.slots) - 1)
        too_old = self.table.last_cycle[units, None] + slots > (self.spec.terms.max_age or np.inf)
        risks = problem.failure_risks(pmf).numpy()[:, own] + _PAST_MAX_AGE * too_old
        return problem.expected_costs(pmf).numpy()[:, own], risks


@dataclass(frozen=True)
class Booking:
    """The slot that each unit gets. Every array but `slots` is (units), in the fleet's order.

    Attributes:
        slots: (slots) the time from now until each.
        wanted, choice: the index of its slot, before and after the capacity is applied.
        slot: the time to its slot. An age limit may fall on any day of the interval that is booked.
        in_service: not marked as failed.
        late: moved for capacity past the last slot that its policy accepts.
        joins: replaced only because its machine stops anyway.
    """

    slots: Floats
    wanted: Ints
    choice: Ints
    slot: Floats
    in_service: Bools
    due: Bools
    late: Bools
    joins: Bools


def book(requests: Sequence[SlotRequest], capacity: int | None, only_due: bool) -> list[Booking]:
    """A booking for each request, with at most `capacity` stops in any slot."""
    slots = np.array(max((r.spec.timescale.slots for r in requests), key=len))
    stops = _Stops(requests, slots, capacity is not None and not only_due)
    choice = stops.wanted if capacity is None else stops.within(capacity)
    bookings = []
    for request, stop in zip(requests, stops.of_unit, strict=True):
        outlook = request.outlook
        booked = stop >= 0
        wanted, chosen, slot = outlook.wanted.copy(), outlook.wanted.copy(), outlook.times.copy()
        wanted[booked] = stops.wanted[stop[booked]]
        chosen[booked] = choice[stop[booked]]
        if request.spec.setup:
            slot[booked] = stops.time[stop[booked]]
        slot = np.where(chosen == wanted, slot, slots[chosen])
        last = len(request.spec.timescale.slots) - 1
        late = np.zeros(len(chosen), dtype=bool)
        if outlook.latest is not None:
            late = (outlook.latest < last) & (chosen > outlook.latest)
        joins = booked & (wanted < outlook.wanted)
        due = request.in_service & (request.due | joins | (chosen < last))
        bookings.append(Booking(slots, wanted, chosen, slot, request.in_service, due, late, joins))
    return bookings


class _Stops:
    """The stops of a fleet's machines, each called by the component that is due first.

    Args:
        every_unit: under a policy that books every unit, those that are not due have a stop too.

    Attributes:
        wanted, time: (stops) the index of each one's slot, and the time until then.
        of_unit: for each request, (units) the stop that each is replaced in; -1 if there is none.
    """

    def __init__(self, requests: Sequence[SlotRequest], slots: Floats, every_unit: bool) -> None:
        self.requests, self.slots = requests, slots
        names = [request.table.fleet.units for request in requests]
        codes, every = pd.factorize(np.array([name for own in names for name in own], dtype=object))
        machines = np.split(codes, np.cumsum([len(own) for own in names])[:-1])
        index, time, until_joining = np.full((3, len(requests), len(every)), np.inf)
        for n, (request, machine) in enumerate(zip(requests, machines, strict=True)):
            outlook = request.outlook
            calls = request.due
            if every_unit and outlook.policy.books_every_unit:
                calls = request.in_service
            index[n, machine[calls]] = outlook.wanted[calls]
            time[n, machine[calls]] = outlook.times[calls]
            until_joining[n, machine] = request.time_until_joining()

        stop = np.full(index.shape, -1)
        wanted = list[Ints]()
        times = list[Floats]()
        for _ in requests:
            first, when = index.min(axis=0), time.min(axis=0)
            stopping = np.isfinite(first)
            replaced = stopping & ((index == first) | (until_joining < when))
            stop = np.where(replaced, stop.max(initial=-1) + stopping.cumsum(), stop)
            wanted.append(first[stopping].astype(np.int64))
            times.append(when[stopping])
            index[replaced] = time[replaced] = until_joining[replaced] = np.inf
        self.wanted, self.time = np.concatenate(wanted), np.concatenate(times)
        self.of_unit = [own[machine] for own, machine in zip(stop, machines, strict=True)]

    def within(self, capacity: int) -> Ints:
        """(stops) the index of each one's slot, with at most `capacity` stops in a slot.

        A stop's cost and risk are the sums of those of its components.
        """
        costs, risks = np.zeros((2, len(self.wanted), len(self.slots)))
        latest = np.full(len(self.wanted), len(self.slots) - 1)
        # A component's risk is weighted by what its failure costs beyond a planned replacement.
        added = [each.spec.costs.corrective - each.spec.costs.preventive for each in self.requests]
        for request, stop, own_added in zip(self.requests, self.of_unit, added, strict=True):
            booked = stop >= 0
            own_costs, own_risks = request.at_slots(self.slots, booked)
            costs[stop[booked]] += own_costs
            risks[stop[booked]] += own_risks * (own_added / max(added) if max(added) else 1.0)
            if request.outlook.latest is not None:
                np.minimum.at(latest, stop[booked], request.outlook.latest[booked])
        limited = any(request.outlook.latest is not None for request in self.requests)
        return fit_capacity(costs, self.wanted, capacity, (latest, risks) if limited else None)
