"""One run on a plant with two calendars, and the exports that come after it."""

import re
import warnings

import pandas as pd
import pytest
import yaml
from plants import WORDS, site

import wearwise
from wearwise.cli.main import run
from wearwise.errors import WearwiseError

TRAINED, TODAY = 600, 800
WHOLE = site((70, 160), days=TODAY)
PLANT = WHOLE._replace(log=WHOLE.log.assign(part="seal"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    past, folder = PLANT.days(0, TRAINED), tmp_path_factory.mktemp("second_year") / "run"
    quick = {"logger": "none", "recipe": {"warm": {"steps": 200}, "ieo": {"steps": 2}}}
    costs, data = {"preventive": 800, "corrective": 6000}, past.data | {"component": "seal"}
    wearwise.train(
        past.readings, folder, data=data, costs=costs, inspection=7, policy="renewal", **quick
    )
    return folder


def plan(folder, export, **data):
    """The plan by machine, and its warnings but those of single units."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = wearwise.plan(folder, export.readings, data=export.data | data)
    said = [str(warning.message) for warning in caught]
    usual = ("check the notes", "falls back", "risks are rough")
    return table.set_index("unit").sort_index(), [s for s in said if not any(u in s for u in usual)]


def later(column, value, days=80):
    """The plant, with another value in the log's newest rows."""
    recent = PLANT.log["date"] > PLANT.log["date"].max() - pd.Timedelta(days=days)
    return PLANT._replace(log=PLANT.log.assign(**{column: PLANT.log[column].mask(recent, value)}))


def test_a_clean_later_export_warns_of_nothing_and_keeps_each_group_to_its_ages(folder):
    table, said = plan(folder, PLANT)
    short = table[table["group"] == "duty X"]
    assert (said, len(short), short["due"].all()) == ([], 12, True)
    assert short["due_cycle"].max() <= 72
    assert table["due_cycle"][table["due"]].max() > 120


def test_the_report_says_what_each_group_does_today(folder, capsys):
    assert run(["report", str(folder)]) == 0
    for text in (capsys.readouterr().out, (folder / "report.html").read_text()):
        assert re.search(r"You replace at about (69|70) days", text)
        assert "duty Y" in text


def test_the_machine_list_places_a_new_machine_and_moves_a_known_one(folder):
    readings, log, machines = (table.replace({"machine": {"P0": "new"}}) for table in PLANT)
    duty = machines["machine"].map({"new": "Y", "P23": "X"}).fillna(machines["duty"])
    table, _ = plan(folder, PLANT._make((readings, log, machines.assign(duty=duty))))
    assert table["group"][["new", "P23"]].tolist() == ["duty Y", "duty X"]


def test_a_machine_that_nothing_names_is_placed_by_its_own_past(folder):
    names = {"machine": {"P0": "new short", "P23": "new long"}}
    readings, log, machines = (table.replace(names) for table in PLANT)
    table, _ = plan(folder, PLANT._make((readings, log, machines.drop(columns="duty"))))
    assert table["group"][["new short", "new long", "P22"]].tolist() == ["duty X", *["duty Y"] * 2]
    assert "its group is not known" in table["note"]["new short"]


@pytest.mark.parametrize(
    ("export", "words"),
    [
        (PLANT._replace(log=PLANT.days(0, TRAINED + 60).log), "has no event from 2024-10"),
        (
            PLANT._replace(log=PLANT.log[~PLANT.log["date"].between("2024-09", "2025-01")]),
            "has no event",
        ),
        (PLANT._replace(log=PLANT.log.sort_values(["type", "date"])[:-20]), "has no planned"),
        (PLANT._replace(log=PLANT.log.sort_values("machine").head(150)), "lacks the last event"),
        (PLANT._replace(log=PLANT.log.query("type == 'M1'")), "lacks the last event"),
        (later("state", "T10"), "now holds 'T10'"),
        (later("type", "M7"), "now holds 'M7'"),
        (later("part", "gland"), "aliases: {gland: PART}"),
        (later("date", pd.NaT, days=9), "whose time cannot be read"),
    ],
    ids=[
        "cut by date",
        "a hole",
        "cut by type",
        "cut by machine",
        "filtered",
        "status",
        "type",
        "component",
        "undated",
    ],
)
def test_a_changed_log_is_named_first_blames_no_sensor_and_gets_no_verdict(folder, export, words):
    table, said = plan(folder, export)
    assert any(words in text for text in said[:2])
    assert not any("shake" in text for text in (*said, *table["note"]))
    found = wearwise.review(folder, export.readings, data=export.data)
    assert (found["verdict"], found["retrain"], found["drifted"]) == ("log_incomplete", False, [])


@pytest.mark.parametrize(("column", "value"), [("state", "Cancelled"), ("type", "Inspection")])
def test_further_rows_that_plainly_renew_nothing_are_only_counted(folder, column, value):
    more = PLANT.log.tail(3).assign(**{column: value})
    export = PLANT._replace(log=pd.concat([PLANT.log, more]))
    found = wearwise.review(folder, export.readings, data=export.data)
    assert (found["warnings"], found["verdict"]) == ([], "keep")
    assert value in found["left_out"][0]


@pytest.mark.parametrize("readings_from", [0, TRAINED - 10])
def test_a_log_of_recent_weeks_takes_earlier_events_from_the_run(folder, readings_from):
    whole = PLANT.days(0, TRAINED + 20)
    recent = whole.days(readings_from)._replace(log=whole.days(TRAINED - 10).log)
    table, said = plan(folder, recent)
    assert said == []
    pd.testing.assert_series_equal(table["cycle"], plan(folder, whole)[0]["cycle"])


@pytest.mark.parametrize("readings_from", [0, TODAY - 30])
def test_a_gap_between_the_run_and_the_log_is_refused(folder, readings_from):
    export = PLANT.days(readings_from)._replace(log=PLANT.days(TODAY - 30).log)
    with pytest.raises(WearwiseError, match="Export the log from 2024-08-23 on"):
        plan(folder, export)


def test_a_renamed_machine_is_offered_an_alias(folder):
    moved = (PLANT.readings["machine"] == "P3") & (PLANT.readings["date"] > "2025-02-20")
    readings = PLANT.readings.assign(machine=PLANT.readings["machine"].mask(moved, "K9"))
    assert any("aliases: {K9: P3}" in s for s in plan(folder, PLANT._replace(readings=readings))[1])


def test_the_command_says_first_what_changed_and_names_a_new_group_key(folder, tmp_path, capsys):
    for name, table in zip(("path", "events", "assets"), later("type", "M7"), strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    keys = {name: f"{name}.csv" for name in ("path", "events", "assets")} | {"group": "hall"}
    (tmp_path / "plant.yaml").write_text(yaml.safe_dump(keys | WORDS))
    assert run(["plan", str(folder), str(tmp_path / "plant.yaml")]) == 0
    out, err = capsys.readouterr()
    assert "Mend the log first." in out
    assert "'M7'" in err.splitlines()[0]
    assert "data.group: hall, but the run was trained with duty" in err
