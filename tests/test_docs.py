import doctest
import importlib
import re
import shlex
import shutil
import tomllib
from difflib import get_close_matches
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path

import fleets
import pytest
import yaml
from runs import read, some_jobs

import wearwise
from wearwise.cli.main import run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings
from wearwise.storage.run import flatten

ROOT = Path(__file__).parents[1]
EXTENDING = ROOT / "docs" / "extending.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run_with_plugins(page, folder, monkeypatch, **modules):
    """Save the modules, and run the page's shell commands beside them, within this process."""
    monkeypatch.chdir(folder)
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        run_line(line, monkeypatch)


def run_line(line, monkeypatch):
    program, *words = shlex.split(line)
    if program == "export":
        for name, value in (word.split("=") for word in words):
            if name == "PYTHONPATH":
                monkeypatch.syspath_prepend(Path(value).resolve())
            else:
                monkeypatch.setenv(name, value)
    elif program == "cp":
        shutil.copy(*words)
    else:
        # A worker process would lack this one's path.
        here = ["hydra.launcher.n_jobs=1"] if "-m" in words else []
        assert (program, run([*words, *here])) == ("wearwise", 0)


def test_the_examples_of_a_problem_and_of_new_parts_run_as_written(tmp_path, monkeypatch):
    _, _, wear, _, parts, own_loop = blocks(EXTENDING, "python")
    run_with_plugins(EXTENDING, tmp_path, monkeypatch, my_wear=wear, my_parts=parts)
    rows = read(tmp_path / "outputs" / "derating", "predictions")
    assert set(rows["load"]) == {0.6, 0.8, 1.0}
    assert rows.query("load < 1")["rul"].mean() < rows.query("load == 1 and slot > 0")["rul"].mean()
    results = read(tmp_path / "outputs" / "parts")
    assert results["policy"].tolist() == ["margin"] * 2
    assert results["regret"].max() < 60

    exec(own_loop, names := {})
    assert names["theta"].grad.flatten().tolist() == pytest.approx([-0.75, -0.96], abs=0.03)


def test_ieo_pays_in_the_example_of_a_shared_crew(cmapss):
    exec(blocks(EXTENDING, "python")[3], names := {})
    assert sum(names["regrets"]["IEO"]) <= 0.95 * sum(names["regrets"]["ETO"])


def test_every_config_key_is_explained():
    text = "".join(
        (ROOT / "docs" / f"{page}.md").read_text() for page in ("configuration", "your-data")
    )
    explained = set(re.findall(r"`([\w.]+)[`=]", text))
    conf = files("wearwise.conf")
    parts = ("features", "network", "head", "estimator", "optimizer", "scheduler")
    groups = [
        [f"{group}={file.name.removesuffix('.yaml')}" for file in (conf / group).iterdir()]
        for group in ("problem", "data", "recipe", "trainer", *parts)
    ]
    # Each config takes the next option of every group, until all options have had a turn.
    for options in zip_longest(*groups):
        (job,) = Composer(list(filter(None, options)), sweep=False).jobs()
        assert {key for key, _ in flatten(job.config) if "logger." not in key} <= explained


@pytest.mark.parametrize("page", [p for p in PAGES if p != EXTENDING], ids=lambda p: p.name)
def test_every_train_command_is_a_valid_config(page, tmp_path):
    (plant := tmp_path / "plant.yaml").write_text("path: readings.csv")
    text = "".join(blocks(page, "sh") + blocks(page, "console")).replace("\\\n", " ")
    for line in re.findall(r"wearwise train (.*)", text):
        words = [
            re.sub(r"=\S*plant\.yaml", f"={plant}", w) for w in shlex.split(line, comments=True)
        ]
        if "--config-dir" in words:  # It needs the reader's own files.
            continue
        jobs = some_jobs([word for word in words if "=" in word], sweep="-m" in words)
        assert all(Settings.parse(job.config).seeds for job in jobs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_example_of_one_s_own_trainer_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = fleets.worn(units=40)
    names = {"fleet": table, "today": fleets.until(table, 3), "wearwise": wearwise}
    exec(blocks(EXTENDING, "python")[1], names)
    assert names["resumed"].current_epoch > names["first"].current_epoch
    assert set(names["scores"][0]) == {"test/nll", "test/regret"}
    assert (names["schedule"]["slot"] <= 10).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_readme_s_example_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "README.md", "python")[0], names := {})
    assert names["scores"][0]["test/regret"] < 60


def test_the_examples_in_docstrings_run_as_written():
    source = ROOT / "src"
    files = [file for file in source.rglob("*.py") if ">>> " in file.read_text()]
    names = [".".join(file.relative_to(source).with_suffix("").parts) for file in files]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert len(results) >= 4
    assert all(result.attempted and not result.failed for result in results)


def shape(line):
    """A line without its figures and spacing, which differ between machines."""
    return re.sub(r"\d[\d,.]*", "0", " ".join(line.split()))


def follow_tutorial(page, monkeypatch, capsys, quicker):
    """Run each command, and check that it prints lines like those that the page shows.

    `quicker` has the overrides to add to the commands that start with each of its keys.
    """
    steps = re.split(r"^\$ ", "".join(blocks(ROOT / "docs" / page, "console")), flags=re.M)
    for command, *shown in map(str.splitlines, steps[1:]):
        more = [words for start, words in quicker.items() if command.startswith(start)]
        run_line(" ".join([command, *more]), monkeypatch)
        printed = [shape(line) for line in capsys.readouterr().out.splitlines()]
        missing = [line for line in shown if not get_close_matches(shape(line), printed, 1, 0.85)]
        assert missing == []


def test_the_plant_s_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    short = "replicas=1 recipe.warm.steps=400 recipe.ieo.steps=10"
    follow_tutorial("tutorial.md", monkeypatch, capsys, {"wearwise train": short})
    assert {"plan.html", "review.html"} < {file.name for file in tmp_path.iterdir()}


def test_the_researcher_s_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys, cmapss):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "research.md").read_text()
    for name, content in re.findall(r"`(my_[\w/]+\.\w+)`[^\n]*\n\n```\w+\n(.*?)```", text, re.S):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    short = "recipe.warm.steps=60 recipe.eto.steps=10 recipe.ieo.steps=10"
    follow_tutorial("research.md", monkeypatch, capsys, {"wearwise train -m": short})
    assert read(tmp_path / "outputs" / "gru")["regret"].max() < 40
    assert len(list(tmp_path.glob("outputs/sweep/*/tensorboard/*/ieo_cso/events*"))) == 2


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
