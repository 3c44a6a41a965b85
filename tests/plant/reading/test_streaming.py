"""A large table is averaged as it streams in. The limits are lowered, so that a small one is."""

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import SENSORS, lives_of, long, plant, read, said, save

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files import frames, parquet, sheet, text
from wearwise.plant.reading.shapes import averaging, sums

TRUTH = plant(3)
LOGS = {"events": TRUTH.work_orders, "assets": TRUTH.machines}
CLEAN = read(TRUTH.readings, **LOGS)
# Eight readings a day, whose mean is the day's.
FINE = pd.concat(
    TRUTH.readings.assign(
        date=TRUTH.readings["date"] + pd.Timedelta(hours=3 * n),
        **{name: TRUTH.readings[name] + n - 3.5 for name in SENSORS},
    )
    for n in range(8)
).sort_values("date", ignore_index=True)
LONG = long(FINE, ["machine", "date"]).sort_values("date", ignore_index=True)


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    for module, name, value in (
        (averaging, "KEPT_ROWS", 5000),
        (sums, "ROWS_AT_ONCE", 2000),
        (sheet, "MOST_ROWS", 9000),
        (frames, "BATCH_ROWS", 3000),
        (parquet, "BATCH_ROWS", 3000),
        (text, "_CHUNK", 150_000),
    ):
        monkeypatch.setattr(module, name, value)


def with_bad_readings(table):
    bad = table[::40].assign(value=0, quality=24, date=table["date"] + pd.Timedelta("1min"))
    lost = table[::50].assign(value=-9999, quality=192)
    return pd.concat([table.assign(quality=192), bad, lost]).sort_values("date")


def by_machine(path):
    for name, rows in FINE.groupby("machine"):
        save(path / f"{name}.csv", rows.drop(columns="machine"))


WRITERS = {
    "Parquet in a zone": lambda path: (
        LONG.assign(date=LONG["date"].dt.tz_localize("America/New_York"))
        .astype({"tag": "category"})
        .to_parquet(path)
    ),
    "text with bad readings": lambda path: save(
        path, with_bad_readings(LONG), sep=";", decimal=","
    ),
    "with comments and numbers": lambda path: save(
        path, LONG.assign(id=LONG.index, note="n" + LONG.index.astype(str))
    ),
    "a file for each machine": by_machine,
}


@pytest.mark.parametrize("form", WRITERS)
def test_a_table_past_the_size_limit_gives_the_means_of_its_steps(tmp_path, form):
    WRITERS[form](tmp_path / "a")
    found = read(tmp_path / "a", missing="-9999", **LOGS)
    assert said(found, "averaged over each 1d as they came in")
    assert lives_of(found) == lives_of(CLEAN)
    assert np.allclose(found.readings, CLEAN.readings, atol=1e-4)


def test_a_word_among_the_readings_is_still_refused_with_its_row():
    table = LONG.astype({"value": str})
    table.loc[20_000, "value"] = "ERR"
    with pytest.raises(WearwiseError, match=r"row 20001, column .*'ERR' is not a number"):
        read(table, **LOGS)


def test_the_limit_applies_to_what_is_kept():
    with pytest.raises(WearwiseError, match=r"size limit.*data\.step"):
        read(LONG, step="6h", **LOGS)


def test_averaging_never_sets_the_step_of_a_table_that_fits(monkeypatch):
    monkeypatch.setattr(sheet, "MOST_ROWS", 10**6)
    assert read(LONG, **LOGS).layout.step == "3h"
