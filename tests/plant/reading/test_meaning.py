"""Readings that change their meaning are converted where the file says how, and else are named."""

import itertools

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import (
    DAY,
    SENSORS,
    doubted,
    fleet,
    left,
    long,
    model,
    plant,
    read,
    said,
    same,
    save,
    warnings_of,
)

import wearwise
from wearwise.errors import WearwiseError
from wearwise.plant.planning.readings import read_readings
from wearwise.plant.planning.standstill import STANDS_STILL, as_last_running
from wearwise.plant.reading.shapes.known_units import conversion

READINGS, LOG = plant().readings, {"events": plant().work_orders}
CLEAN = read(READINGS, **LOG)
LATER = READINGS["date"] >= "2024-10-10"
LONG = long(READINGS, ["machine", "date"])


def close(found, expected=CLEAN):
    return found.sensor_names == expected.sensor_names and np.allclose(
        found.readings, expected.readings, rtol=1e-4
    )


def with_units(usual, later, factor, offset=0, since="2024-10-10", header="uom"):
    changed = (LONG["tag"] == "flow") & (LONG["date"] >= since)
    units = np.select([changed, LONG["tag"] == "flow"], [later, usual], LONG["tag"].str[0] + "x")
    return LONG.assign(
        value=LONG["value"].mask(changed, LONG["value"] * factor + offset), **{header: units}
    )


@pytest.mark.parametrize(
    "change",
    [
        ("mm/s RMS", "ips rms", 1 / 25.4),
        ("Deg C", "°F", 1.8, 32),
        ("m³/h", "GPM", 4.402868),
        ("barg", "psig", 14.50377),
        ("rpm", "Hz", 1 / 60),
        ("m/s2", "g", 1 / 9.80665),
    ],
    ids=lambda change: change[1],
)
def test_a_stated_change_of_unit_is_converted(change):
    found = read(with_units(*change, header="Unit" if change[1] == "Hz" else "uom"), **LOG)
    assert (close(found), warnings_of(found)) == (True, [])


@pytest.mark.parametrize("units", [("mm/s", "g"), ("barg", "psia"), ("mm/s", "9**9**9")])
def test_units_that_do_not_convert_are_refused(units):
    with pytest.raises(WearwiseError, match=r"cannot be converted.*data\.ignore=\[flow\]"):
        read(with_units(*units, 1), **LOG)


def test_a_plan_reads_in_the_unit_of_training():
    spec = model(read(with_units("bar", "bar", 1), **LOG))
    found, plain = (
        read_readings(t, spec, LOG) for t in (with_units("", "kPa", 100, since="2000"), LONG)
    )
    assert close(found.fleet, plain.fleet)


@pytest.mark.parametrize("place", ["header", "row", "column"])
def test_a_later_file_may_state_another_unit(tmp_path, place):
    for name, rows, unit, factor in (("a", ~LATER, "bar", 1), ("b", LATER, "kPa", 100)):
        table = READINGS[rows].assign(flow=READINGS["flow"] * factor).astype({"date": str})
        if place == "header":
            table = table.rename(columns={"flow": f"flow [{unit}]"})
        elif place == "row":
            table = pd.concat([pd.DataFrame({"flow": [unit]}), table])[list(table)]
        save(tmp_path / f"{name}.csv", table.assign(flow_unit=unit) if place == "column" else table)
    assert np.allclose(read(tmp_path, **LOG).readings, CLEAN.readings, rtol=1e-4)


SHIFTS = {
    "the fleet's unit": (LATER, lambda flow: flow / 60),
    "the fleet's level": (LATER, lambda flow: flow + 6),
    "one machine's level": (LATER & (READINGS["machine"] == "simulated-4"), lambda flow: flow + 12),
}


@pytest.mark.parametrize("form", SHIFTS)
def test_an_unstated_step_is_named_in_training_and_in_a_plan(form):
    rows, change = SHIFTS[form]
    table = READINGS.assign(flow=READINGS["flow"].mask(rows, change))
    (warning,) = warnings_of(read(table, **LOG))
    hit = sorted(set(table["machine"][rows]))
    whose = "the whole fleet" if hit[1:] else "'simulated-4'"
    assert all(word in warning for word in ("'flow'", "2024-10-10", whose, "data.ignore=[flow]"))
    today = read_readings(table, model(CLEAN), LOG)
    assert doubted(today, "flow steps on 2024-10-10") == hit
    assert f"Warning: {today.warnings[0]}" == warning


