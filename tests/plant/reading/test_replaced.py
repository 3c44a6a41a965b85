"""A life that was replaced as planned is not one whose record merely stops."""

import numpy as np
import pytest
from plant.reading.exports import DAY, fleet, left, marked, plant, read, said

TABLE = fleet()
PLANNED, RUNNING = TABLE["unit"].isin(["P2", "P5"]), TABLE["unit"] == "P7"
FAILED = (~PLANNED & ~RUNNING).astype(int)


@pytest.mark.parametrize(
    "columns",
    [
        {"failed": FAILED, "replaced": PLANNED.astype(int)},
        {"failed": FAILED * (left(TABLE) == 0), "renewed": PLANNED & (left(TABLE) == 0)},
        {"status": np.select([PLANNED, RUNNING], ["preventive", "running"], "failed")},
    ],
)
def test_a_column_tells_which_lives_were_replaced(columns):
    found = read(TABLE.drop(columns="failed").assign(**columns))
    assert (found.replaced, found.failed.sum()) == ({"P2", "P5"}, 5)
    assert found.digest() != read(TABLE.assign(failed=FAILED)).digest()


def test_a_censored_life_was_not_replaced():
    assert not read(TABLE.drop(columns="failed").assign(censored=1 - FAILED)).replaced


def test_a_meter_that_restarts_without_a_failure_was_replaced():
    table = TABLE.assign(failed=FAILED * (left(TABLE) == 0)).replace({"P3": "P2"})
    assert read(table).replaced == {"P2#1"}


def test_logs_and_marks_tell_it_unless_the_renewal_is_long_after_the_readings():
    truth = plant()
    planned = int((truth.work_orders["type"] == "preventive").sum())
    logged = read(truth.readings, events=truth.work_orders)
    marks = truth.readings.assign(failed=marked(truth), renewed=marked(truth, "preventive"))
    assert logged.was_replaced.sum() == planned
    assert read(marks).replaced == logged.replaced
    order = truth.work_orders.query("type == 'preventive'").iloc[-1]
    silent = truth.readings["date"].between(order["date"] - 40 * DAY, order["date"])
    readings = truth.readings[~(silent & (truth.readings["machine"] == order["machine"]))]
    assert read(readings, events=truth.work_orders).was_replaced.sum() == planned - 1


def test_a_plant_that_replaced_every_machine_in_time_is_read():
    found = read(TABLE.assign(failed=0, replaced=(~RUNNING).astype(int)))
    assert (found.failed.sum(), len(found.replaced)) == (0, 7)
    assert said(found, "no life failed")


def test_beside_a_log_each_column_of_outcomes_that_is_left_out_is_named():
    truth = plant()
    table = truth.readings.assign(renewed=marked(truth, "preventive"))
    table.insert(0, "failed", np.where(marked(truth), "perhaps", "hardly"))
    found = read(table, events=truth.work_orders)
    assert said(found, "the log tells the outcomes: 'failed', 'renewed'.")
