"""Tags that name no machine, and tags that each have their own times."""

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import SENSORS, plant, read, said, same, save

from wearwise.errors import WearwiseError

READINGS, LOG = plant().readings, plant().work_orders
MACHINES = READINGS["machine"].unique()
TAGS = pd.DataFrame(
    [(f"{s[0].upper()}T-{n:02}.PV", m, s) for n, m in enumerate(MACHINES, 1) for s in SENSORS],
    columns=["tag", "machine", "sensor"],
)
TALL = READINGS.melt(["machine", "date"], var_name="sensor").merge(TAGS)
LONG = TALL[["date", "tag", "value"]]
WIDE = LONG.pivot(index="date", columns="tag", values="value").reset_index()


@pytest.fixture(scope="module")
def clean():
    return read(READINGS, events=LOG)


@pytest.mark.parametrize("table", [WIDE, LONG])
@pytest.mark.parametrize("headers", [TAGS.columns, ["PI Point", "Asset ID", "Measurement"]])
def test_a_table_of_tags_says_whose_each_is(clean, table, headers):
    assert same(read(table, events=LOG, tags=TAGS.set_axis(headers, axis=1)), clean)


@pytest.mark.parametrize("table", [WIDE, LONG])
def test_without_it_the_error_offers_it(table):
    with pytest.raises(WearwiseError, match=r"data\.tags"):
        read(table, events=LOG)


@pytest.mark.parametrize("table", [WIDE, LONG])
def test_tags_without_a_row_and_rows_without_a_tag_are_named(table):
    found = read(table, events=LOG, tags=TAGS.replace("FT-01.PV", "FT-99.PV"))
    assert list(found.sensor_names) == SENSORS
    assert said(found, "Warning", "no row", "'FT-01.PV'")
    assert said(found, "no readings", "'FT-99.PV'")


@pytest.mark.parametrize("table", [WIDE, LONG])
@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        (TAGS.replace("FT-02.PV", "ft-1.pv"), "row 5.*in an earlier row"),
        (TAGS.replace(MACHINES[1], None), "row 4, column 'machine': is empty"),
        (TAGS.drop(columns="sensor"), "which column .* is the sensor"),
        (TAGS.assign(tag="x" + TAGS["tag"]), "none of the tags"),
        (TAGS.replace("flow", "vibration"), r"data\.tags"),
    ],
)
def test_a_table_of_tags_that_leaves_a_doubt_is_refused(table, tags, cause):
    with pytest.raises(WearwiseError, match=cause):
        read(table, events=LOG, tags=tags)


def test_tags_of_one_sensor_are_brought_to_one_unit(clean):
    odd = "VT-03.PV"
    wide = WIDE.assign(**{odd: WIDE[odd] / 25.4})
    tags = TAGS.assign(unit=np.where(TAGS["tag"] == odd, "in/s", "mm/s"))
    for table in (wide, wide.melt("date")):
        found = read(table, events=LOG, tags=tags)
        np.testing.assert_allclose(found.readings, clean.readings, rtol=1e-5)


def paired(time, value, names=TALL["machine"] + "/" + TALL["sensor"], order=1):
    """Each tag beside its own times. They run backwards for some, and the lengths differ."""
    parts = []
    for n, (name, rows) in enumerate(TALL.groupby(names)):
        rows = pd.concat([rows, rows[:n]])[:: 1 if n % 2 else -1].reset_index()
        headers = [each.format(tag=name, n=f".{n}" if n else "") for each in (time, value)]
        parts.append(rows[["date", "value"]].set_axis(headers, axis=1).iloc[:, ::order])
    return pd.concat(parts, axis=1)


@pytest.mark.parametrize(
    ("time", "value", "order"),
    [
        ("{tag} Time", "{tag}", 1),
        ("{tag}_timestamp", "{tag}_value", -1),
        ("Time ({tag})", "{tag}", 1),
        ("{tag} Time", "Value{n}", 1),
        ("Timestamp{n}", "{tag}", 1),
        ("Time", "{tag}", 1),
        ("Time", "{tag}", -1),
        ("", "{tag}", 1),
        ("{tag}", "Value", 1),
    ],
)
def test_each_tag_is_read_by_its_own_times(clean, tmp_path, time, value, order):
    file = save(tmp_path / "trend.csv", paired(time, value, order=order))
    assert same(read(file, events=LOG), clean)


def test_own_times_go_with_a_table_of_tags_and_two_rows_of_headers(clean, tmp_path):
    table = paired("Timestamp", "Value", TALL["tag"])
    above = ",,".join(sorted(TAGS["tag"])) + ",\n"
    (tmp_path / "trend.csv").write_text(above + table.to_csv(index=False))
    assert same(read(tmp_path / "trend.csv", events=LOG, tags=TAGS), clean)


@pytest.mark.parametrize("own", ["{} ", ""])
def test_a_tag_may_have_a_day_a_time_of_day_and_a_quality(clean, tmp_path, own):
    parts = []
    for n, (tag, rows) in enumerate(TALL.groupby("tag")):
        rows = pd.concat([rows.assign(q="Good"), rows[:n].assign(value=0, q="Bad")])[::-1]
        rows = rows.assign(time="00:00").reset_index()[["date", "time", "value", "q"]]
        day, time, quality = (own.format(tag) + word for word in ("Date", "Time", "Quality"))
        parts.append(rows.set_axis([day, time, tag, quality], axis=1))
    file = save(tmp_path / "trend.csv", pd.concat(parts, axis=1))
    assert same(read(file, events=LOG, tags=TAGS), clean)


def test_further_dates_beside_one_clock_are_no_tags_own_times(clean):
    table = READINGS.assign(flow_time=READINGS["date"], vibration_time=READINGS["date"])
    assert same(read(table, events=LOG), clean)
