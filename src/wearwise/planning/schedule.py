"""The schedule: slots from the IEO model, risks and intervals from the likelihood-trained one."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from wearwise.data.scenario import FEW_FAILURES
from wearwise.decision.policies import POLICIES
from wearwise.errors import WearwiseError
from wearwise.evaluation.inference import predict
from wearwise.models.summaries import quantile_bins
from wearwise.planning.capacity import fit_capacity
from wearwise.planning.caveats import caveats
from wearwise.planning.readings import read_readings
from wearwise.reading.table.clock import duration
from wearwise.reading.table.reader import Table
from wearwise.reading.table.roles import listing
from wearwise.storage.model import SavedModel, load_model


@dataclass(frozen=True)
class Schedule:
    """`cap` is the longest life that the model tells apart; `notes` say what was read."""

    title: str
    table: pd.DataFrame
    cap: float
    notes: tuple[str, ...]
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
    return schedule.table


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
    frame, doubtful = _decide(model, table, policy, seed, capacity, only_due)

    title = f"Schedule by the {policy} policy, seed {seed}"
    doubts = []
    if spec.simulated:
        doubts.append("the model was trained on simulated data.")
    if spec.near_failure:
        doubts.append(
            f"the model was trained on scenario={spec.scenario}, which filters rows by their true "
            "remaining life, so it has seen no young unit. Train with scenario=long_term to plan."
        )
    if spec.failures < FEW_FAILURES:
        doubts.append(f"the model saw only {spec.failures} failures, so its risks are rough.")
    if doubtful:
        doubts.append(f"check the notes on these units' readings: {listing(doubtful, most=10)}.")
    return Schedule(title, frame, spec.timescale.cap, table.fleet.notes, doubts)


def _decide(
    model: SavedModel, table: Table, policy: str, seed: int, capacity: int | None, only_due: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The schedule, and the running units whose readings are doubtful."""
    fleet, spec, problem = table.fleet, model.spec, model.problem()
    timescale, units = spec.timescale, np.arange(len(fleet.units))
    inputs = model.encoder.inputs(fleet, fleet.last_rows)
    tuned, likely = (model.predictor(stage, seed) for stage in (f"ieo_{policy}", "eto"))
    rule = POLICIES.build({"name": policy, **spec.policies[policy]}, problem)
    wanted = rule(tuned.head.pmf(predict(tuned, inputs)[0])).numpy()
    pmf = likely.head.pmf(predict(likely, inputs)[0])
    if not (finite := pmf.isfinite().all(-1).numpy()).all():
        raise WearwiseError(
            f"{table.source}: the readings of unit {fleet.units[finite.argmin()]!r} are too far "
            "outside the training range to predict from. Mend them."
        )
    costs, risks = problem.expected_costs(pmf).numpy(), problem.failure_risks(pmf).numpy()
    low, median, high = quantile_bins(pmf, torch.tensor([0.05, 0.5, 0.95])).numpy().T

    slots, choice = np.array(timescale.slots), wanted.copy()
    last = len(slots) - 1
    marked = fleet.failed & table.has_outcomes
    # A file in which every unit failed is history, and is planned as if none had yet.
    running = ~marked | marked.all()
    if capacity is not None:
        booked = running & ((wanted < last) | (not only_due))
        choice[booked] = fit_capacity(costs[booked], wanted[booked], capacity)
    due = running & ((wanted < last) | (choice < last))

    doubts = {note: applies & running for note, applies in caveats(model, table)}
    states = {"marked as failed": marked, "not due: no sooner than the last slot": running & ~due}
    notes: list[list[str]] = [[] for _ in units]
    for unit in np.flatnonzero(choice != wanted):
        notes[unit].append(f"moved from slot {slots[wanted[unit]]:g} for capacity")
    for note, applies in (states | doubts).items():
        for unit in np.flatnonzero(applies):
            notes[unit].append(note)

    def life(bins: np.ndarray) -> np.ndarray:
        return np.minimum(bins * timescale.tick, timescale.cap).round(9)

    frame = pd.DataFrame(
        {
            "unit": fleet.units,
            "cycle": table.last_cycle,
            "slot": slots[choice],
            "due_cycle": (table.last_cycle + slots[choice]).round(6),
            "rul_median": life(median),
            "rul_low": life(low),
            "rul_high": life(high),
            "failure_risk": risks[units, choice].astype(float).clip(0, 1).round(6),
            "expected_cost": costs[units, choice].astype(float).round(4),
            "note": ["; ".join(note) for note in notes],
            "due": due,
        }
    )
    when = frame["slot"]
    if table.last_stamp is not None:
        when = table.last_stamp + when * duration(spec.table["step"])
        frame["due_time"] = when.astype(str)
    order = np.lexsort((-frame["failure_risk"], frame["rul_median"], when.rank(), ~due, ~running))
    doubtful = [fleet.units[unit] for unit in np.flatnonzero(np.any(list(doubts.values()), axis=0))]
    return frame.iloc[order].reset_index(drop=True), doubtful
