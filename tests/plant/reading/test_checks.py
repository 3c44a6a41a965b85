import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import (
    DAY,
    SENSORS,
    dated,
    fleet,
    left,
    marked,
    plant,
    read,
    said,
    same,
    warnings_of,
)

from wearwise.datasets.cmapss import read_cmapss
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.errors import WearwiseError


def number(table):
    return table["unit"].str[1:].astype(int)


def life(table):
    return table["cycle"] + left(table)


@pytest.mark.parametrize("seed", range(3))
def test_clean_tables_raise_no_alarm(seed):
    table = to_frame(simulate(30, seed, censored=0.3))
    truth = plant(10, seed)
    fleets = read(table), read(dated(table)), read(truth.readings, events=truth.work_orders)
    assert [warnings_of(found) for found in fleets] == [[]] * 3


def test_nasa_s_engines_raise_no_alarm(cmapss):
    table = to_frame(read_cmapss(cmapss, "FD001", "train"))
    assert warnings_of(read(dated(table))) == []


def test_counters_that_rest_at_zero_and_then_leap_raise_no_alarm():
    table = fleet(20, 0.5)
    errors = (left(table) < number(table)) * table["failed"] * 10.0 ** (number(table) % 5)
    assert warnings_of(read(table[["unit", "cycle", "failed"]].assign(errors=errors))) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_an_index_that_rests_at_the_end_of_its_scale_raises_no_alarm(sign):
    table = fleet(60)
    used = table["cycle"] / life(table)
    worn = (30 * used**3 + np.random.default_rng(0).normal(-3, 4, len(table))).clip(0).round(1)
    marks = table[["unit", "cycle"]].assign(failed=1 * (left(table) == 0))
    index = marks.assign(health=50 + sign * (50 - worn))
    one_machine = index.assign(
        unit=number(table) // 6, cycle=lambda t: t.groupby("unit").cumcount()
    )
    assert warnings_of(read(one_machine)) == []


def test_a_setting_that_often_changes_makes_no_steps_in_a_clean_sensor():
    table = fleet(60)
    load = np.random.default_rng(0).choice([0, 1], len(table), p=[0.65, 0.35])
    assert warnings_of(read(table.assign(load=load), settings=["load"])) == []


DEAD = {
    "stands still": lambda last, noise: [20 + noise, 0, 0],
    "cools down": lambda last, noise: [20 + noise, 60 + noise, last["vibration"] + noise],
    "is not read": lambda last, noise: [np.nan] * 3,
    "repeats its last reading": lambda last, noise: last[SENSORS].tolist(),
}


@pytest.mark.parametrize("form", DEAD)
@pytest.mark.parametrize("units", [1, 8])
def test_rows_after_the_failure_are_named_and_can_be_left_out(form, units):
    rng, whole = np.random.default_rng(0), fleet()
    dead = [
        [last["unit"], last["cycle"] + n, 1, *DEAD[form](last, rng.normal(0, 0.3))]
        for _, last in whole.groupby("unit").tail(1)[:units].iterrows()
        for n in range(1, 11)
    ]
    table = pd.concat([whole, pd.DataFrame(dead, columns=whole.columns)])
    (warning,) = warnings_of(read(table))
    assert f"the last 10 of 'P1', from the DataFrame, row {len(whole) + 1}" in warning
    assert "data.failure_at=stop" in warning
    assert same(read(table, failure_at="stop"), read(whole))


@pytest.mark.parametrize("form", DEAD)
def test_rows_of_a_dead_machine_after_its_mark_are_no_life(form):
    rng, whole = np.random.default_rng(0), fleet()
    dead = [
        [last["unit"], last["cycle"] + n, 0, *DEAD[form](last, rng.normal(0, 0.3))]
        for _, last in whole.groupby("unit").tail(1).iterrows()
        for n in range(1, 11)
    ]
    marks = whole.assign(failed=1 * (left(whole) == 0))
    table = pd.concat([marks, pd.DataFrame(dead, columns=whole.columns)])
    assert said(read(table), "Warning", "the first 10 of 'P1#2'", "data.failure_at=stop")
    assert np.array_equal(read(table, failure_at="stop").readings, read(whole).readings)


def test_an_installation_from_long_before_the_log_gives_no_age():
    truth = plant(10)
    listed = truth.machines.assign(installed="2010-05-01")
    found = read(truth.readings, events=truth.work_orders, assets=listed)
    assert (len(found.ageless), said(found, "Warning", "reach back", "data.renewals")) == (10, True)


def test_an_outcome_that_means_the_opposite_is_doubted():
    table = fleet(20, 0.5)
    assert said(
        read(table.assign(failed=1 - table["failed"])), "Warning", "opposite", "data.censored"
    )


def test_running_units_that_are_marked_as_failed_at_the_export_s_end_are_doubted():
    table = fleet(20)
    today = table.assign(cycle=table["cycle"] + np.where(number(table) > 12, 300, 0))
    table = dated(today[today["cycle"] <= 400]).assign(failed=1)
    assert said(read(table), "Warning", "8 units", "last date", "data.failed")


