"""Makes a table's fleet fit to train on."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Fleet, Floats
from wearwise.reading.table.leaks import find_flags, find_leaks
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.reader import read_table
from wearwise.reading.table.roles import listing

_FEWEST_UNITS = 5


def read_training_table(source: Path | pd.DataFrame, options: TableOptions) -> Fleet:
    """The table's fleet, without the columns that tell nothing or tell the answer."""
    table = read_table(source, options)
    path = table.source
    fleet, notes = table.fleet, list(table.fleet.notes)
    if len(fleet.units) < _FEWEST_UNITS:
        raise WearwiseError(
            f"{path} has too few units to train on: {len(fleet.units)}, where {_FEWEST_UNITS} are "
            f"the least. {notes[1]} If the unit is another column, set data.unit."
        )
    if not fleet.failed.any():
        raise WearwiseError(
            f"{path}: no unit failed, so there is no failure to learn from. {notes[1]} Add units "
            "that ran to failure, or set data.failed or data.censored to the right column."
        )
    if not table.has_outcomes and not options.sensors and (flags := find_flags(fleet)):
        raise WearwiseError(
            f"{path}: column {flags[0]!r} may say which units failed. Set data.failed or "
            "data.censored to it; if it does not, list it in data.ignore or data.sensors."
        )
    failures = int(fleet.failed.sum())
    notes.append(
        f"{failures} units failed; {len(fleet.units) - failures} are censored."
        if table.has_outcomes
        else "Warning: no failed or censored column, so each unit is taken to fail at its last row."
    )

    # A mistyped id makes a unit of its own, which would pass for a very early failure.
    stubs = np.flatnonzero(fleet.lengths <= np.median(fleet.lengths) / 20)
    if len(stubs):
        ids = listing((fleet.units[unit] for unit in stubs), most=5)
        notes.append(f"Warning: these units have very few rows; check their ids: {ids}.")

    varies = np.fmax.reduce(fleet.readings, axis=0) > np.fmin.reduce(fleet.readings, axis=0)
    constant = [name for name, keep in zip(fleet.sensor_names, varies, strict=True) if not keep]
    if constant:
        notes.append(f"Left out, as they are constant: {listing(constant)}.")
    leaks = find_leaks(fleet)
    if leaks and options.sensors:
        notes.append(
            f"Warning: in data.sensors, but seem to give away the answer: {listing(leaks)}."
        )
        leaks = []
    elif leaks:
        notes.append(f"Left out, as their values give away the answer: {listing(leaks)}.")
    columns = {n: i for i, n in enumerate(fleet.sensor_names) if n not in (*constant, *leaks)}
    if not columns:
        raise WearwiseError(f"{path} has no usable sensor column. {' '.join(notes[1:])}")
    notes.append(f"{len(columns)} sensors: {listing(columns)}.")
    readings = fleet.readings.take(list(columns.values()), axis=1)
    notes.extend(_doubts(dict(zip(columns, readings.T, strict=True))))
    spelling = {"unit", "cycle", "failed", "censored", "step", "date_format", "missing"}
    layout = options.model_dump(include=spelling, exclude_none=True)
    return replace(
        fleet, sensor_names=tuple(columns), readings=readings, notes=tuple(notes), layout=layout
    )


def _doubts(sensors: dict[str, Floats]) -> Iterator[str]:
    for name, column in sensors.items():
        values = column[~np.isnan(column)]
        if len(values) < len(column) / 2:
            yield f"Warning: {name!r} is missing in {1 - len(values) / len(column):.0%} of rows."
        low, high = np.quantile(values, [0.01, 0.99])
        wildest = values[np.abs(values - (low + high) / 2).argmax()]
        if high > low and abs(wildest - (low + high) / 2) > 20 * (high - low):
            yield (
                f"Warning: {name!r} holds {wildest:g}, far from its other readings, which spoils "
                f"its scaling. If that is no reading, set data.missing={wildest:g}."
            )