def test_a_sensor_that_was_changed_at_a_repair_is_named():
    truth = plant(20)
    order = truth.work_orders.drop_duplicates("machine", keep="last").iloc[0]
    rows = (truth.readings["machine"] == order["machine"]) & (
        truth.readings["date"] > order["date"]
    )
    found = read(
        truth.readings.assign(flow=truth.readings["flow"] + 30 * rows),
        events=truth.work_orders,
        assets=truth.machines,
    )
    assert said(
        found, "Warning", "'flow' steps up", f"{order['date'] + DAY:%Y-%m-%d}", order["machine"]
    )


def test_spikes_loads_and_cells_that_recover_after_a_rest_raise_no_doubt():
    table, rng = fleet(20), np.random.default_rng(0)
    rests = pd.Series(rng.random(len(table)) < 0.03) * rng.uniform(0.02, 0.1, len(table))
    used = table["cycle"] / (table["cycle"] + left(table))
    capacity = 2 - 0.6 * used + rests.ewm(alpha=0.1).sum() + rng.normal(0, 0.003, len(table))
    cells = table[["unit", "cycle", "failed"]].assign(capacity=capacity, minutes=30 * capacity)
    load = rng.integers(0, 2, len(table) // 20 + 1).repeat(20)[: len(table)]
    busy = table.assign(
        flow=table["flow"] + 30 * load, vibration=table["vibration"] + 3 * (table.index % 97 == 0)
    )
    assert warnings_of(read(cells)) + warnings_of(read(busy)) == []


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("quality", 192, 24),
        ("StatusCode", 0, 0x80320000),
        ("Quality", "Good", "Bad_Timeout"),
        ("Validity", 1, 0),
    ],
)
def test_a_reading_of_bad_quality_is_missing(header, good, bad):
    wrong = LONG.index % 50 == 7
    marked = LONG.assign(value=LONG["value"].mask(wrong, 0), **{header: np.where(wrong, bad, good)})
    assert same(read(marked, **LOG), read(LONG.assign(value=LONG["value"].mask(wrong)), **LOG))


def test_quality_may_stand_beside_each_sensor_and_unknown_codes_are_named():
    wrong = READINGS.index % 50 == 7
    beside = READINGS.assign(flow=READINGS["flow"] * ~wrong, flow_quality=np.where(wrong, 8, 216))
    assert same(
        read(beside, **LOG), read(READINGS.assign(flow=READINGS["flow"].mask(wrong)), **LOG)
    )
    assert said(
        read(LONG.assign(quality=LONG.index % 2 + 3), **LOG), "Warning", "'quality'", "'3' (3,600)"
    )


def test_a_reading_beyond_a_limit_is_a_reading():
    iron = np.resize(["<0,5", "1,5", "< 1", ">20"], len(READINGS))
    found = read(READINGS.assign(iron=iron), **LOG)
    assert found.readings[:4, found.sensor_names.index("iron")].tolist() == [0.25, 1.5, 0.5, 20]


def test_a_sensor_whose_name_only_sounds_like_the_answer_is_a_sensor():
    names = dict(zip(SENSORS, ["voltage_left", "leakageRemaining", "remaining_agent"], strict=True))
    found = read(READINGS.rename(columns=names).assign(age_left=1.0), **LOG)
    assert (set(found.sensor_names), warnings_of(found)) == (set(names.values()), [])


def test_a_machine_that_stands_still_is_planned_as_when_it_last_ran():
    stopped = (READINGS["machine"] == "simulated-3") & (
        READINGS["date"] > READINGS["date"].max() - 4 * DAY
    )
    table = READINGS.copy()
    table.loc[stopped, SENSORS] = [21, 0, 0.05]
    today = read_readings(table, model(CLEAN), LOG)

    def by(sensor):
        column = today.fleet.sensor_names.index(sensor)
        return lambda each: each.fleet.readings[each.fleet.last_rows, column]

    planned = as_last_running(today, lambda each: -by("vibration")(each))
    assert (today.fleet.lengths - planned.fleet.lengths).tolist() == [0, 0, 4, 0, 0, 0]
    assert doubted(planned, STANDS_STILL) == ["simulated-3"]
    assert planned.last_cycle.tolist() == today.last_cycle.tolist()
    # Where the last rows make it more urgent, they may be a breakdown, and stay.
    assert same(as_last_running(today, by("flow")).fleet, today.fleet)


