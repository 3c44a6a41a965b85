"""A machine, a component or a sensor that has a new name keeps one history."""

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import SENSORS, long, model, plant, read, said, same, save, warnings_of

from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.composer import Composer
from wearwise.plant.planning.readings import read_readings
from wearwise.plant.planning.retraining_command import _override
from wearwise.plant.reading.options import parse_pairs, validated
from wearwise.plant.reading.plant_file import load_plant_file

TRUTH = plant()
READINGS, LOG = TRUTH.readings, TRUTH.work_orders
OLD = READINGS["machine"].iloc[0]
CHANGE = READINGS["date"].min() + pd.Timedelta(days=200)
LATE = READINGS["date"] > CHANGE


def renamed(table):
    moved = (table["machine"] == OLD) & (table["date"] > CHANGE)
    return table.assign(machine=table["machine"].mask(moved, "FEEDPUMP"))


def wide(table):
    table = table.pivot(index="date", columns="machine")
    return table.set_axis([f"{machine}/{name}" for name, machine in table], axis=1).reset_index()


def tall(table):
    return long(table, ["machine", "date"])


@pytest.fixture(scope="module")
def clean():
    return read(READINGS, events=LOG)


@pytest.mark.parametrize("shape", [lambda table: table, wide, tall])
def test_a_renamed_machine_is_one_machine_in_every_shape(clean, shape):
    found = read(shape(renamed(READINGS)), events=renamed(LOG), aliases={"feed pump": OLD})
    assert same(found, clean)
    assert warnings_of(found) == warnings_of(clean)


def test_an_alias_may_be_one_part_of_an_id(clean):
    readings, log = renamed(READINGS).assign(site="north"), LOG.assign(site="north")
    found = read(readings, events=log, unit=("site", "machine"), aliases={"FEEDPUMP": OLD})
    np.testing.assert_array_equal(found.lives, clean.lives)


def test_an_alias_holds_in_the_list_of_machines_and_the_alarms():
    alarms = LOG[["machine", "date"]].assign(code="HIGH")
    listed = TRUTH.machines.replace(OLD, "FEEDPUMP")
    found = read(
        READINGS, events=LOG, assets=listed, alarms=renamed(alarms), aliases={"FEEDPUMP": OLD}
    )
    assert same(found, read(READINGS, events=LOG, assets=TRUTH.machines, alarms=alarms))


@pytest.mark.parametrize("shape", [lambda table: table, wide])
def test_a_sensor_may_change_its_name_and_its_unit_between_files(clean, tmp_path, shape):
    late = READINGS[LATE].assign(vibration=READINGS["vibration"] / 25.4)
    save(tmp_path / "2024-01.csv", shape(READINGS[~LATE].rename(columns={"vibration": "v [mm/s]"})))
    save(tmp_path / "2024-02.csv", shape(late.rename(columns={"vibration": "RMS [in/s]"})))
    found = read(tmp_path, events=LOG, aliases={"RMS": "v"})
    np.testing.assert_allclose(found.readings, clean.readings, rtol=1e-5)


def test_two_columns_or_two_tags_of_one_sensor_are_joined(clean):
    flow = READINGS["flow"]
    both = READINGS.assign(flow=flow.mask(LATE), Q=flow.where(LATE))
    tags = both.melt(["machine", "date"], var_name="tag").dropna()
    for table in (both, wide(both), tags):
        assert same(read(table, events=LOG, aliases={"Q": "flow"}), clean)


def test_a_respelt_component_is_the_same_component():
    log = LOG.assign(component=np.where(LOG["date"] > CHANGE, "Mech. seal; shaft", "seal"))
    found = read(READINGS, events=log, component="seal", aliases={"mech seal": "seal"})
    assert same(found, read(READINGS, events=LOG.assign(component="seal"), component="seal"))
    assert not said(found, "data.aliases")


def test_two_names_that_differ_at_one_time_are_refused(clean):
    twin = READINGS[READINGS["machine"] == OLD].assign(machine="B")
    assert same(read(pd.concat([READINGS, twin]), events=LOG, aliases={"B": OLD}), clean)
    machines = pd.concat([READINGS, READINGS.assign(machine=READINGS["machine"] + "b", flow=1.0)])
    machines = machines.sort_values(["date", "machine"])
    sensors = READINGS.assign(Q=1.0)
    aliases = {"Q": "flow"} | {f"{name}b": name for name in READINGS["machine"].unique()}
    tags = sensors.melt(["machine", "date"], var_name="tag")
    for table in (machines, wide(machines), tall(machines), sensors, wide(sensors), tags):
        with pytest.raises(WearwiseError, match=r"data\.aliases"):
            read(table, events=LOG, aliases=aliases)


@pytest.mark.parametrize(
    ("aliases", "cause"),
    [
        ("{C: B, B: A}", "'C' leads to 'B', which leads to 'A'"),
        ("{A: B, B: A}", "which leads to 'A'"),
        ("{X-7: A, x07: B}", "both 'A' and 'B'"),
        ("{X-7: }", "its known one"),
        ("[A, B]", "its known one"),
    ],
)
def test_aliases_that_do_not_lead_to_one_name_are_refused_with_their_line(tmp_path, aliases, cause):
    (tmp_path / "plant.yaml").write_text(f"path: a.csv\naliases: {aliases}")
    with pytest.raises(WearwiseError, match=f"line 2.*{cause}"):
        load_plant_file(tmp_path / "plant.yaml")


def test_an_alias_that_matches_nothing_is_named():
    assert said(read(READINGS, events=LOG, aliases={"X-9": OLD}), "Warning", "aliases", "'X-9'")


def test_aliases_stay_text_wherever_they_are_given(tmp_path):
    aliases = {"010": "NO", "P.1/é": "${x}"}
    override = _override("data.aliases", aliases)
    (job,) = Composer(["data=table", override], sweep=False).jobs()
    (tmp_path / "plant.yaml").write_text("path: a\naliases:\n  010: NO\n  P.1/é: ${x}", "utf-8")
    in_file = load_plant_file(tmp_path / "plant.yaml").data
    for given in ({"aliases": job.config["data"]["aliases"]}, parse_pairs([override]), in_file):
        assert validated(given).aliases == aliases


def test_messages_offer_an_alias_and_a_plan_takes_it(clean):
    assert said(read(READINGS, events=renamed(LOG)), "match no machine", "data.aliases")
    today = READINGS.rename(columns={"flow": "Q"})
    with pytest.raises(WearwiseError, match=r"aliases=\{NEW: flow\}"):
        read_readings(today, model(clean), {"events": LOG})
    table = read_readings(today, model(clean), {"events": LOG, "aliases": "{Q: flow}"})
    assert list(table.fleet.sensor_names) == SENSORS
