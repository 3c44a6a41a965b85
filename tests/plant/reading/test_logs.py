"""A log fails closed: what could change whether a row counts is understood, or is named."""

import re

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import DAY, lives_of, model, plant, read, said, same, warnings_of

from wearwise.errors import WearwiseError
from wearwise.plant.planning.readings import read_readings

READINGS, ORDERS, MACHINES = plant().readings, plant().work_orders, plant().machines
FAILED = ORDERS["type"] == "corrective"
# Orders that end no life.
OTHERS = ORDERS.assign(date=ORDERS["date"] - 30 * DAY, order=ORDERS["order"] + 100)
CLEAN = read(READINGS, events=ORDERS, assets=MACHINES)


def mixed(name, real, other, **more):
    return pd.concat([ORDERS.assign(**{name: real}), OTHERS.assign(**{name: other}, **more)])


def logged(log, readings=READINGS, **options):
    return read(readings, events=log, assets=MACHINES, **options)


def offered(text, key):
    """The value that a message offers for a key."""
    return {key: re.search(rf"data\.{key}=(\{{.*?\]\}}|\w+)", text)[1]}


UNDERSTOOD = {
    "codes": lambda: mixed("STATUS", "COMP", np.resize(["WMATL", "INPRG", "CAN"], len(OTHERS))),
    "words under any header": lambda: mixed("phase", "Completed", "In Progress"),
    "a flag of deletion": lambda: mixed("deleted", "", "X"),
    "a flag of completion": lambda: mixed("done", "yes", "no"),
    "no date of completion": lambda: pd.concat(
        [ORDERS.assign(completed=ORDERS["date"]), OTHERS[:4]]
    ),
    "who and how much": lambda: ORDERS.assign(
        technician=np.resize(["Ann", "Bo"], len(ORDERS)), priority=ORDERS.index % 3, cost=7.5
    ),
}


@pytest.mark.parametrize("form", UNDERSTOOD)
def test_a_column_that_the_file_settles_needs_no_key(form):
    found = logged(UNDERSTOOD[form]())
    assert (same(found, CLEAN), warnings_of(found)) == (True, [])


def test_a_log_of_unknown_statuses_is_refused_with_the_line_that_settles_it():
    log = pd.concat(
        [ORDERS.assign(**{"Sys. status": "ZU 9"}), OTHERS[:3].assign(**{"Sys. status": "ZU"})]
    )
    with pytest.raises(WearwiseError, match=r"'Sys\. status'.*'ZU 9' \(14\), 'ZU' \(3\)") as error:
        logged(log)
    found = logged(log, **offered(str(error.value), "done_when"))
    assert (same(found, CLEAN), warnings_of(found)) == (True, [])


@pytest.mark.parametrize("status", ["Closed, no work", "Parked", ""])
def test_an_unknown_status_never_means_done(status):
    found = logged(mixed("status", "Closed", status))
    assert same(found, CLEAN)
    assert said(found, "Warning", "(14)", "data.done_when={status:[Closed]}")


def test_an_unexplained_code_is_named_until_a_key_settles_it_and_a_plan_keeps_the_answer():
    log = mixed("Schadensbild", np.where(FAILED, "010", ""), "Lack", type="corrective")
    assert said(logged(log), "Warning", "'Lack' (14), '010' (9)", "Schadensbild:[010,Lack]")
    found = logged(log, failure_when="{type:[corrective],schadensbild:[10]}")
    assert (same(found, CLEAN), warnings_of(found)) == (True, [])
    today = read_readings(READINGS, model(found), {"events": log, "assets": MACHINES})
    assert today.last_cycle.tolist() == plant().lives.groupby("machine")["last"].last().tolist()
    ignoring = model(logged(log, ignore="Schadensbild"))
    assert read_readings(READINGS, ignoring, {"events": log, "assets": MACHINES}).warnings == ()


def test_a_row_that_is_not_flagged_as_a_failure_is_no_renewal_until_a_key_says_so():
    flagged = ORDERS.drop(columns="type").assign(Breakdown=np.where(FAILED, "X", ""))
    found = logged(flagged)
    (warning,) = warnings_of(found)
    assert (found.failed.sum(), len(found.replaced)) == (FAILED.sum(), 0)
    assert not warnings_of(logged(flagged[FAILED], **offered(warning, "failure_when")))
    assert same(logged(flagged, **offered(warning, "renewal_when")), CLEAN)
    counted = ORDERS.drop(columns="type").assign(failed=FAILED.astype(int))
    assert lives_of(logged(counted)) == lives_of(CLEAN)
    assert not warnings_of(logged(counted, failed="failed"))


