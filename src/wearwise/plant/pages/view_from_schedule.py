"""Turns a schedule into the view that the terminal and the page show."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from wearwise.components import Components
from wearwise.errors import WearwiseError
from wearwise.notes import Topic
from wearwise.plant.pages.evidence import Evidence, load_evidence
from wearwise.plant.pages.plan_view import PlanView
from wearwise.plant.pages.rule_words import age_limit_words, rule_words
from wearwise.plant.pages.verdict import verdict
from wearwise.plant.pages.words import TimeUnit, chance
from wearwise.plant.planning.caveats import Doubt, SilentSensors
from wearwise.plant.planning.schedule import Schedule
from wearwise.plant.reading.shapes.times import step_of


def make_views(schedules: Mapping[str, Schedule], run: Path) -> Components[PlanView]:
    """A view for each component. `run` is the folder that the schedules were made from."""
    try:
        found = load_evidence(run)
    except WearwiseError:
        found = None  # A plan needs nothing of a run but its model.
    evidence: Mapping[str, Evidence] = found.parts if found else {}
    return Components({name: _view(each, evidence.get(name)) for name, each in schedules.items()})


def _view(schedule: Schedule, evidence: Evidence | None) -> PlanView:
    spec, rule = schedule.model.spec, schedule.outlook.rule
    timescale = spec.timescale
    time_unit = TimeUnit.of(spec.table, timescale.interval)
    found = evidence.findings if evidence else {}
    if (found.get("policy"), found.get("seed")) != (schedule.policy, schedule.seed):
        evidence = None
    return PlanView(
        units=_units(schedule, time_unit),
        source=schedule.title,
        simple_rule="" if rule.uses_model else rule_words(rule, time_unit),
        keeps_practice=rule.keeps_practice,
        age_limit=age_limit_words(rule, time_unit, int(schedule.table["lead"].sum())),
        at_ceiling=rule.at_ceiling,
        time_unit=time_unit,
        inspection=timescale.interval,
        slots=tuple(schedule.booking.slots),
        cap=timescale.cap,
        capacity=schedule.capacity,
        lead_time=spec.lead_time,
        latest=schedule.readings.newest,
        simulated=spec.simulated or schedule.readings.fleet.simulated,
        verdict=verdict(evidence) if evidence else None,
        warnings=_warnings(schedule, evidence),
        changes=list(schedule.readings.changes),
        notes=[note.text for note in schedule.readings.fleet.notes],
    )


def _warnings(schedule: Schedule, evidence: Evidence | None) -> list[str]:
    """The schedule's and the run's warnings, without those that the view already shows."""
    shown: set[Topic] = {"doubts", "practice"}
    if schedule.readings.fleet.simulated:
        shown.add("simulated")
    if evidence:
        shown.add("fallback")
    warnings = [note.text for note in schedule.warnings if note.topic not in shown]
    if evidence:
        warnings += [f"in testing, {doubt}" for doubt in evidence.doubts]
        if evidence.outdated:
            warnings.append(evidence.outdated)
    return warnings


def _doubts(schedule: Schedule) -> list[str]:
    """Each unit's doubts as one text, with all of its silent sensors in one clause."""
    notes: list[list[Doubt]] = [[] for _ in schedule.reason_sensors]
    silent: list[list[str]] = [[] for _ in schedule.reason_sensors]
    for note, applies in schedule.doubts.items():
        for unit in np.flatnonzero(applies):
            if isinstance(note, SilentSensors):
                silent[unit] += note.names
            else:
                notes[unit].append(note)
    for own, sensors in zip(notes, silent, strict=True):
        if sensors:
            own.append(SilentSensors(tuple(sensors)))
    return ["; ".join(map(str, own)) for own in notes]


def _units(schedule: Schedule, time_unit: TimeUnit) -> pd.DataFrame:
    """The schedule's table, with the further columns of `PlanView.units`."""
    spec, booking, wanted = schedule.model.spec, schedule.booking, schedule.booking.wanted
    plan = schedule.table.sort_index()
    slots = booking.slots
    behind = np.zeros(len(plan))
    stamps = schedule.readings.last_stamp
    if stamps is not None:
        # A slot counts from its unit's last row, which may be older than the others'.
        behind = ((schedule.readings.newest - stamps) / step_of(spec.table)).to_numpy()

    def soon(choice: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """(units) those whose slot no later inspection could book, as the backtest counts it."""
        return booking.due & ((choice == 0) | (slot - behind < spec.timescale.interval))

    moved = [""] * len(plan)
    risks = plan["failure_risk"].to_numpy()
    for unit in np.flatnonzero(booking.choice != wanted):
        shift = slots[booking.choice[unit]] - slots[wanted[unit]]
        moved[unit] = f"Moved {time_unit.span(abs(shift))} earlier for capacity"
        if shift > 0:
            moved[unit] = (
                f"Moved {time_unit.span(shift)} later for capacity: "
                f"{chance(risks[unit])} risk of failing first"
            )
    names_sensors = np.array([bool(sensors) for sensors in schedule.reason_sensors])
    explained = (booking.due & ~booking.joins) | names_sensors
    now = soon(booking.choice, booking.slot)
    return plan.assign(
        in_service=booking.in_service,
        joins=booking.joins,
        now=now,
        crowded=soon(wanted, slots[wanted]) & (booking.choice > wanted) & ~now,
        period=slots[booking.choice],
        order=plan.get("order", False),
        moved=moved,
        doubts=_doubts(schedule),
        reason=plan["reason"].where(explained, ""),
    ).loc[schedule.table.index]