def test_a_repair_that_the_log_lacks_or_misdates_is_found_in_the_readings():
    truth = plant()
    orders = truth.work_orders
    lacking = orders.drop(orders.index[orders["type"] == "corrective"][0])
    for log in (lacking, orders.assign(date=orders["date"] + 25 * DAY)):
        assert said(read(truth.readings, events=log), "Warning", "jump back to new", "data.events")


def test_routine_work_that_is_logged_as_preventive_is_doubted():
    truth = plant(20)
    routine = truth.readings[["machine", "date"]][::60].assign(type="preventive")
    found = read(truth.readings, events=pd.concat([truth.work_orders, routine]))
    assert said(found, "Warning", "still worn after planned work", "data.renewal_words")


def test_marks_that_the_log_lacks_are_doubted():
    truth = plant()
    table = truth.readings.assign(failed=marked(truth))
    assert not warnings_of(read(table, events=truth.work_orders))
    assert said(read(table, events=truth.work_orders[3:]), "Warning", "'failed' marks", "lacks")


WITNESSES = {
    "status": lambda t: np.where(t["failed"] | (t["unit"] == "P1"), "failed", "running"),
    "censored": lambda t: (1 - t["failed"]) * (t["unit"] != "P1"),
    "RUL": lambda t: left(t) + 50 * (t["unit"] == "P2"),
    "failure cycle": lambda t: life(t).where(t["failed"] == 1) - 20 * (t["unit"] == "P2"),
}


@pytest.mark.parametrize("name", WITNESSES)
def test_an_outcome_that_another_column_contradicts_is_doubted(name):
    table = fleet().assign(failed=lambda t: 1 * (t["unit"] != "P1"))
    (warning,) = warnings_of(read(table.assign(**{name: WITNESSES[name](table)})))
    assert all(word in warning for word in (repr(name), "1 lives", "data.failed"))
    others = table["unit"] > "P2"
    assert not warnings_of(read(table.assign(**{name: WITNESSES[name](table)})[others]))


@pytest.mark.parametrize("clock", [dated, lambda table: table])
def test_records_that_were_cut_by_their_outcome_are_doubted(clock):
    table = fleet(12, 0.3)
    cut = table[(left(table) < 60) | (table["failed"] == 0)]
    assert said(read(clock(cut)), "Warning", "cut by their outcome")


def test_dated_records_that_start_in_mid_life_are_doubted():
    table = fleet(30)
    late = table[table["cycle"] > life(table) * (number(table) % 8) / 8]
    assert said(read(dated(late)), "Warning", "differ in wear", "fixed age", "data.assets")
    hours = (table["cycle"] + 50 * number(table)) * 24
    assert said(read(dated(table.assign(power_on=hours))), "Warning", "data.cycle=power_on")


HINDSIGHT = {
    "the outcome": lambda t: t["failed"] * 3,
    "about the life": lambda t: life(t) * 24 + number(t) % 5 * 20,
    "the day last seen": lambda t: np.where(t["failed"], 16000 + number(t), 17074),
    "a sensor's peak": lambda t: t.groupby("unit")["vibration"].transform("max"),
    "a sensor's mean": lambda t: t.groupby("unit")["flow"].transform("mean").round(2),
    "a word": lambda t: np.where(t["failed"], np.where(number(t) % 2, "seal", "shaft"), ""),
}


@pytest.mark.parametrize("form", HINDSIGHT)
def test_a_column_that_knows_the_future_is_no_input(form):
    table = fleet(20, 0.4)
    found = read(table.assign(x=HINDSIGHT[form](table)))
    assert same(found, read(table))
    assert said(found, "give away the answer", "'x'")


def test_a_value_that_is_known_from_the_start_stays_an_input():
    table = fleet(20, 0.4)
    start = table.groupby("unit")["flow"].transform("first")
    found = read(table.assign(rating=number(table) % 3, start_flow=start))
    assert {"rating", "start_flow"} < set(found.sensor_names)


def test_readings_that_stop_changing_in_training_are_doubted():
    table = fleet()
    table.loc[50:90, "flow"] = table.loc[50, "flow"]
    (warning,) = warnings_of(read(table))
    assert all(
        word in warning for word in ("'flow' stop changing", "'P1'", "row 51", "data.ignore")
    )


def test_a_failure_that_is_logged_twice_is_doubted():
    orders = plant().work_orders
    again = orders.query("type == 'corrective'")[:1]
    log = pd.concat([orders, again.assign(date=again["date"] + 3 * DAY)])
    assert said(read(plant().readings, events=log), "Warning", "logged twice")


def test_a_table_with_one_row_for_each_unit_is_refused_as_such():
    with pytest.raises(WearwiseError, match="a single row, where a history"):
        read(fleet().groupby("unit").tail(1).drop(columns="failed"))
