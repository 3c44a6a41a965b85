import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plant.reading.exports import (
    DAY,
    SENSORS,
    dated,
    fleet,
    lives_of,
    long,
    marked,
    plant,
    read,
    said,
    same,
    save,
    staggered,
    true_lives,
    warnings_of,
)

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files import sheet

KEYS = ["machine", "date"]


def by_machine(folder, table, name="{}.csv"):
    for machine, rows in table.groupby("machine"):
        save(folder / name.format(machine), rows.drop(columns="machine"))
    return folder


def by_period(folder, table):
    for period, rows in table.groupby(table["date"].dt.to_period("Q")):
        save(
            folder / f"export {period}.csv.gz",
            rows[rows.columns[:: 1 if period.quarter % 2 else -1]],
        )
    return folder


def jittered(table):
    seconds = np.random.default_rng(0).uniform(0, 90, len(table)).round(3)
    return table.assign(date=table["date"] + pd.to_timedelta(seconds, unit="s"))


def finer(table):
    """Four readings a day, whose mean is the day's."""
    parts = [
        table.assign(date=table["date"] + hours * DAY / 24, flow=table["flow"] + error)
        for hours, error in ((0, -3), (6, 1), (12, 0), (18, 2))
    ]
    return pd.concat(parts)


def historian(table):
    rows = long(table, KEYS)
    tags = "Site1." + rows["machine"] + "." + rows["tag"]
    return pd.DataFrame({"TagName": tags, "Timestamp": rows["date"], "Value": rows["value"]})


def spells(truth):
    start = truth.readings["date"]
    return truth.readings.drop(columns="date").assign(start=start, stop=start + DAY)


def every_shape(truth, folder):
    """Each as a source, with its options."""
    table, orders = truth.readings, truth.work_orders
    log = {"events": orders}
    failures, renewals = (
        orders.query("type == @kind")[KEYS] for kind in ("corrective", "preventive")
    )
    flags = {
        "failed": marked(truth).astype(int),
        "replaced": marked(truth, "preventive").astype(int),
    }
    words = np.select(list(map(np.bool_, flags.values())), ["Failure", "Planned"], "")
    return {
        "work orders": (table, log),
        "two logs": (table, {"events": failures, "renewals": pd.concat([renewals, failures])}),
        "marks": (table.assign(**flags), {}),
        "words": (table.assign(event=words), {}),
        "shuffled": (table.sample(frac=1, random_state=0), log),
        "a file for each machine": (by_machine(folder / "machines", table), log),
        "a file for each period": (by_period(folder / "periods", table) / "*.csv.gz", log),
        "long": (jittered(long(table, KEYS)), log),
        "long, with marks": (jittered(long(table.assign(**flags), [*KEYS, *flags])), {}),
        "a long file for each machine": (by_machine(folder / "long", long(table, KEYS)), log),
        "sensors take turns": (staggered(table, KEYS, "date", "5h"), log),
        "finer than the step": (finer(table), log | {"step": "1d"}),
        "spells": (spells(truth).assign(**flags), {}),
    }


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), machines=st.integers(3, 5))
def test_a_plant_in_every_shape_gives_the_same_lives(seed, machines):
    truth = plant(machines, seed)
    with tempfile.TemporaryDirectory() as folder:
        for shape, (source, options) in every_shape(truth, Path(folder)).items():
            listed = truth.machines
            if shape == "spells":  # A spell starts at the end of the day before.
                listed = listed.assign(installed=listed["installed"] + DAY)
            found = read(source, assets=listed, **options)
            assert lives_of(found) == true_lives(truth), shape
            assert found.sensor_names == tuple(SENSORS), shape
            assert np.allclose(found.readings, truth.readings[SENSORS], atol=1e-4), shape
            assert not warnings_of(found), shape
            assert found.simulated