def test_a_worn_machine_stays_due_in_the_plan_while_it_stands_still(trained):
    run, table = trained
    sensors, worn = list(table)[3:], table[table["unit"] == "pump-1"].drop(columns="failed")[:-2]
    resting = worn.tail(6).assign(cycle=lambda rows: rows["cycle"] + 6, **dict.fromkeys(sensors, 0))
    before = wearwise.plan(run, worn)
    with pytest.warns(UserWarning, match="check the notes"):
        after = wearwise.plan(run, pd.concat([worn, resting]))
    assert (after["due"][0], STANDS_STILL in after["note"][0]) == (True, True)
    assert after["slot"][0] <= before["slot"][0]


@pytest.mark.parametrize(
    "units", ["m3/h Nm3/h", "A MA", "mV MV", "MPa mPa", "kg/h MT/h", "m3/h bbl/d", "dBW dBm"]
)
def test_a_header_s_change_to_an_unlisted_unit_is_refused_with_both(tmp_path, units):
    first, second = units.split()
    in_two_files(tmp_path, f"flow [{first}]", f"flow [{second}]")
    with pytest.raises(WearwiseError, match=f"'{second}'.*'{first}'"):
        read(tmp_path, **LOG)


def in_two_files(folder, first, second, factor=1):
    save(folder / "a.csv", READINGS[~LATER].rename(columns={"flow": first}))
    later = READINGS[LATER].assign(flow=READINGS["flow"] * factor)
    save(folder / "b.csv", later.rename(columns={"flow": second}))


@pytest.mark.parametrize("name", ["delta_T", "TempRise", "ΔT", "dT"])
def test_a_difference_of_temperatures_gets_no_offset(tmp_path, name):
    in_two_files(tmp_path, f"{name} [°C]", f"{name} [°F]", 1.8)
    found = read(tmp_path, **LOG)
    own = found.readings[:, found.sensor_names.index(f"{name} [°C]")]
    assert np.allclose(own, CLEAN.readings[:, CLEAN.sensor_names.index("flow")], rtol=1e-4)
    assert said(found, "to °C: times 0.555556.")


# Each line is one amount in every listed unit of its quantity, from the units' definitions.
@pytest.mark.parametrize(
    "amounts",
    [
        "100 °C, 212 °F, 373.15 K",
        "101325 Pa, 1013.25 mbar, 101.325 kPa, 0.101325 MPa, 1.01325 bar, 1 atm",
        "1 atm, 14.69595 psi, 760 mmHg",
        "0.0254 m, 2.54 cm, 25.4 mm, 25400 µm, 1 in, 1000 mils",
        "0.0254 m/s, 2.54 cm/s, 25.4 mm/s, 1 ips",
        "9.80665 m/s², 9806.65 mm/s^2, 1 g",
        "50 Hz, 50 rps, 0.05 kHz, 3000 rpm, 314.1593 rad/s",
        "0.001 m3/s, 0.06 m3/min, 3.6 m³/h, 1 L/s, 60 lpm, 3600 l/h, 15.85032 gpm, 2.11888 cfm",
        "1 kg/s, 60 kg/min, 3600 kg/h, 7936.641 lb/h",
        "2 A, 2000 mA, 0.002 kA",
        "2 V, 2000 mV, 0.002 kV",
        "2000 W, 2 kW, 0.002 MW, 2000000 mW",
        "2000 Wh, 2 kWh, 0.002 MWh",
        "1000 N, 1 kN, 224.8089 lbf",
        "1000 Nm, 1 kN·m",
        "3600000 ms, 3600 s, 60 min, 1 h",
    ],
)
def test_every_listed_unit_has_its_right_size(amounts):
    pairs = [amount.split() for amount in amounts.split(", ")]
    for (value, unit), (expected, target) in itertools.product(pairs, pairs):
        factor, offset = conversion(unit, target)
        assert float(value) * factor + offset == pytest.approx(float(expected), rel=1e-6)
