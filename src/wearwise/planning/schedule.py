"""The schedule: a row for each unit, with its slot, its risks, and the reasons for them."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from wearwise.data.scenario import FEW_FAILURES
from wearwise.errors import WearwiseError
from wearwise.models.summaries import quantile_bins
from wearwise.planning.capacity import fit_capacity
from wearwise.planning.caveats import caveats
from wearwise.planning.orders import on_order
from wearwise.planning.outlook import Outlook, look_ahead
from wearwise.planning.readings import read_readings
from wearwise.planning.reasons import leading_sensors, reasons, weigh_sensors
from wearwise.reading.fleet import Bools, Floats, Ints
from wearwise.reading.table.clock import duration
from wearwise.reading.table.reader import Table
from wearwise.reading.table.roles import listing
from wearwise.storage.model import SavedModel, load_model
from wearwise.timescale import Timescale

_MOST_CAPS = 10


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


@dataclass(frozen=True)
class Schedule:
    """Attributes:
    table: the plan, most urgent first. Its index is each unit's place in the fleet.
    doubts: each note on readings, with the (units) that it applies to.
    leading: for each unit, the indices of the sensors in its reason.
    """

    title: str
    table: pd.DataFrame
    model: SavedModel
    readings: Table
    outlook: Outlook
    booking: Booking
    capacity: int | None
    doubts: dict[str, Bools]
    leading: list[list[int]]
    warnings: list[str]


def plan(
    run: str | PathLike[str],
    readings: pd.DataFrame | str | PathLike[str],
    *,
    policy: str | None = None,
    capacity: int | None = None,
    only_due: bool = False,
    seed: int | None = None,
    data: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A row for each unit with its maintenance slot, most urgent first.

    Its `attrs["title"]` says which model or rule gave the slots.

    Args:
        run: the folder of a `wearwise train` job.
        readings: each unit's history up to now, as a DataFrame or a file.
        policy: one that the run trained; by default its first.
        capacity: the most units in one slot.
        only_due: units that are not yet due take no capacity.
        seed: one that the run trained; by default its first.
        data: how to read the table, by the keys of `data=table`, such as `{"unit": "Tag"}`.

    Raises:
        WearwiseError: if the model or the readings cannot be used.
    """
    schedule = make_schedule(
        Path(run).expanduser(),
        readings if isinstance(readings, pd.DataFrame) else Path(readings).expanduser(),
        policy=policy,
        capacity=capacity,
        only_due=only_due,
        seed=seed,
        data=data or {},
    )
    for warning in schedule.warnings:
        warnings.warn(warning, stacklevel=2)
    table = schedule.table.reset_index(drop=True)
    table.attrs["title"] = schedule.title
    return table


def make_schedule(
    run: Path,
    readings: pd.DataFrame | Path,
    *,
    policy: str | None,
    capacity: int | None,
    only_due: bool,
    seed: int | None,
    data: Mapping[str, Any],
) -> Schedule:
    model = load_model(run)
    spec = model.spec
    policy = policy or next(iter(spec.policies))
    seed = spec.seeds[0] if seed is None else seed
    if policy not in spec.policies:
        raise WearwiseError(
            f"policy: {run} was trained for {', '.join(spec.policies)}, not {policy!r}."
        )
    if seed not in spec.seeds:
        raise WearwiseError(f"seed: {run} holds seeds {spec.seeds}, not {seed}.")
    if capacity is not None and not (isinstance(capacity, Integral) and capacity >= 1):
        raise WearwiseError(f"capacity: should be a whole number, 1 or more, not {capacity!r}.")
    table = read_readings(readings, spec, data)
    outlook = look_ahead(model, table, policy, seed)
    booking = _book(table, outlook, capacity, only_due)
    doubts = {note: units & booking.running for note, units in caveats(model, table)}
    leading = leading_sensors(weigh_sensors(model, table.fleet, outlook))
    leading = leading if outlook.rule.uses_model else [[] for _ in leading]

    frame = _figures(model, table, outlook, booking)
    frame.insert(9, "note", _notes(model, outlook, booking, doubts, frame))
    frame["reason"] = reasons(model, table.fleet, leading, booking.due)
    if spec.lead_time is not None:
        wait = np.where(booking.due, frame["slot"], np.inf)
        frame["order"] = on_order(model, table, outlook, wait) & booking.running
    title = f"Schedule by the {policy} policy, seed {seed}, from {outlook.rule.words}"
    said = list(_warnings(model, table, outlook, booking, doubts, frame))
    ordered = _most_urgent_first(frame, booking)
    return Schedule(title, ordered, model, table, outlook, booking, capacity, doubts, leading, said)


def _book(table: Table, outlook: Outlook, capacity: int | None, only_due: bool) -> Booking:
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


