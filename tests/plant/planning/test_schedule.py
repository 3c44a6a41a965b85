import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import read, refusal, train

from wearwise import WearwiseError, plan
from wearwise.cli.main import run
from wearwise.datasets.cmapss import COLUMNS
from wearwise.plant.planning.capacity import fit_capacity

pytestmark = pytest.mark.filterwarnings("ignore:check the notes")
FIELDS = "unit cycle slot due_cycle rul_median rul_low rul_high failure_risk expected_cost note"


@pytest.fixture
def today(trained):
    return trained[1].query("cycle <= 140 and unit != 'pump-40'").drop(columns="failed")


def cut_copies(table, cuts):
    return pd.concat(
        table[(table["unit"] == unit) & (table["cycle"] <= cycle)].assign(unit=f"{unit}@{cycle:g}")
        for unit, cycle in cuts
    )


@pytest.mark.parametrize("seed", [None, 1])
def test_a_unit_cut_at_a_cycle_gets_the_slot_that_scoring_gave_there(trained, seed):
    folder, table = trained
    rows = read(folder, "predictions").query(f"seed == {seed or 0}")
    scored, likely = (rows[rows["framework"] == name].iloc[::13] for name in ("ieo", "eto"))
    planned = plan(folder, cut_copies(table, scored[["unit", "cycle"]].values), seed=seed)
    planned = planned.set_index("unit").loc[scored["unit"] + "@" + scored["cycle"].astype(str)]
    assert planned["slot"].tolist() == scored["slot"].tolist() != likely["slot"].tolist()

    # The median is the likelihood-trained Weibull's, where the horizon does not cut it off.
    median = (likely["scale"] * np.log(2) ** (1 / likely["shape"])).to_numpy()
    assert np.abs(planned["rul_median"] + 0.5 - median)[median < 80].max() < 0.6


def test_the_paper_s_recipe_plans_as_it_scored_and_warns_of_its_scenario(tmp_path, frame):
    folder = train(tmp_path, "recipe=paper", "scenario=short_term", "predictions=true")
    scored = read(folder, "predictions").query("framework == 'ieo'").iloc[::11]
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        planned = plan(folder, cut_copies(frame, scored[["unit", "cycle"]].values))
    slots = planned.set_index("unit")["slot"][scored["unit"] + "@" + scored["cycle"].astype(str)]
    assert slots.tolist() == scored["slot"].tolist()
    assert [
        "simulated" in str(caught[0].message),
        "scenario=short_term" in str(caught[1].message),
    ] == [True, True]


def test_a_plan_lists_every_unit_most_urgent_first(trained, today):
    schedule = plan(trained[0], today)
    assert list(schedule)[:10] == FIELDS.split()
    assert sorted(schedule["unit"]) == sorted(set(today["unit"]))
    assert schedule["slot"].is_monotonic_increasing
    assert (schedule["due_cycle"] == schedule["cycle"] + schedule["slot"]).all()
    assert schedule.eval("rul_low <= rul_median <= rul_high and 0 <= failure_risk <= 1").all()


def test_doubtful_units_get_a_note_and_are_kept(trained):
    unit = trained[1].query("unit == 'pump-20' and cycle <= 100").drop(columns="failed")
    worn = trained[1].query("unit == 'pump-20'").tail(40).drop(columns="failed")
    cases = {
        "short history": unit.head(1),
        "starts in mid-life": unit.tail(40),
        "flow far outside": unit.assign(flow=unit["flow"] * 10),
        "few recent readings of flow": unit.assign(flow=np.nan),
        "a gap in recent rows": unit.query("not 80 < cycle < 100"),
        "unlike a new unit's": worn.assign(cycle=np.arange(1, 41)),
        "sound": unit,
    }
    table = pd.concat(rows.assign(unit=name) for name, rows in cases.items())
    with pytest.warns(UserWarning, match="check the notes.*'short history'"):
        notes = plan(trained[0], table).set_index("unit")["note"]
    assert notes.pop("sound") == ""
    assert [name in note for name, note in notes.items()] == [True] * 6


