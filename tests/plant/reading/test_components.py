"""Several components of a machine, from one reading of its files."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import DAY, model, plant, read, said, same, save

from wearwise.cli.main import run
from wearwise.errors import WearwiseError
from wearwise.plant.planning.readings import read_for, read_readings
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.training import read_training_fleets

READINGS, ORDERS = plant().readings, plant().work_orders
BEARINGS = ORDERS.assign(component=np.resize(["bearing", "bearing", " Bear ing"], len(ORDERS)))
SEALS = ORDERS.assign(component="seal", date=ORDERS["date"] - 20 * DAY)
LOG = pd.concat([BEARINGS, SEALS], ignore_index=True)


def fleets(log, component):
    return read_training_fleets(READINGS, TableOptions(component=component), {"events": log})


@pytest.mark.parametrize("component", ["all", ["bearing", "seal"]])
def test_each_component_gets_the_fleet_that_it_would_get_alone(component):
    found = fleets(LOG, component)
    assert list(found) == ["bearing", "seal"]
    assert same(found["bearing"], read(READINGS, events=ORDERS))
    assert same(found["seal"], read(READINGS, events=LOG, component="seal"))
    assert found["seal"].layout.component == "seal"
    # The bearing's repairs move the readings, and the log explains that.
    assert not said(found["seal"], "jump back to new")


def test_an_order_for_the_whole_machine_renews_all_and_one_for_none_is_named():
    added = pd.DataFrame(
        {"machine": "simulated-1", "date": pd.to_datetime(["2024-02-01", "2024-02-20"])}
    )
    added = added.assign(type="corrective", component=["Whole machine", None])
    before, after = fleets(LOG, "all"), fleets(pd.concat([LOG, added]), "all")
    for part, fleet in after.items():
        assert len(fleet.units) == len(before[part].units) + 1
        assert fleet.failed.sum() == before[part].failed.sum()
        assert said(fleet, "Warning", "1 rows", "name no component", "2024-02-20")


def test_a_component_that_never_failed_stops_no_other():
    old = BEARINGS[:1].assign(component="shaft", date=pd.Timestamp("2023-12-01"))
    found = fleets(pd.concat([LOG, old]), "all")
    assert [fleet.failed.sum() for fleet in found.values()] == [9, 9, 0]


@pytest.mark.parametrize(
    ("log", "component", "cause"),
    [(LOG, ["seal", "shaft"], "'shaft'.*'bearing', 'seal'"), (ORDERS, "all", "no column of comp")],
)
def test_a_component_that_the_log_does_not_name_is_refused(log, component, cause):
    with pytest.raises(WearwiseError, match=cause):
        fleets(log, component)


def test_a_plan_and_a_review_read_each_component_as_it_was_trained():
    trained = fleets(LOG, "all")
    specs = {part: model(fleet) for part, fleet in trained.items()}
    models = {part: SimpleNamespace(spec=spec) for part, spec in specs.items()}
    today = read_for(models, READINGS, {"events": LOG})
    for part, spec in specs.items():
        alone = read_readings(READINGS, spec, {"events": LOG})
        assert same(today[part].fleet, alone.fleet)
    assert today["bearing"].last_cycle.tolist() != today["seal"].last_cycle.tolist()
    every = read_for(models, READINGS, {"events": LOG}, current_only=False)["bearing"].fleet
    assert same(every, trained["bearing"])
    second = ORDERS.query("machine == 'simulated-1'")["date"].iloc[0] + DAY
    assert every.select([0, 1]).first_time.tolist() == [READINGS["date"].min(), second]


def test_check_explains_each_component(tmp_path, capsys):
    events = f"events={save(tmp_path / 'log.csv', LOG)}"
    words = ["--data", events, "--data", "component=all", "--output", str(tmp_path / "tidy.csv")]
    assert run(["check", str(save(tmp_path / "a.csv", READINGS)), *words]) == 0
    assert "\nseal:\n" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "tidy.csv")["component"].value_counts().tolist() == [2400] * 2
