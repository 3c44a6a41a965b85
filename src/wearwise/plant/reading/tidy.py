"""A fleet as one tidy table, which reads back as the same fleet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from wearwise.fleet import Fleet, Floats
from wearwise.plant.reading.groups import trait_values

_CHUNK_ROWS = 200_000


def tidy_frames(fleet: Fleet) -> Iterator[pd.DataFrame]:
    """The fleet's rows in chunks: `unit`, `machine`, `cycle`, `failed`, sensors, other inputs."""
    ids = {"unit": fleet.units, "machine": fleet.machines or fleet.units}
    own = {name: np.array(values, dtype=object) for name, values in ids.items()}
    later = {
        f"{name} (trait)": trait_values(fleet, name) if words else _as_written(fleet.traits[name])
        for name, words in fleet.layout.traits.items()
    }
    if not fleet.age_known.all():
        later["age_known"] = fleet.age_known.astype(int)
    if fleet.was_replaced.any():
        later["replaced"] = fleet.was_replaced.astype(int)
    measured = dict(zip(fleet.sensor_names, fleet.readings.T, strict=True))
    for name, setting in zip(fleet.setting_names, fleet.settings.T, strict=True):
        measured[f"{name} (setting)"] = setting
    for start in range(0, len(fleet.readings), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        unit = fleet.unit_of_row[rows]
        columns = {name: values[unit] for name, values in own.items()}
        columns |= {"cycle": fleet.cycles[rows], "failed": fleet.failed[unit].astype(int)}
        columns |= {name: _as_written(values[rows]) for name, values in measured.items()}
        columns |= {name: values[unit] for name, values in later.items()}
        yield pd.DataFrame({_with_formula_guard(name): cells for name, cells in columns.items()})


def _with_formula_guard(header: str) -> str:
    """A header is the user's text too, and a spreadsheet must not run it as a formula."""
    return f"'{header}" if header.startswith(("=", "+", "-", "@")) else header


def _as_written(values: Floats) -> Floats:
    """The values in their shortest decimal form: 1.98, where float32 holds 1.980000019."""
    text = pa.array(np.ascontiguousarray(values)).cast(pa.string())
    return text.cast(pa.float64()).to_numpy()