@pytest.mark.parametrize("value", [9999, -9999])
def test_one_wild_reading_long_ago_does_not_hide_a_dying_unit(trained, value):
    unit = trained[1].query("unit == 'pump-20'").iloc[:-5].drop(columns="failed")
    spiked = unit.assign(vibration=unit["vibration"].mask(unit["cycle"] == 3, value))
    assert plan(trained[0], spiked)["slot"][0] <= 10
    assert plan(trained[0], spiked, data={"missing": value})["note"][0] == ""


def test_failed_units_come_last_and_take_no_capacity_from_running_ones(trained, today):
    dead = trained[1].assign(unit="old " + trained[1]["unit"])
    schedule = plan(trained[0], pd.concat([dead, today.assign(failed=0)]), capacity=2)
    pd.testing.assert_frame_equal(schedule.head(39), plan(trained[0], today, capacity=2))
    assert set(schedule["note"][39:]) == {"marked as failed"}
    assert not schedule["due"][39:].any()


@pytest.mark.parametrize("capacity", [2.5, "3"])
def test_a_capacity_is_a_whole_number(trained, today, capacity):
    with pytest.raises(WearwiseError, match="whole number"):
        plan(trained[0], today, capacity=capacity)


def test_the_last_slot_does_not_read_as_due(tmp_path, trained, today):
    folder = train(
        tmp_path, "slots=[0,10,50]", "recipe.warm.steps=200", table=trained[0].parent / "fleet.csv"
    )
    schedule = plan(folder, today)
    assert set(schedule["due"]) == {True, False}
    assert (schedule["note"].str.contains("no sooner") == (schedule["slot"] == 50)).all()
    with pytest.raises(WearwiseError, match="3 slots of 12 cannot hold 39 units"):
        plan(folder, today, capacity=12)
    booked = plan(folder, today, capacity=12, only_due=True)
    assert booked[booked["due"]]["slot"].value_counts().max() <= 12


def test_capacity_moves_units_only_where_it_binds(trained, today):
    free, tight = plan(trained[0], today), plan(trained[0], today, capacity=2)
    assert free["slot"].value_counts().max() > 2 == tight["slot"].value_counts().max()
    moved = tight.set_index("unit")["slot"][free["unit"]].to_numpy() != free["slot"]
    assert tight["note"].str.contains("for capacity").sum() == moved.sum()
    pd.testing.assert_frame_equal(plan(trained[0], today, capacity=39), free)


@given(st.integers(0, 10**6))
def test_the_assignment_costs_least_among_all_that_fit(seed):
    costs = np.random.default_rng(seed).uniform(50, 200, (6, 3))
    fitting = (a for a in itertools.product(range(3), repeat=6) if max(np.bincount(a)) <= 2)
    chosen = fit_capacity(costs, costs.argmin(axis=1), 2)
    assert np.bincount(chosen).max() == 2
    assert costs[range(6), chosen].sum() == pytest.approx(
        min(costs[range(6), a].sum() for a in fitting)
    )


def test_the_command_writes_csv_and_json_in_which_text_stays_text(tmp_path, trained, today, capsys):
    ids = {"pump-1": "=1+1", "pump-2": "[bold]<script>", "pump-3": "-5", "pump-4": "@a\x1b[2J"}
    today.replace({"unit": ids}).to_csv(readings := tmp_path / "today.csv", index=False)
    for name in ("plan.csv", "plan.json"):
        assert run(["plan", str(trained[0]), str(readings), "--output", str(tmp_path / name)]) == 0
    assert {"'=1+1", "[bold]<script>", "-5", "'@a\x1b[2J"} < set(read(tmp_path, "plan")["unit"])
    assert set(ids.values()) < {
        row["unit"] for row in json.loads((tmp_path / "plan.json").read_text())
    }
    capsys.readouterr()
    assert run(["plan", str(trained[0]), str(readings)]) == 0
    shown = capsys.readouterr().out
    assert "[bold]<script>" in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--policy", "cvar"], "trained for cso"),
        (["--seed", "7"], "holds seeds [0, 1]"),
        (["--capacity", "0"], "1 or more"),
        (["--capacity", "1"], "cannot hold"),
        (["--output", "plan.docx"], ".csv or .json"),
        (["--data", "decimal=dot"], "data.decimal"),
    ],
)
def test_a_bad_option_is_named(trained, capsys, options, cause):
    assert cause in refusal(capsys, ["plan", trained[0], trained[0].parent / "fleet.csv", *options])


