"""How `plan` reads today's table."""

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import (
    DAY,
    SENSORS,
    dated,
    doubted,
    fleet,
    long,
    marked,
    model,
    plant,
    read,
    save,
)

from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.plant.planning.readings import read_readings

READINGS, ORDERS, MACHINES = plant().readings, plant().work_orders, plant().machines
LOGS = {"events": ORDERS, "assets": MACHINES}
TODAY = READINGS["date"].max()


@pytest.fixture(scope="module")
def spec():
    return model(read(READINGS, **LOGS))


def order(days, kind="corrective"):
    added = pd.DataFrame({"machine": ["simulated-1"], "date": TODAY + days * DAY, "type": kind})
    return LOGS | {"events": pd.concat([ORDERS, added])}


def test_each_machine_has_one_unit_which_is_its_running_life(tmp_path, spec):
    table = read_readings(READINGS, spec, LOGS | {"events": save(tmp_path / "log.csv", ORDERS)})
    running = plant().lives.groupby("machine").last()
    assert table.fleet.units == tuple(running.index)
    assert table.last_cycle.tolist() == running["last"].tolist()
    assert (table.fleet.failed.any(), table.doubts, table.warnings) == (False, {}, ())
    assert set(table.last_stamp) == {TODAY}
    assert table.fleet.traits["type=heavy"].tolist() == [1, 0] * 3


@pytest.mark.parametrize(
    ("days", "kind"), [(0, "corrective"), (0, "preventive"), (2, "corrective")]
)
def test_a_machine_that_was_renewed_since_its_last_reading_is_new(spec, days, kind):
    table = read_readings(READINGS, spec, order(days, kind))
    assert (table.last_cycle[0], table.fleet.lengths[0], table.fleet.failed[0]) == (0, 1, False)
    assert np.isnan(table.fleet.readings[0]).all()
    assert (table.last_stamp[0], table.newest) == (TODAY + days * DAY, TODAY)
    assert doubted(table, "renewed since") == ["simulated-1"]


def test_events_far_ahead_of_the_readings_have_not_happened(spec):
    table = read_readings(READINGS, spec, order(30, "preventive"))
    assert table.last_cycle.tolist() == read_readings(READINGS, spec, LOGS).last_cycle.tolist()
    assert doubted(table, "later event") == ["simulated-1"]


def test_a_machine_that_never_ran_again_after_its_failure_is_failed(spec):
    ended = (READINGS["machine"] == "simulated-1") & (READINGS["date"] > TODAY - 12 * DAY)
    table = read_readings(READINGS[~ended], spec, order(-12))
    assert table.fleet.failed.tolist() == [True] + [False] * 5


def test_a_missing_log_or_list_of_machines_is_not_passed_over(spec):
    table = read_readings(READINGS, spec, {})
    assert [
        "--data events=FILE" in table.warnings[0],
        "--data assets=FILE" in table.warnings[1],
    ] == [True] * 2
    assert (len(table.fleet.ageless), table.fleet.traits) == (6, {})


def test_the_days_of_a_repair_are_left_out_of_a_running_life_as_they_were_in_training():
    repair = pd.Series(marked(plant())).shift(1, fill_value=False).rolling(3, 1).max() == 1
    table = READINGS.assign(flow=READINGS["flow"].mask(repair, 0))
    spec = model(read(table, failure_at="stop", **LOGS))
    found, plain = (read_readings(each, spec, LOGS) for each in (table, READINGS))
    assert found.fleet.readings.min() > 0
    assert set(plain.last_cycle - found.last_cycle) == {0, 3}


def test_a_log_may_be_empty(tmp_path, spec):
    table = read_readings(READINGS, spec, LOGS | {"events": save(tmp_path / "a.csv", ORDERS[:0])})
    assert (len(table.fleet.units), table.warnings) == (6, ())


def test_marks_cut_today_s_table_as_they_cut_the_training_one():
    table = READINGS.assign(failure=marked(plant()).astype(int))
    spec = model(read(table))
    expected = read_readings(READINGS, spec, {"events": ORDERS.query("type == 'corrective'")})
    assert read_readings(table, spec, {}).last_cycle.tolist() == expected.last_cycle.tolist()
    assert "column of failures" in read_readings(READINGS, spec, {}).warnings[0]


def test_a_category_that_training_never_saw_gets_a_note(spec):
    listed = MACHINES.assign(type=["Heavy", "new", None, "light", "heavy", "light"])
    table = read_readings(READINGS, spec, LOGS | {"assets": listed})
    assert doubted(table, "type 'new' was never seen") == ["simulated-2"]
    assert np.array_equal(table.fleet.traits["type=heavy"][:3], [1, 0, np.nan], equal_nan=True)


def test_settings_of_words_keep_their_training_columns():
    table = fleet().assign(mode=lambda t: np.where(t["cycle"] % 3, "full", "idle"))
    today = table.assign(mode=np.where(table["unit"] == "P2", "turbo", "idle"))
    found = read_readings(today, model(read(table, settings="mode")), {})
    assert found.fleet.setting_names == ("mode=full", "mode=idle")
    assert doubted(found, "mode that training never saw") == ["P2"]


@pytest.mark.parametrize("layout", [None, Layout()], ids=["as trained", "without a layout"])
def test_frozen_readings_get_a_note_and_counters_at_rest_do_not(layout):
    table = fleet().assign(errors=lambda t: (t["cycle"] > 150).astype(int))
    today = table.query("cycle <= 100").copy()
    today.loc[(today["unit"] == "P2") & (today["cycle"] > 85), SENSORS] = [70, 115, 3]
    today.loc[(today["unit"] == "P3") & (today["cycle"] > 85), "flow"] = 115
    found = read_readings(today, model(read(table), layout), {})
    assert doubted(found, "its readings have stopped changing") == ["P2"]
    assert doubted(found, "flow has stopped changing") == ["P3"]
    assert len(found.doubts) == 2


def test_the_shape_and_the_order_of_day_and_month_are_remembered(tmp_path):
    def written(table):
        rows = long(dated(table, "2025-01-01", spelling="%d/%m/%Y"), ["unit", "date", "failed"])
        return rows.rename(columns={"tag": "what"})

    for unit, rows in written(fleet()).groupby("unit"):
        save(tmp_path / "all" / f"{unit}.csv", rows.drop(columns="unit"))
    spec = model(read(tmp_path / "all", tag="what"))
    today = written(fleet().query("unit == 'P1' and cycle <= 9")).drop(columns=["unit", "failed"])
    table = read_readings(save(tmp_path / "P9.csv", today), spec, {})
    assert (table.fleet.units, table.last_cycle.tolist()) == (("P9",), [9])
    assert table.last_stamp[0] == pd.Timestamp("2025-01-09")


def test_a_model_without_a_shape_keeps_the_last_reading_of_a_step():
    table = dated(fleet(), every=DAY / 4)
    trained = read(table, step="1d")
    old, new = (
        read_readings(table, model(trained, each), {}).fleet for each in (Layout(step="1d"), None)
    )
    assert old.readings[0, 1] == np.float32(table["flow"][1])
    assert new.readings[0, 1] == pytest.approx(table["flow"][:4].mean())


def test_an_error_says_how_plan_takes_its_key(spec):
    with pytest.raises(WearwiseError, match="--data unit=VALUE") as error:
        read_readings(READINGS.rename(columns={"machine": "thing"}), spec, {})
    assert error.value.key == "data.unit"
