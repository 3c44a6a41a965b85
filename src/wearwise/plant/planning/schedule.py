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

from wearwise.components import Components, labelled
from wearwise.errors import WearwiseError
from wearwise.fleet import Bools
from wearwise.notes import Note, merge_messages, warnings_in
from wearwise.plant.planning.booking import Booking, SlotRequest, book
from wearwise.plant.planning.caveats import RISK_IGNORED, Doubt, caveats, ignored_risks
from wearwise.plant.planning.decisions import Decisions, decide
from wearwise.plant.planning.figures import schedule_figures
from wearwise.plant.planning.orders import on_order
from wearwise.plant.planning.outlook import DecisionPoints, Outlook, look_ahead
from wearwise.plant.planning.plant_terms import changed_terms, under_terms
from wearwise.plant.planning.readings import read_for
from wearwise.plant.planning.reasons import reasons, weigh_sensors, weightiest_sensors
from wearwise.plant.planning.remarks import plan_warnings, unit_notes
from wearwise.plant.planning.saved_model import SavedModel, load_models
from wearwise.plant.planning.standstill import as_last_running
from wearwise.plant.reading.plant_file import as_source
from wearwise.plant.reading.reader import FleetTable


@dataclass(frozen=True)
class Schedule:
    """The plan for one fleet or component, with all that it was made from.

    Attributes:
        table: the plan, most urgent first. Its index is each unit's place in the fleet.
        doubts: each note on readings, with the (units) that it applies to.
        reason_sensors: for each unit, the indices of the sensors in its reason.
    """

    title: str
    policy: str
    seed: int
    table: pd.DataFrame
    model: SavedModel
    readings: FleetTable
    outlook: Outlook
    booking: Booking
    capacity: int | None
    doubts: dict[Doubt, Bools]
    reason_sensors: list[list[int]]
    warnings: list[Note]


