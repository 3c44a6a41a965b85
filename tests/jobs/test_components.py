"""One run, one plan and one report for a machine's components."""

import json
import re
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from runs import refusal

import wearwise
from wearwise.cli.main import run
from wearwise.cli.progress import watching
from wearwise.errors import WearwiseError
from wearwise.plant.planning.capacity import fit_capacity
from wearwise.plant.planning.saved_model import load_models, save_models
from wearwise.plant.reading.plant import simulate_components
from wearwise.storage.run import RunFolder
from wearwise.study.groups import load_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GUARD = "<b>guard</b>"
PARTS = [GUARD, "bearing", "impeller", "seal"]


def write_plant(folder, days, seed=0, machines=14):
    """A fourth component fails once."""
    plant = simulate_components(machines, seed, days=days)
    once = plant.work_orders.iloc[[20]].assign(component=GUARD, type="corrective", order=1)
    folder.mkdir(exist_ok=True)
    plant.readings.to_csv(folder / "readings.csv", index=False)
    pd.concat([plant.work_orders, once]).to_csv(folder / "orders.csv", index=False)
    plant.machines.to_csv(folder / "machines.csv", index=False)
    (file := folder / "plant.yaml").write_text(
        "path: readings.csv\nevents: orders.csv\nassets: machines.csv\ncomponent: all\n"
        "inspection: 7d\ncosts: {preventive: 100, corrective: 1000, setup: 400}\n"
    )
    return file


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    folder = tmp_path_factory.mktemp("components")
    own = "components={Seal:{costs:{preventive:60,holding:1,stockout:50},lead_time:14}}"
    words = ["train", "data=table", f"data.path={write_plant(folder, 700)}", own, "logger=none"]
    short = [
        "recipe.warm.steps=150",
        "recipe.ieo.steps=2",
        "recipe.age_steps=30",
        "recipe.copies=2",
        "replicas=1",
    ]
    assert run([*words, *short, f"hydra.run.dir={folder}/run"]) == 0
    return folder / "run"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return write_plant(tmp_path_factory.mktemp("today"), 300, seed=1, machines=40)


def test_one_folder_holds_each_component_s_model_costs_and_evidence(together):
    models = load_models(together)
    assert sorted(models) == PARTS
    assert [models[name].spec.costs.preventive for name in PARTS] == [500, 500, 500, 460]
    assert [models[name].spec.lead_time for name in PARTS] == [None, None, None, 14]
    assert not models[GUARD].spec.rule("renewal", 0).uses_model
    planned = (
        pd.read_csv(together / "backtest.csv")
        .query("framework == 'planned'")
        .set_index("component")
    )
    assert (planned["practice_saving_low"][PARTS[1:]] > 0).all()
    grouping = json.loads((together / "evidence.json").read_text())["grouping"]
    assert 0.1 < grouping["low"] < grouping["saving"] < grouping["high"] < 0.45


def test_components_of_one_stop_share_a_slot_and_those_that_come_along_say_so(together, today):
    plan = wearwise.plan(together, today)
    assert len(plan) == len(plan[["unit", "component"]].drop_duplicates()) == 40 * 4
    stops = plan[plan["due"]].groupby(["unit", "slot"])["joins"]
    assert not stops.all().any()
    assert plan.query("slot == 0")["joins"].any()
    assert plan.query("joins")["note"].str.contains("comes along").all()
    assert plan.query("joins and slot == 0 and component == 'seal'")["order"].all()
    assert not plan.query("component == @GUARD")["joins"].any()


def test_with_no_setup_cost_it_is_the_separate_plans(together, today, tmp_path):
    models = {}
    for name, model in load_models(together).items():
        rules = {"renewal": [replace(model.spec.rule("renewal", 0), joins_below=0)]}
        models[name] = replace(
            model, spec=model.spec.model_copy(update={"setup": 0, "rules": rules})
        )
    save_models(models, tmp_path / "all")
    models["bearing"].save(tmp_path / "one")
    alone = wearwise.plan(tmp_path / "one", today, data={"component": "bearing"}).set_index("unit")
    both = wearwise.plan(tmp_path / "all", today).query("component == 'bearing'").set_index("unit")
    pd.testing.assert_frame_equal(both.loc[alone.index, alone.columns], alone)


