"""Reasons to trust a unit's plan less."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearwise.data.regimes import closest
from wearwise.fleet import Bools
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.planning.outlook import Outlook
from wearwise.plant.planning.saved_model import SavedModel
from wearwise.plant.reading.reader import FleetTable
from wearwise.plant.reading.shapes.times import step_of

# Scaled training readings span [-1, 1], so a reading of 2 is half their range beyond it.
_FAR_READING = 2.0
# In standard deviations of the training settings.
_FAR_SETTING = 1.0
# The shares of the last window's rows that may lack all readings, and those of one sensor.
_MOST_EMPTY_ROWS, _MOST_MISSING_READINGS = 0.25, 0.5

RISK_IGNORED = "the model, which is not proven, gives it a high risk"


@dataclass(frozen=True)
class SilentSensors:
    """The doubt that these sensors have hardly been read of late."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return f"few recent readings of {', '.join(self.names)}"


Doubt: TypeAlias = str | SilentSensors


def ignored_risks(outlook: Outlook, model: SavedModel) -> Bools:
    """(units) those that the model finds at high risk, but that the rule does not replace now.

    This happens only under a rule that does not use the model. A risk is high if the expected cost
    of failing before the next inspection is above that of a planned replacement.
    """
    problem = outlook.policy.problem
    costs = model.spec.costs
    by_sensors = bool(model.spec.sensors) and outlook.rule.risks != "age"
    ignored = outlook.rules.each(lambda rule: by_sensors and not rule.uses_model)
    risky = problem.next_risk(outlook.pmf).numpy() * costs.corrective > costs.preventive
    return risky & (outlook.wanted > 0) & ignored


def caveats(
    model: SavedModel, table: FleetTable, rule: Rule, lead: Bools
) -> Iterator[tuple[Doubt, Bools]]:
    """Each note, with the (units) that it applies to. Those that `lead` may grow older."""
    fleet = table.fleet
    spec = model.spec
    scaler = model.encoder.scaler
    timescale = spec.timescale
    of_age = {"older than any training unit": (table.last_cycle > spec.oldest) & ~lead}
    if rule.age_limit is not None or rule.books_a_calendar:
        of_age["its age is unknown, so it may pass the age limit unnoticed"] = ~fleet.age_known
    if not spec.sensors:
        yield from (table.doubts | of_age).items()
        return
    window = timescale.window_rows
    # A model that learned age first was tested on units as young as one inspection, so it does not
    # need a full window.
    least = window if spec.age_inputs is None else timescale.inspection * timescale.stride
    # If every rule takes its risks from age alone, a longer history would change nothing.
    if any(spec.rule(name, seed).risks != "age" for name in spec.policies for seed in spec.seeds):
        yield f"short history, under {least} rows", fleet.lengths < least
    yield from table.doubts.items()
    scaled = scaler.linear(fleet)
    late = fleet.first_cycle > spec.latest_start + window * timescale.step / 3
    yield "history starts in mid-life, which can hide wear", late
    # Timestamps do not tell a unit's age, but its first readings can.
    low, high = np.array(spec.when_new)
    early = fleet.early_means(scaled, window)
    worn = (np.abs(early - (low + high) / 2) > high - low).any(axis=1)
    yield "first readings unlike a new unit's", worn & ~late & (fleet.lengths >= window)
    yield from of_age.items()

    recent = np.flatnonzero(fleet.position >= fleet.lengths[fleet.unit_of_row] - window)
    starts = np.searchsorted(recent, fleet.starts)
    far = np.logical_or.reduceat(np.abs(scaled) > _FAR_READING, fleet.starts)
    unread = np.isnan(fleet.readings[recent])
    # A machine that was renewed since its last reading has one empty row, and a note of its own.
    rows = np.where(table.unread, np.inf, np.minimum(fleet.lengths, window))
    gap = np.add.reduceat(unread.all(axis=1).astype(int), starts) > rows * _MOST_EMPTY_ROWS
    yield "a gap in recent rows was filled from the past, which can hide wear", gap
    missing = np.add.reduceat(unread.astype(int), starts)
    silent = (missing > rows[:, None] * _MOST_MISSING_READINGS) & ~gap[:, None]
    for index, name in enumerate(scaler.sensor_names):
        yield f"{name} far outside the training range", far[:, index]
        yield SilentSensors((name,)), silent[:, fleet.sensor_names.index(name)]
    if table.last_stamp is not None:
        behind = (table.newest - table.last_stamp) / step_of(spec.table)
        stale = behind.to_numpy() > timescale.inspection * timescale.tick
        yield "its last row is older than other units', and the slot counts from that row", stale
    if len(scaler.centres) > 1:
        distance = closest(scaler.standard_settings(fleet)[recent], scaler.centres)[1]
        unseen = (distance > _FAR_SETTING) & ~np.isnan(fleet.settings[recent]).any(axis=1)
        ever_unseen = np.logical_or.reduceat(unseen, starts)
        yield "operating settings far from those in training", ever_unseen