def _figures(model: SavedModel, table: Table, outlook: Outlook, booking: Booking) -> pd.DataFrame:
    timescale, problem, pmf = model.spec.timescale, outlook.policy.problem, outlook.pmf
    chosen, slot = (np.arange(len(pmf)), booking.choice), np.array(timescale.slots)[booking.choice]
    median, low, high = _lives(outlook, timescale)
    frame = pd.DataFrame(
        {
            "unit": table.fleet.units,
            "cycle": table.last_cycle,
            "slot": slot,
            "due_cycle": (table.last_cycle + slot).round(6),
            "rul_median": median,
            "rul_low": low,
            "rul_high": high,
            "failure_risk": problem.failure_risks(pmf).double().numpy()[chosen].clip(0, 1).round(6),
            "expected_cost": problem.expected_costs(pmf).double().numpy()[chosen].round(4),
            "due": booking.due,
        }
    )
    if table.last_stamp is not None:
        frame["due_time"] = table.last_stamp + frame["slot"] * duration(model.spec.table["step"])
    return frame.assign(risk_next=problem.next_risk(pmf).double().numpy().clip(0, 1).round(8))


def _lives(outlook: Outlook, timescale: Timescale) -> Floats:
    """(3, units) the median remaining life, and the ends of its 90% interval."""
    bins = quantile_bins(outlook.pmf, torch.tensor([0.5, *outlook.rule.ends])).numpy().T
    lives = np.minimum(bins * timescale.tick, timescale.cap)
    if outlook.likely.head.running:
        # An interval that stopped at the cap would claim that no life is longer. Beyond it, the
        # hazard is taken to stay at its mean so far, which errs long for a unit that wears.
        by_cap = outlook.pmf[:, : timescale.cap_bin].double().sum(-1).numpy().clip(1e-9, 1 - 1e-9)
        caps = (np.log1p(-outlook.rule.ends[1]) / np.log1p(-by_cap)).clip(1, _MOST_CAPS)
        beyond = np.ceil(caps * timescale.cap_bin) * timescale.tick
        lives[2] = np.where(lives[2] < timescale.cap, lives[2], beyond)
    return lives.round(9)


def _notes(
    model: SavedModel,
    outlook: Outlook,
    booking: Booking,
    doubts: dict[str, Bools],
    frame: pd.DataFrame,
) -> list[str]:
    notes: list[list[str]] = [[] for _ in booking.choice]
    for unit in np.flatnonzero(booking.choice != outlook.wanted):
        note = f"moved from slot {model.spec.timescale.slots[outlook.wanted[unit]]:g} for capacity"
        if booking.late[unit]:
            note += f", past the policy's limit, at a risk of {frame['failure_risk'][unit]:.1%}"
        notes[unit].append(note)
    states = {
        "marked as failed": ~booking.running,
        "not due: no sooner than the last slot": booking.running & ~booking.due,
    }
    for note, applies in (states | doubts).items():
        for unit in np.flatnonzero(applies):
            notes[unit].append(note)
    return ["; ".join(note) for note in notes]


def _most_urgent_first(frame: pd.DataFrame, booking: Booking) -> pd.DataFrame:
    when = frame.get("due_time", frame["slot"]).rank()
    keys = (-frame["failure_risk"], frame["rul_median"], when, ~booking.due, ~booking.running)
    return frame.astype({"due_time": str} if "due_time" in frame else {}).iloc[np.lexsort(keys)]


def _warnings(
    model: SavedModel,
    table: Table,
    outlook: Outlook,
    booking: Booking,
    doubts: dict[str, Bools],
    frame: pd.DataFrame,
) -> Iterator[str]:
    spec, rule = model.spec, outlook.rule
    if spec.simulated:
        yield "the model was trained on simulated data."
    if spec.near_failure:
        yield (
            f"the model was trained on scenario={spec.scenario}, which filters rows by their true "
            "remaining life, so it has seen no young unit. Train with scenario=long_term to plan."
        )
    if spec.failures < FEW_FAILURES:
        yield f"the model saw only {spec.failures} failures, so its risks are rough."
    if not rule.uses_model:
        yield f"the plan falls back to {rule.words}, since {rule.why}."
    if rule.doubt:
        yield rule.doubt
    yield from table.warnings
    if booking.late.any():
        late = frame[booking.late].sort_values("failure_risk", ascending=False)
        yield (
            "capacity: no slot within the policy's limit had room for "
            f"{listing(late['unit'], most=10)}. Their risk of failing first is up to "
            f"{late['failure_risk'].max():.1%}."
        )
    if (doubtful := np.any(list(doubts.values()), axis=0)).any():
        units = listing(frame["unit"][doubtful], most=10)
        yield f"check the notes on these units' readings: {units}."