def test_capacity_counts_stops_and_keeps_each_one_whole(together, today):
    free, tight = (wearwise.plan(together, today, capacity=n).query("due") for n in (None, 4))
    per_slot = [plan.groupby("slot")["unit"].nunique().max() for plan in (free, tight)]
    assert per_slot[0] > 4 >= per_slot[1]
    assert tight.groupby("slot").size().max() > 4
    both = free.merge(tight, on=["unit", "component"])
    assert both.groupby(["unit", "slot_x"])["slot_y"].nunique().max() == 1


def test_capacity_delays_a_nearly_certain_failure_least():
    risks = pd.DataFrame([[0, 0.99, 1, 1], [0, 0.99, 1, 1], [0, 0.3, 0.8, 1]]).to_numpy()
    wanted = pd.Series([0, 0, 0]).to_numpy()
    assert fit_capacity(100 + 900 * risks, wanted, 1, (wanted, risks))[2] == 2


def sound(file):
    page = file.read_text()
    assert not re.search(r"<b>guard|\bnan\b|\binf\b", page)
    assert set(re.findall(r'href="#([^"]*)', page)) <= set(re.findall(r' id="([^"]*)', page))
    return page


def test_the_pages_list_stops_and_label_what_grouping_adds_as_simulated(
    together, today, tmp_path, capsys
):
    assert run(["report", str(together)]) == 0
    report = sound(together / "report.html")
    assert "Replace components together." in report
    assert re.search(
        r"In a simulation, that cost \d+% less than separate plans \(95% interval", report
    )
    assert report.count("What was read") == 4
    assert run(["plan", str(together), str(today), "--output", f"{tmp_path}/plan.html"]) == 0
    now = wearwise.plan(together, today).query("due and slot < 7")
    headline = f"Stop {now['unit'].nunique()} of 40 machines now, to replace {len(now)} components."
    assert headline in sound(tmp_path / "plan.html")
    assert headline in capsys.readouterr().out
    assert "Only comes along" in sound(tmp_path / "plan.html")


def test_a_review_covers_every_component(together, tmp_path):
    later = write_plant(tmp_path, 1000)
    found = wearwise.review(together, later)
    assert found["seen"] == sum(part["seen"] for part in found["components"].values()) > 30
    assert (sorted(found["components"]), found["retrain"]) == (PARTS, False)
    assert run(["review", str(together), str(later), "--output", f"{tmp_path}/r.html"]) == 0
    assert sound(tmp_path / "r.html").count("Each machine since the run") == 4


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("data.component=[seal,shaft]", "'bearing', 'impeller'"),
        ("components={shaft:{max_age:90}}", "'shaft' is no component of this run"),
        ("components={seal:{costs:{preventive:2000}}}", "components.seal.costs.corrective"),
        ("components={seal:{max_age:2}}", "for the component 'seal'"),
    ],
)
def test_bad_settings_name_the_component(today, tmp_path, capsys, given, cause):
    words = ["train", "data=table", f"data.path={today}", f"hydra.run.dir={tmp_path}/run", given]
    assert cause in refusal(capsys, words)


@pytest.fixture
def copied(together, tmp_path):
    folder = RunFolder(shutil.copytree(together, tmp_path / "run"))
    (folder.path / "components" / "2-bearing" / "stages").mkdir(parents=True)
    return folder


def test_a_stopped_run_s_stages_are_not_taken_over_by_another_config(copied):
    copied.results.unlink()
    (copied.path / "components" / "2-bearing" / "stages" / "warm.safetensors").touch()
    record = copied.record()
    with pytest.raises(WearwiseError, match="different config"):
        copied.check_free(replace(record, settings=record.settings | {"seed": 9}))


def test_the_report_names_a_seed_that_diverged_for_one_component(copied):
    (copied.path / "components" / "2-bearing" / "diverged.txt").write_text("3\n")
    assert load_study(copied.path).gaps == ["Diverged and left out: seeds 3 of the run."]


def test_the_progress_bar_names_the_component_in_training(copied, capsys):
    copied.results.unlink()
    copied.progress.write_text("0.500 drive end bearing warm")
    with watching([SimpleNamespace(folder=copied)]):
        pass
    assert re.search("drive end bearing warm.* 50%", capsys.readouterr().err)