def test_a_missing_sensor_is_named(trained, today):
    with pytest.raises(WearwiseError, match="no column 'flow'"):
        plan(trained[0], today.drop(columns="flow"))


def test_timestamps_give_a_due_time_and_named_columns_are_remembered(tmp_path, frame):
    dates = pd.Timestamp("2026-01-01") + pd.to_timedelta(frame["cycle"] - 1, unit="D")
    table = frame.assign(cycle=dates, unit="A" + frame["unit"]).rename(
        columns={"unit": "Anlage Nr.", "cycle": "Wann"}
    )
    table.to_csv(file := tmp_path / "données (1).csv", index=False)
    folder = train(
        tmp_path / "run", "data.unit=Anlage Nr.", "data.cycle=Wann", "data.step=1d", table=file
    )
    schedule = plan(folder, table[table["Wann"] <= "2026-03-01"])
    assert set(schedule["cycle"]) == {60}
    waits = pd.to_datetime(schedule["due_time"]) - pd.Timestamp("2026-03-01")
    assert waits.dt.days.tolist() == schedule["slot"].tolist()

    behind = table["Anlage Nr."] == "Asimulated-9"
    stale = plan(
        folder, table[table["Wann"] <= np.where(behind, "2026-02-01", "2026-03-01").astype("M8[D]")]
    )
    assert stale[stale["note"].str.contains("last row is older")]["unit"].tolist() == [
        "Asimulated-9"
    ]
    assert stale[stale["due"]]["due_time"].is_monotonic_increasing
    with pytest.raises(WearwiseError, match="trained with timestamps"):
        plan(folder, frame)


def test_fd001_saved_the_european_way_gives_the_same_results_and_plan(cmapss, tmp_path):
    table = pd.read_csv(next(cmapss.glob("train_FD001.txt*")), sep=r"\s+", names=COLUMNS)
    table.to_csv(clean := tmp_path / "clean.csv", index=False)
    messy = tmp_path / "messy.csv"
    messy.write_text("Triebwerke\n" + table.to_csv(index=False, sep=";", decimal=","), "utf-16")
    one, other = (train(tmp_path / file.stem, table=file) for file in (clean, messy))
    assert (one / "results.csv").read_bytes() == (other / "results.csv").read_bytes()
    pd.testing.assert_frame_equal(plan(one, clean), plan(other, messy))
    assert len(plan(one, next(cmapss.glob("test_FD001.txt*")))) == 100


def plant_file(folder, table, terms):
    table.to_csv(folder / "today.csv", index=False)
    (file := folder / "plant.yaml").write_text(f"path: today.csv\n{terms}\n")
    return file


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_max_age_that_the_plant_file_gains_holds_in_the_next_plan(trained, tmp_path):
    today = trained[1].query("cycle <= 60").drop(columns="failed")
    before = plan(trained[0], plant_file(tmp_path, today, ""))
    after = plan(trained[0], plant_file(tmp_path, today, "max_age: 73"))
    assert before["due_cycle"].min() > 73
    assert (set(after["due_cycle"]), after["due"].all()) == ({73}, True)


def test_each_term_that_differs_from_the_run_s_is_warned_of_by_name(trained, tmp_path):
    terms = "costs: {preventive: 50, corrective: 900}\ninspection: 5\nlead_time: 10\nexplore: 0"
    with pytest.warns(UserWarning, match="the plant file has") as caught:
        plan(trained[0], plant_file(tmp_path, trained[1].query("cycle <= 60"), terms))
    assert [str(w.message).partition(", and")[0] for w in caught] == [
        "the plant file has costs.corrective: 900, but the run was trained with 200",
        "the plant file has lead_time: 10, but the run was trained with none",
    ]
