"""The schedule: a row for each unit, with its slot, its risks, and the reasons for them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats
from wearwise.models.summaries import quantile_bins
from wearwise.planning.booking import Booking, book
from wearwise.planning.caveats import OVERRULED, caveats, overruled_risks
from wearwise.planning.orders import on_order
from wearwise.planning.outlook import Moments, Outlook, look_ahead
from wearwise.planning.readings import read_readings
from wearwise.planning.reasons import leading_sensors, reasons, weigh_sensors
from wearwise.planning.remarks import plan_warnings, unit_notes
from wearwise.planning.standstill import as_last_running
from wearwise.reading.reader import FleetTable
from wearwise.reading.shapes.times import step_of
from wearwise.storage.model import SavedModel, load_model
from wearwise.timescale import Timescale

_MOST_CAPS = 10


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
    readings: FleetTable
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
    table = as_last_running(
        table, lambda each: look_ahead(model, Moments.now(each), policy, seed).wanted
    )
    outlook = look_ahead(model, Moments.now(table), policy, seed)
    booking = book(table, spec, outlook, capacity, only_due)
    found = {OVERRULED: overruled_risks(outlook, model), **dict(caveats(model, table, outlook))}
    doubts = {note: units & booking.running for note, units in found.items()}
    # A calendar's slot is for age, whatever the readings.
    by_age = booking.due & ~doubts[OVERRULED] & (outlook.by_age | (not outlook.rule.goes_by_risk))
    explained = ~by_age & ~table.unread & (outlook.rule.risks != "age")
    leading = leading_sensors(weigh_sensors(model, table.fleet, outlook) * explained[:, None])

    frame = _figures(model, table, outlook, booking)
    frame.insert(9, "note", unit_notes(model, outlook, booking, doubts, frame))
    frame["reason"] = reasons(model, table.fleet, leading, booking.due)
    if signal := outlook.rule.signal:
        frame.loc[outlook.alarmed, "reason"] = signal.reaches(outlook.rule.limit or 0)
    if spec.lead_time is not None:
        wait = np.where(booking.due, frame["slot"], np.inf)
        frame["order"] = on_order(model, table, outlook, wait) & booking.running
    frame["lead"] = outlook.limits.lead & booking.running
    title = f"Schedule by the {policy} policy, seed {seed}, following {outlook.rule.words}"
    said = list(plan_warnings(model, table, outlook, booking, doubts, frame))
    ordered = _most_urgent_first(frame, booking)
    return Schedule(title, ordered, model, table, outlook, booking, capacity, doubts, leading, said)


def _figures(
    model: SavedModel, table: FleetTable, outlook: Outlook, booking: Booking
) -> pd.DataFrame:
    timescale, problem, pmf = model.spec.timescale, outlook.policy.problem, outlook.pmf
    # An age limit may book a time between two slots, whose risk and cost are its own.
    slot, times = booking.slot, np.union1d(timescale.slots, booking.slot)
    chosen = (np.arange(len(pmf)), np.searchsorted(times, slot))
    problem = Problem.of(
        problem.costs, replace(timescale, slots=tuple(times)), outlook.likely.head.running
    )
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
        frame["due_time"] = table.last_stamp + frame["slot"] * step_of(model.spec.table)
    return frame.assign(risk_next=outlook.risk_next.round(8))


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


def _most_urgent_first(frame: pd.DataFrame, booking: Booking) -> pd.DataFrame:
    when = frame.get("due_time", frame["slot"]).rank()
    keys = (-frame["failure_risk"], frame["rul_median"], when, ~booking.due, ~booking.running)
    return frame.astype({"due_time": str} if "due_time" in frame else {}).iloc[np.lexsort(keys)]
