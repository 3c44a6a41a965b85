"""Reviews of one run, on a simulated plant that goes on for another year."""

import json
import re
import shlex

import fleets
import pandas as pd
import pytest
from runs import refusal

import wearwise
from wearwise.cli.main import parse, run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings
from wearwise.plant.reading.plant import simulate_plant

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS, FIRST_NEW_DAY, ODD_ID = 600, "2025-08-23", "<script>x</script>"
QUICK = {
    "policy": "renewal",
    "logger": "none",
    "recipe": {"warm": {"steps": 300}, "ieo": {"steps": 2}},
}


def tables(days, seed=0, **options):
    plant = simulate_plant(24, seed, days=days, practice="condition", **options)
    names = (
        {"simulated-1": ODD_ID} if not seed else {f"simulated-{n}": f"new-{n}" for n in range(25)}
    )
    readings, orders, machines = (
        t.replace({"machine": names}) for t in (plant.readings, plant.work_orders, plant.machines)
    )
    return readings, {"events": orders, "assets": machines}


@pytest.fixture(scope="module")
def trained_plant(tmp_path_factory):
    readings, data = tables(DAYS)
    costs = {"preventive": 800, "corrective": 6000}
    folder = tmp_path_factory.mktemp("reviewed") / "run"
    return wearwise.train(readings, folder, data=data, costs=costs, inspection=7, **QUICK)


def review(trained, tables, **options):
    return trained.review(tables[0], data=tables[1], **options)


@pytest.mark.parametrize("seed", [0, 1, 2], ids=["later rows", "new machines", "others"])
def test_where_nothing_changed_the_model_is_kept(trained_plant, seed):
    later = tables(DAYS + 365, seed)
    found, orders = review(trained_plant, later), later[1]["events"]
    new = orders[(orders["date"] >= FIRST_NEW_DAY) | bool(seed)]["type"].value_counts()
    assert (found["verdict"], found["retrain"], found["reasons"], found["drifted"]) == (
        "keep",
        False,
        [],
        [],
    )
    assert (found["seen"], found["replaced"]) == (new["corrective"], new["preventive"])
    assert found["warned"] + found["missed"] == found["seen"]
    assert found["warned"] > 0.6 * found["seen"]
    assert found["cost"]["followed"] == pytest.approx(found["cost"]["promised"], rel=0.35)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_new_way_of_failing_calls_for_retraining_with_a_command_that_works(trained_plant, seed):
    found = review(trained_plant, tables(DAYS + 365, seed, shocks_from=0 if seed else DAYS))
    assert found["retrain"]
    assert "missed" in found["reasons"][0]
    (job,) = Composer(parse(shlex.split(found["command"])[1:])[1].overrides, sweep=False).jobs()
    settings = Settings.parse(job.config)
    assert (settings.init_from, settings.costs.corrective) == (str(trained_plant.folder), 6000)


@pytest.mark.parametrize(
    ("sensor", "shift", "start"), [("vibration", -0.5, FIRST_NEW_DAY), ("flow", 4, "2026-05-15")]
)
def test_a_shifted_sensor_is_named_even_if_it_moved_only_lately(
    trained_plant, sensor, shift, start
):
    readings, data = tables(DAYS + 365)
    readings[sensor] += shift * (readings["date"] >= start)
    found = review(trained_plant, (readings, data))
    assert [drift["sensor"] for drift in found["drifted"]] == [sensor]
    assert (
        f"{sensor} reads {'higher' if shift > 0 else 'lower'} than in training" in found["reasons"]
    )


def test_cutting_the_data_short_changes_nothing_that_is_said_of_earlier_dates(trained_plant):
    whole, cut = (review(trained_plant, tables(DAYS + more))["lives"] for more in (365, 200))
    ended = [life for life in cut if life["outcome"] != "running"]
    assert len(ended) > 20
    assert ended == [
        life
        for life in whole
        if life["to"] <= max(each["to"] for each in cut) and life["outcome"] != "running"
    ]
    later = {(life["machine"], life["from"]): life for life in whole}
    for life in cut:
        booked = later[life["machine"], life["from"]]["booked"]
        assert life["booked"] == booked or (life["booked"] is None and booked > life["to"])


def test_what_a_review_says_was_booked_is_what_the_plan_of_that_day_booked(trained_plant):
    readings, data = tables(DAYS + 200)
    life = next(
        life
        for life in review(trained_plant, (readings, data))["lives"]
        if life["booked"] and life["booked"] < life["to"]
    )
    for days, due in ((7, False), (0, True)):
        day = pd.Timestamp(life["booked"]) - pd.Timedelta(days=days)
        known = data | {"events": data["events"][data["events"]["date"] <= day]}
        plan = trained_plant.plan(readings[readings["date"] <= day], data=known).set_index("unit")
        assert (plan["slot"][life["machine"]] == 0) == due


def test_since_leaves_out_what_came_before(trained_plant):
    found = review(trained_plant, tables(DAYS + 365), since="2026-08-01")
    assert found["verdict"] == "too_early"
    assert min(life["from"] for life in found["lives"]) == "2026-07-31"
    with pytest.raises(wearwise.WearwiseError, match="should be a date"):
        review(trained_plant, tables(DAYS), since="01/08/2026")


def command(trained, folder, tables, *more):
    readings, data = tables
    for name, table in {"readings": readings, **data}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "plant.yaml").write_text(
        "path: readings.csv\nevents: events.csv\nassets: assets.csv\n"
    )
    return ["review", str(trained.folder), str(folder / "plant.yaml"), *more]


def test_a_review_with_nothing_new_says_so(trained_plant, tmp_path, capsys):
    assert (
        run(command(trained_plant, tmp_path, tables(DAYS), "--output", f"{tmp_path}/r.json")) == 0
    )
    assert capsys.readouterr().out.endswith("nothing that the run has not seen.\n")
    found = json.loads((tmp_path / "r.json").read_text())
    assert (found["retrain"], found["seen"], found["stated"], found["lives"]) == (False, 0, 0, [])


def test_the_page_has_a_timeline_for_each_machine_and_keeps_ids_as_text(
    trained_plant, tmp_path, capsys
):
    words = command(trained_plant, tmp_path, tables(DAYS + 365, shocks_from=DAYS), "--output")
    assert run([*words, f"{tmp_path}/r.html"]) == 0
    page, said = (tmp_path / "r.html").read_text(), capsys.readouterr().out
    assert page.count('<span class="label">') == 24
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|\bnan\b|\bNone\b", page)
    assert "<h1>Retrain the model.</h1>" in page
    assert said.splitlines()[-2].startswith("Retrain the model: the plans missed")
    assert "should end in .html or .json" in refusal(capsys, [*words, "r.txt"])


def test_with_ages_alone_only_later_rows_and_new_units_are_reviewed(tmp_path):
    table = fleets.worn(30)
    running = table["unit"].isin(["u0", "u1", "u2"])
    known = pd.concat([table[~running], table[running & (table["age"] <= 40)].assign(failed=0)])
    quick = QUICK | {"recipe": {"warm": {"steps": 2}, "ieo": {"steps": 2}, "age_steps": 2}}
    trained = wearwise.train(known, tmp_path / "run", inspection=5, **quick)
    other = fleets.worn(1, seed=3).assign(unit="fresh")
    lives = trained.review(pd.concat([table, other]))["lives"]
    assert [(life["machine"], life["from"]) for life in lives] == [
        ("fresh", 1),
        ("u0", 40),
        ("u1", 40),
        ("u2", 40),
    ]
