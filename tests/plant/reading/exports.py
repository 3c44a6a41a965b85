"""Simulated machines, written down in the ways that plants write them."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from wearwise.datasets.simulator import simulate, to_frame
from wearwise.layout import Layout
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.plant import Plant, simulate_plant
from wearwise.plant.reading.training import read_training_table

SENSORS = ["bearing_temperature", "flow", "vibration"]
DAY = pd.Timedelta(days=1)


@cache
def _fleet(units, censored):
    table = to_frame(simulate(units, censored=censored)).astype({"cycle": int})
    exact = {name: table[name].astype(float).round(3) for name in SENSORS}
    ids = table["unit"].str.replace("simulated-", "P")
    return table[["unit", "cycle", "failed"]].assign(unit=ids, **exact)


def fleet(units=8, censored=0.0):
    """Whole lives, a row for each cycle."""
    return _fleet(units, censored).copy()


def dated(table, start="2025-01-06", every=DAY, spelling=None, name="date"):
    stamps = pd.Timestamp(start) + (table["cycle"] - 1) * every
    stamps = stamps.dt.strftime(spelling) if spelling else stamps
    return table.assign(cycle=stamps).rename(columns={"cycle": name})


def left(table):
    """Each row's cycles until the end of its unit's record."""
    return table.groupby("unit")["cycle"].transform("max") - table["cycle"]


@cache
def plant(machines=6, seed=0):
    whole = simulate_plant(machines, seed, renewed=0.3, days=400)
    return Plant(
        whole.readings[["machine", "date", *SENSORS]],
        whole.work_orders,
        whole.machines,
        whole.lives,
    )


def read(source, **options):
    """The fleet of a path or DataFrame. Further DataFrames go by their keys."""
    frames = {key: v for key, v in options.items() if isinstance(v, pd.DataFrame)}
    stated = {key: v for key, v in options.items() if key not in frames}
    stated |= {key: str(v) for key, v in stated.items() if hasattr(v, "suffix")}
    return read_training_table(source, TableOptions(**stated), frames)


def save(path, table, **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, **dialect)
    return path


def lives_of(found):
    """As `Plant.lives` lists them."""
    columns = found.machines, found.first_cycle.astype(int), found.lives.astype(int), found.failed
    return list(zip(*columns, strict=True))


def true_lives(truth):
    return list(truth.lives.itertuples(index=False, name=None))


def warnings_of(found):
    return [str(note) for note in found.notes if note.warns]


def said(found, *phrases):
    return any(all(phrase in str(note) for phrase in phrases) for note in found.notes)


def marked(truth, kind="corrective"):
    """(rows) whether the readings have a work order of this kind on that day."""
    orders = truth.work_orders.query("type == @kind")
    keys = ["machine", "date"]
    return pd.MultiIndex.from_frame(truth.readings[keys]).isin(
        pd.MultiIndex.from_frame(orders[keys])
    )


def long(table, keys):
    return table.melt(keys, SENSORS, var_name="tag", value_name="value")


def staggered(table, keys, time, apart="1s"):
    """Each sensor on a row of its own."""
    parts = [
        table[[*keys, name]].assign(**{time: table[time] + n * pd.Timedelta(apart)})
        for n, name in enumerate(SENSORS)
    ]
    return pd.concat(parts).sort_values([keys[0], time], ignore_index=True)


def same(one, other):
    return one.digest() == other.digest() and np.isfinite(one.readings).any()


def model(trained, layout=None):
    """As much of a saved model as reading needs."""
    return SimpleNamespace(
        table=Layout.model_validate_json(trained.layout.model_dump_json())
        if layout is None
        else layout,
        groups={},
        sensors=list(trained.sensor_names),
        settings=list(trained.setting_names),
        timescale=SimpleNamespace(step=trained.step),
    )


def doubted(table, phrase):
    found = [units for note, units in table.doubts.items() if phrase in note]
    return [table.fleet.units[n] for n in np.flatnonzero(np.any(found, axis=0))]