@pytest.mark.parametrize("kind", ["Emergency stop test", "Planned painting", "no failure"])
def test_one_known_word_does_not_settle_a_longer_value(kind):
    log = pd.concat([ORDERS, OTHERS.assign(type=kind)])
    with pytest.raises(WearwiseError, match=rf"'{kind}' \(14\).*failure_words=\[corrective\]"):
        logged(log)
    assert same(logged(log, failure_words="corrective"), CLEAN)


def test_orders_of_another_site_are_left_out_if_the_readings_name_theirs_and_else_named():
    log = mixed("Plant", "North", "South")
    found = logged(log, READINGS.assign(site="NORTH"))
    assert (same(found, CLEAN), warnings_of(found)) == (True, [])
    assert said(logged(log), "Warning", "'Plant'", "data.done_when={Plant:[North,South]}")
    assert same(logged(log, done_when={"Plant": "North"}), CLEAN)


def test_a_follow_up_order_is_part_of_its_event():
    again = ORDERS[FAILED].assign(date=lambda log: log["date"] + (1 + log.index % 3) * DAY)
    log = pd.concat([ORDERS, again])
    assert offered(warnings_of(logged(log))[0], "same_event") == {"same_event": "3d"}
    assert same(logged(log, same_event="3d"), CLEAN)
    with pytest.raises(WearwiseError, match=r"data\.same_event: should be a duration"):
        logged(log, same_event=3)


@pytest.mark.parametrize(
    "day", ["1970-01-01", "1899-12-30", "9999-12-31", "0000-00-00", "2004-01-01"]
)
def test_an_impossible_date_is_named_and_left_out(day):
    earlier = MACHINES.rename(columns={"installed": "date"}).assign(type="preventive")
    log = pd.concat([earlier, ORDERS], ignore_index=True)[["machine", "date", "type"]].astype(str)
    log.loc[2, "date"] = day
    found = read(READINGS, events=log)
    assert (found.ageless, found.lengths.tolist()) == ({"simulated-3#1"}, CLEAN.lengths.tolist())
    assert said(found, "Warning", day, "simulated-3")


@pytest.mark.parametrize(
    ("condition", "cause"),
    [("{colour:[red]}", "no log has the columns 'colour'"), ("type:CM", "should list values")],
)
def test_a_condition_that_fits_no_log_is_refused(condition, cause):
    with pytest.raises((WearwiseError, ValueError), match=cause):
        logged(ORDERS, failure_when=condition)


@pytest.mark.parametrize(
    "column",
    [
        {"status": ["Operating", "Decommissioned", *["Operating"] * 4]},
        {"active": [1, 0, 1, 1, 1, 1]},
        {"scrapped on": [None, "2024-12-01", "2031-01-01", None, None, None]},
    ],
)
def test_a_retired_machine_has_its_lives_and_gets_no_work(column):
    listed = MACHINES.assign(**column)
    table = READINGS.query("machine != 'simulated-2' or date < '2024-12-01'")
    found = read(table, events=ORDERS, assets=listed)
    assert same(found, logged(ORDERS, table))
    today = read_readings(table, model(found), {"events": ORDERS, "assets": listed})
    assert set(MACHINES["machine"]) - set(today.fleet.units) == {"simulated-2"}
    assert (said(today.fleet, "Retired", "'simulated-2'"), today.warnings) == (True, ())


def test_alarms_count_from_when_they_came_and_only_within_their_life():
    failures = ORDERS[FAILED]
    alarms = pd.concat(
        [
            failures[["machine"]].assign(time=failures["date"] - days * DAY, code=code)
            for days, code in ((1.5, "E7"), (2.5, "e7"), (50, "W1"))
        ]
    )
    found = logged(ORDERS, alarms=alarms)
    counts = found.readings[:, found.sensor_names.index("alarm E7")]
    ends = found.last_rows[found.failed]
    assert {tuple(counts[end - 4 : end + 2]) for end in ends} == {(0, 1, 2, 2, 2, 0)}
    assert (found.layout.alarms, warnings_of(found)) == (("alarm E7", "alarm W1"), [])

    day, given = (
        failures["date"].iloc[0] - DAY,
        {"events": ORDERS[ORDERS.index < failures.index[0]]},
    )
    today = read_readings(
        READINGS[READINGS["date"] <= day], model(found), given | {"alarms": alarms}
    )
    latest = today.fleet.readings[today.fleet.last_rows, today.fleet.sensor_names.index("alarm E7")]
    assert latest[today.fleet.units.index(failures["machine"].iloc[0])] == 2
    assert "alarms=FILE" in " ".join(read_readings(READINGS, model(found), given).warnings)
