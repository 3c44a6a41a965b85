import shutil

import pandas as pd
import pytest
import yaml
from plant.reading.exports import DAY, model, plant, read, same, save
from runs import refusal

from wearwise.cli.main import run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.hydra.keywords import compose
from wearwise.jobs.settings import Settings
from wearwise.plant.planning.readings import read_readings
from wearwise.plant.reading.plant_file import load_plant_file

TRUTH = plant()
LATER = TRUTH.work_orders[:4].assign(date=lambda log: log["date"] + 9 * DAY)
LOG = pd.concat([TRUTH.work_orders.assign(status="NO"), LATER.assign(status="${x}\nevil: 1")])
CLEAN = read(TRUTH.readings, events=TRUTH.work_orders)


@pytest.fixture
def file(tmp_path):
    save(tmp_path / "site [1]" / "a.csv", TRUTH.readings)
    save(tmp_path / "site [1]" / "log.csv", LOG)
    text = "path: a.*\nevents: log.csv\ndone_when: {status: [NO, '${oc.env:HOME}']}\n"
    (file := tmp_path / "site [1]" / "plant.yaml").write_text(
        text + "costs:\n  preventive: 800\n  corrective: 6e3\ninspection: 7d\n", "utf-16"
    )
    return file


def test_check_saves_its_question_and_then_the_answer_and_every_guess(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "site" / "a.csv", TRUTH.readings)
    save(tmp_path / "site" / "log.csv", LOG)
    assert (
        run(["check", "site/a.csv", "--data", "events=site/log.csv", "--save", "site/p.yaml"]) == 1
    )
    text = (file := tmp_path / "site" / "p.yaml").read_text()
    assert yaml.safe_load(text) == {"path": "a.csv", "events": "log.csv"}
    assert ["Open questions" in text, "'NO' (14)" in text] == [True, True]

    file.write_text(text + "done_when: {status:[NO]}\ninspection: 7\n")
    assert run(["check", "site/p.yaml", "--save", "site/p.yaml"]) == 0
    found = {"unit": "machine", "cycle": "date", "step": "1d", "done_when": {"status": ["NO"]}}
    assert yaml.safe_load(file.read_text()) == yaml.safe_load(text) | found | {"inspection": 7}
    assert "Open questions" not in file.read_text()
    moved = load_plant_file(shutil.move("site", "elsewhere") + "/p.yaml")
    assert same(read(moved.path, **moved.data), CLEAN)


def test_a_guess_that_is_in_doubt_is_not_saved_as_an_answer(tmp_path):
    table = TRUTH.readings.assign(day=TRUTH.readings.index + 9000).drop(columns="date")
    file = tmp_path / "p.yaml"
    assert run(["check", str(save(tmp_path / "a.csv", table)), "--save", str(file)]) == 0
    assert "# age_from: first_row  # in doubt" in file.read_text()


@pytest.mark.parametrize("way", ["command", "python"])
def test_a_job_takes_a_plant_file_and_a_key_beside_it_wins(file, way):
    if way == "command":
        (job,) = Composer(
            [f"data.path={file}", "costs.preventive=50", "data.missing=7"], False
        ).jobs()
    else:
        job = compose(file, None, None, {"costs": {"preventive": 50}, "data": {"missing": [7]}}).job
    settings = Settings.parse(job.config)
    assert (settings.costs.preventive, settings.costs.corrective, settings.inspection) == (
        50,
        6000,
        "7d",
    )
    assert settings.data.done_when == {"status": ("NO", "${oc.env:HOME}")}
    assert (settings.data.missing, same(settings.data.read(), CLEAN)) == (("7",), True)


def test_a_condition_may_be_typed_as_an_override():
    typed = ["data=table", "data.failure_when={Work type:[CM],Fault.code:[no,010]}"]
    (job,) = Composer([*typed, "data.component=[seal,main bearing]"], False).jobs()
    data = Settings.parse(job.config).data
    assert data.failure_when == {"Work type": ("CM",), "Fault.code": ("no", "010")}
    assert data.components == ("seal", "main bearing")


def test_a_plan_takes_a_plant_file_and_a_key_beside_it_wins(file):
    ages = read_readings(file, model(CLEAN), {}).last_cycle.tolist()
    assert ages == TRUTH.lives.groupby("machine")["last"].last().tolist()
    assert max(read_readings(file, model(CLEAN), {"events": LOG[:1]}).last_cycle) == 400


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("assets: list.csv", "needs the readings"),
        ("path: a.csv\nevnets: log.csv", "Did you mean events?"),
        ("path: a.csv\npath: b.csv", "line 2: path is set twice"),
        ("path: [a.csv", "line 1"),
        ("path: !!python/object/apply:os.getcwd []", "are not read here"),
        ("path: &a a.csv\nevents: *a", "are not read here"),
        ("path: plant.yaml", "should name one table"),
        ("path: a.csv\nstep: -1", "data.step"),
        ("path: a.csv\n\nmax_gae:", "line 3: 'max_gae' is no key"),
        (
            "path: a.csv\ncosts: {preventive: 1,200, corrective: 15,000}",
            "line 2: '200' is no key of costs",
        ),
        ("path: a.csv\ncosts: {preventive: 1,000, corrective: 9,000}", "costs.000 is set twice"),
        ("path: a.csv\ncosts:\n  preventive: 1,200", "line 3: costs.preventive: should be"),
        ("path: a.csv\ncosts:\n  corrective: $900", "line 3: costs.corrective: should be"),
        ("path: a.csv\ncosts: {preventive:800}", "a space after each colon"),
        ("path: a.csv\ncosts: {preventative: 800}", "Did you mean preventive?"),
        ("path: a.csv\ncosts: 800", "line 2: costs: should be such as"),
        ("path: a.csv\nmax_age: half a year", "line 2: max_age: should be"),
        ("path: a.csv\nmax_age: 1,5d", "line 2: max_age: should be"),
        ("path: a.csv\nkeep_practice: maybe", "line 2: keep_practice: should be"),
        ("path: a.csv\nexplore: 10%", "line 2: explore: should be"),
        ("path: a.csv\n\ndecimal: dot", "line 3: data.decimal"),
        ("- a.csv", "should hold keys and values"),
    ],
)
def test_a_bad_plant_file_is_refused_with_its_cause(tmp_path, capsys, text, cause):
    (file := tmp_path / "plant.yaml").write_text(text)
    said = refusal(capsys, ["check", file])
    assert (cause in said, "plant.yaml" in said) == (True, True)