def plan(
    run: str | PathLike[str],
    readings: pd.DataFrame | str | PathLike[str] | None = None,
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
        readings: each unit's history up to now, as a DataFrame, a file or a plant file. For a run
            on a log alone, that log.
        policy: one that the run trained; by default its first.
        capacity: the most units in one slot; with components, the most stops.
        only_due: units that are not yet due take no capacity.
        seed: one that the run trained; by default its first.
        data: how to read the table, by the keys of `data=table`, such as `{"unit": "Tag"}`.

    Returns:
        The schedule. Its `attrs["title"]` says which model or rule gave the slots. A run of several
        components has a row for each machine and `component`, and those of one stop have one
        `slot`. A problem with costs of its own has a column for each part of its decision.

    Raises:
        WearwiseError: if the model or the readings cannot be used.

    Example:
        With the run and the next export of the tutorial:

        >>> import wearwise
        >>> schedule = wearwise.plan("run", "next/plant.yaml", capacity=3)  # doctest: +SKIP
        >>> schedule[["unit", "slot", "rul_median", "due"]].head(3)  # doctest: +SKIP
                   unit  slot  rul_median   due
        0  simulated-14   0.0         8.0  True
        1   simulated-4   0.0        29.0  True
        2  simulated-18   0.0        35.0  True
    """
    schedules = make_schedules(
        Path(run).expanduser(),
        as_source(readings),
        policy=policy,
        capacity=capacity,
        only_due=only_due,
        seed=seed,
        data=data or {},
    )
    if isinstance(schedules, Decisions):
        table, title, said = schedules.table, schedules.title, schedules.warnings
    else:
        table = combined_table(schedules)
        said = all_warnings(schedules)
        title = "; ".join(labelled(name, each.title) for name, each in schedules.items())
    for warning in said:
        warnings.warn(warning, stacklevel=2)
    table.attrs["title"] = title
    return table


def all_warnings(schedules: Mapping[str, Schedule]) -> list[str]:
    return merge_messages({name: warnings_in(each.warnings) for name, each in schedules.items()})


def combined_table(schedules: Components[Schedule]) -> pd.DataFrame:
    """The rows of all components, those of one stop together, the most urgent stop first."""
    if not schedules.named:
        return schedules.only.table.reset_index(drop=True)
    parts = [
        s.table.assign(component=name, joins=s.booking.joins[s.table.index])
        for name, s in schedules.items()
    ]
    table = pd.concat(parts, ignore_index=True)
    if "order" in table:
        table["order"] = table["order"].eq(True)
    stop = table.groupby(["unit", "due", "slot"], sort=False)
    when = table.get("due_time", table["slot"]).rank()
    keys = (table["joins"], stop.ngroup(), -stop["risk_next"].transform("max"), when, ~table["due"])
    first = ["unit", "component"]
    return table.iloc[np.lexsort(keys)].reset_index(drop=True)[[*first, *table.columns.drop(first)]]


def make_schedules(
    run: Path,
    readings: pd.DataFrame | Path | None,
    *,
    policy: str | None,
    capacity: int | None,
    only_due: bool,
    seed: int | None,
    data: Mapping[str, Any],
) -> Components[Schedule] | Decisions:
    """A schedule for each component; or the decisions of a problem with costs of its own."""
    models = Components(load_models(run))
    spec = models.first.spec
    seeds = [s for s in spec.seeds if all(s in model.spec.seeds for model in models.values())]
    policy = policy or next(iter(spec.policies))
    seed = next(iter(seeds), spec.seeds[0]) if seed is None else seed
    if policy not in spec.policies:
        raise WearwiseError(
            f"policy: {run} was trained for {', '.join(spec.policies)}, not {policy!r}."
        )
    if seed not in seeds:
        raise WearwiseError(f"seed: {run} holds seeds {seeds}, not {seed}.")
    if capacity is not None and not (isinstance(capacity, Integral) and capacity >= 1):
        raise WearwiseError(f"capacity: should be a whole number, 1 or more, not {capacity!r}.")
    tables = read_for(models, readings, data)
    terms = changed_terms(run, readings)
    adapted, changed = {}, {}
    for name, table in tables.items():
        adapted[name], changed[name] = under_terms(models[name], terms, table.fleet)
    models = Components(adapted)
    if not models.first.problem().is_standard:
        if capacity is not None or only_due:
            raise WearwiseError(
                f"capacity: is for problem=slots alone, and {run} was trained for "
                f"{spec.problem['name']}. To couple units, see wearwise.perturbed."
            )
        found = decide(models.only, tables.only, policy, seed)
        (notes,) = changed.values()
        return replace(found, warnings=[*(note.text for note in notes), *found.warnings])
    requests = [_request(models[name], table, policy, seed) for name, table in tables.items()]
    bookings = book(requests, capacity, only_due)
    schedules = {}
    for name, request, booking in zip(tables, requests, bookings, strict=True):
        schedules[name] = _schedule(request, booking, capacity, policy, seed)
        schedules[name].warnings.extend(changed[name])
    return Components(schedules)


def _request(model: SavedModel, table: FleetTable, policy: str, seed: int) -> SlotRequest:
    def outlook(each: FleetTable) -> Outlook:
        return look_ahead(model, DecisionPoints.now(each), policy, seed)

    table = as_last_running(table, lambda each: outlook(each).wanted)
    return SlotRequest(model, table, outlook(table))


def _schedule(
    request: SlotRequest, booking: Booking, capacity: int | None, policy: str, seed: int
) -> Schedule:
    model, spec, table, outlook = request.model, request.spec, request.table, request.outlook
    found: dict[Doubt, Bools] = {RISK_IGNORED: ignored_risks(outlook, model)}
    found.update(caveats(model, table, outlook.rule, outlook.limits.lead))
    doubts = {note: units & booking.in_service for note, units in found.items()}
    # Where age set the slot, age is the reason, and no sensor is named.
    by_risk = outlook.rules.each(lambda rule: rule.goes_by_risk) & ~outlook.by_age
    by_age = booking.due & ~doubts[RISK_IGNORED] & ~by_risk
    explained = ~by_age & ~table.unread & (outlook.rule.risks != "age")
    weights = weigh_sensors(model, table.fleet, outlook)
    reason_sensors = weightiest_sensors(weights * explained[:, None])

    frame = schedule_figures(request, booking)
    frame.insert(frame.columns.get_loc("due"), "note", unit_notes(request, booking, doubts, frame))
    frame["reason"] = reasons(model, table.fleet, reason_sensors, booking.due & ~booking.joins)
    if not spec.sensors:
        frame["reason"] = np.where(booking.due, "age", "")
    for rule, follows in outlook.rules:
        if rule.signal:
            frame.loc[outlook.alarmed & follows, "reason"] = rule.signal.reaches(rule.limit or 0)
    if spec.lead_time is not None:
        frame["order"] = on_order(request, booking, spec.lead_time)
    frame["lead"] = outlook.limits.lead & booking.in_service
    if table.fleet.groups:
        frame["group"] = table.fleet.groups
    return Schedule(
        title=f"Schedule by the {policy} policy, seed {seed}, following {outlook.rule.words}",
        policy=policy,
        seed=seed,
        table=_most_urgent_first(frame, booking),
        model=model,
        readings=table,
        outlook=outlook,
        booking=booking,
        capacity=capacity,
        doubts=doubts,
        reason_sensors=reason_sensors,
        warnings=list(plan_warnings(request, booking, doubts, frame)),
    )


def _most_urgent_first(frame: pd.DataFrame, booking: Booking) -> pd.DataFrame:
    when = frame.get("due_time", frame["slot"]).rank()
    keys = (-frame["failure_risk"], frame["rul_median"], when, ~booking.due, ~booking.in_service)
    return frame.astype({"due_time": str} if "due_time" in frame else {}).iloc[np.lexsort(keys)]
