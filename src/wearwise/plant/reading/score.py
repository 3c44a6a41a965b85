"""Reads a table with a column of somebody's scores, which is to be judged and not learned from."""

from dataclasses import dataclass, replace

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Floats
from wearwise.notes import Note
from wearwise.plant.reading import names
from wearwise.plant.reading.checks.hindsight import find_hindsight
from wearwise.plant.reading.checks.leaks import find_leaks
from wearwise.plant.reading.checks.markers import find_markers
from wearwise.plant.reading.cleaning import without_columns
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.reader import FleetTable, Frames, read_table
from wearwise.plant.reading.training import training_fleet


class _ScoreOptions(TableOptions):
    takes_predictions = True


@dataclass(frozen=True)
class ScoredFleet:
    """A fleet, and beside it the score that is to be judged.

    Attributes:
        fleet: as training would have it, without the score.
        values: (rows) the score; NaN where there is none.
        gives_away: whether it is a copy of the remaining life, or otherwise known only afterwards.
    """

    fleet: Fleet
    values: Floats
    gives_away: bool

    def on_scored_machines(self) -> tuple[Fleet, Floats]:
        """The fleet and the values, without the machines that never have a score."""
        fleet, machine = self.fleet, self.fleet.machine_of_unit
        scored = np.isin(machine, machine[fleet.unit_of_row[~np.isnan(self.values)]])
        return fleet.select(np.flatnonzero(scored)), self.values[scored[fleet.unit_of_row]]


def read_scored_fleet(
    source: Source, score: str, options: TableOptions, frames: Frames | None = None
) -> ScoredFleet:
    as_score = _ScoreOptions.model_validate(dict(options) | {"sensors": (score,)})
    try:
        table = read_table(source, as_score, frames)
    except WearwiseError as error:
        if error.key != "data.sensors":
            raise
        raise WearwiseError(f"score: {str(error).removeprefix(f'{error.key}: ')}") from error
    own = [n for n in table.fleet.sensor_names if n not in table.fleet.layout.alarms]
    if table.fleet.layout.words.keys() - set(options.settings) or len(own) != 1:
        raise WearwiseError(f"score: {score!r} holds text. Give a column of numbers.")
    values = table.fleet.readings[:, table.fleet.sensor_names.index(own[0])]
    if len(np.unique(values[~np.isnan(values)])) < 2:
        kind = "empty" if np.isnan(values).all() else "constant"
        raise WearwiseError(f"score: {score!r} is {kind}, so it cannot tell one unit from another.")
    gives_away = own[0] in (*find_leaks(table.fleet), *find_hindsight(table.fleet))
    markers = find_markers(table.fleet, values)

    # The checks may drop rows. Row numbers are added as a setting, to tell which are left.
    table = _with_sensors(table, source, own[0], options, frames)
    settings = table.fleet.settings
    numbered = np.column_stack([settings, np.arange(len(values))])
    table = replace(table, fleet=replace(table.fleet, settings=numbered))
    alone = own[0] in table.fleet.sensor_names
    fleet = training_fleet(table, as_score if alone else options)
    kept = fleet.settings[:, -1].astype(np.int64)
    fleet = replace(fleet, settings=settings[kept])
    if markers:
        fleet = replace(fleet, notes=(*fleet.notes, _note_on_markers(score, values, markers)))
    return ScoredFleet(without_columns(fleet, own), values[kept], gives_away)


def _note_on_markers(score: str, values: Floats, markers: list[float]) -> Note:
    codes = [f"{marker:g}" for marker in markers]
    return Note.warning(
        f"{score!r} is {' or '.join(codes)} in {np.isin(values, markers).sum():,} of "
        f'{len(values):,} rows, which seems to mean "no data", but is judged as a score. '
        f"If it does, add --data missing=[{','.join(codes)}], or that key to the plant file.",
        "data.missing",
    )


def _with_sensors(
    scored: FleetTable, source: Source, score: str, options: TableOptions, frames: Frames | None
) -> FleetTable:
    """The table with its other sensors in place of the score, or `scored` if it has none.

    The alarm that the score is compared with is chosen among those sensors.
    """
    others = tuple(n for n in options.sensors if names.plain(n) != names.plain(score))
    if options.sensors and not others:
        return scored
    without = {"sensors": others, "ignore": (*options.ignore, score)}
    table = read_table(source, options.model_copy(update=without), frames)
    readings = table.fleet.readings
    varies = readings.size and (np.fmax.reduce(readings) > np.fmin.reduce(readings)).any()
    same_rows = np.array_equal(table.fleet.lengths, scored.fleet.lengths)
    return table if varies and same_rows else scored