def test_a_historian_s_tags_name_both_machine_and_sensor():
    truth = plant()
    found = read(historian(truth.readings), events=truth.work_orders)
    assert (found.sensor_names, found.machines[0]) == (tuple(SENSORS), "Site1.simulated-1")
    assert found.failed.tolist() == truth.lives["failed"].tolist()


KEPT = ["unit", "cycle", "failed"]
LONG = {
    "plain": lambda t: t,
    "other names": lambda t: t.rename(columns={"tag": "Parameter", "value": "Messung 1"}),
    "the id in the tag": lambda t: t.assign(tag=t["unit"] + "_" + t["tag"]),
    "a unit of measure": lambda t: t.rename(columns={"unit": "asset"}).assign(
        unit=t["tag"].map(dict(zip(SENSORS, ["°C", "m3/h", "mm/s"], strict=True)))
    ),
    "bad quality": lambda t: pd.concat(
        [t.assign(status="Good"), t[:9].assign(status="Bad", value=0)]
    ),
    "the outcome as a tag": lambda t: fleet().melt(KEPT[:2], var_name="sensor"),
    "a flag on one last row": lambda t: t.assign(failed=1 * ~t["unit"].duplicated(keep="last")),
}


@pytest.mark.parametrize("form", LONG)
def test_a_long_table_gives_a_sensor_for_each_tag(tmp_path, form):
    assert same(read(save(tmp_path / "a.csv", LONG[form](long(fleet(), KEPT)))), read(fleet()))


def test_tags_under_unknown_names_are_never_mixed_in_silence():
    table = long(dated(fleet()), ["unit", "date", "failed"]).rename(
        columns={"tag": "what", "value": "x"}
    )
    with pytest.raises(WearwiseError, match=r"differ in 'what'.*data\.tag=what"):
        read(table)
    with pytest.raises(WearwiseError, match=r"data\.tag=what"):
        read(jittered(table))
    apart = table.assign(date=table["date"] + table["what"].str.len() * pd.Timedelta("1s"))
    assert said(read(apart), "Warning", "'what'", "data.tag")
    assert same(read(jittered(table), tag="what"), read(fleet()))


def test_a_tag_that_is_the_machine_s_id_stays_the_unit():
    table = fleet()[[*KEPT, "flow"]].rename(columns={"unit": "tag", "flow": "value"})
    assert (len(read(table).units), read(table).sensor_names) == (8, ("value",))


@pytest.mark.parametrize("time", ["date", "cycle"])
def test_sensors_on_rows_of_their_own_come_together(time):
    if time == "date":
        table = staggered(dated(fleet()), ["unit", "date", "failed"], "date")
    else:
        table = pd.concat(fleet()[[*KEPT, name]] for name in SENSORS)
    assert same(read(table), read(fleet()))


def test_a_slow_tag_does_not_set_the_step_and_a_fast_one_is_averaged():
    table = long(dated(fleet()), ["unit", "date", "failed"])
    flow = table[table["tag"] == "flow"]
    extra = flow.assign(date=flow["date"] + DAY / 24, value=flow["value"] + 2)
    weekly = flow[::7].assign(tag="oil")
    found, clean = read(pd.concat([table, extra, weekly])), read(fleet())
    assert found.lengths.tolist() == clean.lengths.tolist()
    assert np.allclose(found.readings[:, 1], clean.readings[:, 1] + 1)


def test_very_fine_readings_get_a_coarser_step_and_are_averaged():
    table = fleet(5)
    table = table.loc[table.index.repeat(24)].reset_index(drop=True)
    table = dated(table.assign(cycle=table.groupby("unit").cumcount() + 1), every=DAY / 24)
    found = read(table.assign(flow=table["flow"] + np.resize([-1, 1], len(table))))
    assert found.layout.step == "1d"
    assert said(found, "steps of 1d")
    assert np.allclose(found.readings, read(fleet(5)).readings)


NAMES = ["{}.csv", "readings_{}.csv", "{}/data.csv", "{}_2025-01.csv.gz", "machine={}/part-0.csv"]


