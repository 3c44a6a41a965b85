"""A simulated fleet, so that a first run needs no data."""

import numpy as np
import pandas as pd

from wearwise.fleet import Fleet, Floats
from wearwise.notes import Note

# Name, reading when new, change by the time of failure, noise. Wear moves all but the last two.
_SENSORS = (
    ("bearing_temperature", 62.0, 14.0, 1.6),
    ("current", 41.0, 3.5, 0.7),
    ("discharge_pressure", 8.2, -0.9, 0.12),
    ("efficiency", 81.0, -6.0, 1.1),
    ("flow", 120.0, -11.0, 1.8),
    ("oil_particles", 15.0, 9.0, 1.9),
    ("vibration", 2.1, 2.4, 0.3),
    ("winding_temperature", 74.0, 8.0, 1.5),
    ("ambient_humidity", 55.0, 0.0, 6.0),
    ("supply_voltage", 400.0, 0.0, 2.5),
)

SENSOR_NAMES, _NEW, _CHANGE, _NOISE = zip(*sorted(_SENSORS), strict=True)
# A weak part's median life, and the standard deviation of its log.
_WEAK_LIFE, _WEAK_SPREAD = 110, 0.06


def wear_out(rng: np.random.Generator, typical_life: float = 200) -> Floats:
    """(cycles, sensors) the readings of one pump, from new to its failure."""
    life = max(60, round(rng.lognormal(np.log(typical_life), 0.2)))
    initial = rng.uniform(0, 0.25)
    acceleration = rng.uniform(3.5, 5.5)
    growth = np.expm1(acceleration * np.arange(1, life + 1) / life) / np.expm1(acceleration)
    wear = initial + (1 - initial) * growth
    offset = rng.normal(0, 0.3, len(SENSOR_NAMES))
    error = (offset + rng.normal(size=(life, len(SENSOR_NAMES)))) * _NOISE
    return (np.array(_NEW) + wear[:, None] * _CHANGE + error).round(3)


def simulate(
    units: int = 100, seed: int = 0, censored: float = 0.0, early_failures: float = 0.0
) -> Fleet:
    """Pumps that start with some wear, degrade ever faster, and fail when the wear reaches 1.

    Args:
        censored: the share of units whose record stops before they fail.
        early_failures: the chance that a unit has a weak part, which no sensor shows and which ends
            its life near cycle 110. Lives then have two modes.
    """
    order = np.random.default_rng([seed, 0]).permutation(units)
    failed = order >= round(censored * units)
    records = []
    for unit in range(units):
        rng = np.random.default_rng([seed, unit + 1])
        readings = wear_out(rng)
        part_rng = np.random.default_rng([seed, unit + 1, 1])
        if part_rng.random() < early_failures:
            readings = readings[: round(part_rng.lognormal(np.log(_WEAK_LIFE), _WEAK_SPREAD))]
        if not failed[unit]:
            readings = readings[: int(len(readings) * rng.uniform(0.3, 0.98))]
        records.append(readings)
    rows = np.concatenate(records).astype(np.float32)
    return Fleet(
        units=tuple(f"simulated-{n + 1}" for n in range(units)),
        lengths=np.array([len(record) for record in records]),
        first_cycle=np.ones(units),
        failed=failed,
        life_left=np.zeros(units),
        sensor_names=SENSOR_NAMES,
        readings=rows,
        setting_names=(),
        settings=np.empty((len(rows), 0), dtype=np.float32),
        notes=(Note(f"Simulated {units} pumps, {len(rows):,} rows. These are not real machines."),),
    )


def to_frame(fleet: Fleet) -> pd.DataFrame:
    """A fleet as the table that `data=table` reads."""
    return pd.DataFrame(
        {
            "unit": np.array(fleet.units, dtype=object)[fleet.unit_of_row],
            "cycle": fleet.cycles,
            "failed": fleet.failed[fleet.unit_of_row].astype(int),
            **dict(zip(fleet.setting_names, fleet.settings.T, strict=True)),
            **dict(zip(fleet.sensor_names, fleet.readings.T, strict=True)),
        }
    )