@pytest.mark.parametrize("name", NAMES)
def test_a_file_s_name_gives_the_id(tmp_path, name):
    folder = by_machine(tmp_path, fleet().rename(columns={"unit": "machine"}), name)
    (folder / "README.txt").write_text("An export.")
    (folder / "empty.csv").touch()
    assert same(read(folder), read(fleet()))


def test_a_file_for_each_machine_and_sensor_has_two_columns(tmp_path):
    for (unit, tag), rows in long(fleet(5), KEPT).groupby(["unit", "tag"]):
        save(tmp_path / f"{unit}_{tag}.csv", rows[["cycle", "value"]])
    assert same(read(tmp_path), read(fleet(5)))


def test_daily_files_may_have_their_date_only_in_their_names(tmp_path):
    table = fleet().query("cycle <= 12 + unit.str[1].astype('int')")
    for day, rows in dated(table, spelling="%Y-%m-%d").groupby("date"):
        save(tmp_path / f"{day}.csv", rows.drop(columns="date").assign(spare=""))
    found = read(tmp_path)
    assert same(found, read(table))
    assert said(found, "empty", "'spare'")


def test_a_fault_in_a_folder_names_its_file_and_row(tmp_path):
    table = fleet().astype({"flow": object}).rename(columns={"unit": "machine"})
    table.loc[table.index[table["machine"] == "P3"][4], "flow"] = "ERR"
    with pytest.raises(WearwiseError, match=r"P3\.csv, row 6, column 'flow'"):
        read(by_machine(tmp_path, table))


def test_a_log_among_the_readings_is_refused_unless_it_is_named(tmp_path):
    save(tmp_path / "readings.csv", plant().readings)
    log = save(tmp_path / "orders.csv", plant().work_orders)
    with pytest.raises(WearwiseError, match=r"orders\.csv has other columns.*data\.events"):
        read(tmp_path)
    assert len(read(tmp_path, events=log).units) == len(plant().lives)


@pytest.mark.parametrize(("limit", "value"), [("MOST_ROWS", 1000), ("MOST_BYTES", 20_000)])
def test_a_folder_counts_as_one_table_for_the_size_limit(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(sheet, limit, value)
    with pytest.raises(WearwiseError, match="size limit"):
        read(by_machine(tmp_path, fleet().rename(columns={"unit": "machine"})))


def test_an_id_may_be_made_of_two_columns():
    table = dated(fleet())
    number = table["unit"].str[1].astype(int)
    table = table.assign(site=np.where(number % 2, "north", "south"), unit=(number + 1) // 2)
    with pytest.raises(WearwiseError, match=r"data\.unit=\[site,unit\]"):
        read(table)
    found = read(table, unit=["site", "unit"])
    assert (found.units[:2], list(found.traits)) == (
        ("north/1", "north/2"),
        ["site=north", "site=south"],
    )


@pytest.mark.parametrize("names", [("tstart", "tstop"), ("Start (h)", "End (h)"), ("from", "to")])
def test_a_spell_s_readings_hold_from_its_start_to_its_end(names):
    whole = fleet(censored=0.3)
    rows = whole[(whole["cycle"] % 10 == 0) | ~whole["unit"].duplicated(keep="last")]
    start = rows.groupby("unit")["cycle"].shift(fill_value=0)
    ended = rows["failed"] * ~rows["unit"].duplicated(keep="last")
    table = rows.assign(failed=ended, **{names[0]: start}).rename(columns={"cycle": names[1]})
    found, clean = read(table), read(whole)
    assert (found.lives.tolist(), found.failed.tolist()) == (
        clean.lives.tolist(),
        clean.failed.tolist(),
    )
    assert np.array_equal(found.readings[:20], clean.readings[[9] * 10 + [19] * 10])
    with pytest.raises(WearwiseError, match="overlaps"):
        read(table.assign(**{names[0]: (start - 3).clip(lower=0)}))
