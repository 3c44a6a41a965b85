"""What Hydra's users expect of any Hydra app."""

import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest
import yaml
from runs import SHORT, arguments, read, refusal, train

from wearwise.cli.main import run
from wearwise.jobs.hydra.composer import Composer

PAGE = (Path(__file__).parents[2] / "docs" / "running.md").read_text()
PUMPS = """# @package _global_
defaults:
  - override /recipe: paper

costs:
  preventive: 800
  corrective: 6000
"""
BASIC = "hydra/launcher=basic"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).parent)
    # A sweep's report takes longer than its jobs, and has tests of its own.
    monkeypatch.setattr("wearwise.cli.report.after_training", lambda folder, sweep: None)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


def shown(capsys, *words):
    capsys.readouterr()
    assert run(["train", *words]) == 0
    return capsys.readouterr().out


def config_of(folder):
    return yaml.safe_load((Path(folder) / "config.yaml").read_text())


def diary(tmp_path):
    key = "+hydra.callbacks.diary"
    return f"{key}._target_=hydra_callbacks.Diary", f"{key}.file={tmp_path / 'diary'}"


def test_the_page_s_own_experiment_file_trains():
    write("my_conf/experiment/pumps.yaml", PUMPS)
    typed = ["--config-dir", "my_conf", "experiment=pumps"]
    assert run(["train", *typed, *SHORT, "data.units=15", "fold=0", "hydra.run.dir=run"]) == 0
    assert config_of("run")["costs"]["corrective"] == 6000
    assert set(read(Path("run"))["recipe"]) == {"paper"}


def test_a_config_of_one_s_own_can_be_the_start_of_a_sweep():
    sweep = "hydra: {mode: MULTIRUN, sweep: {dir: s}}"
    write("conf/mine.yaml", f"defaults: [config, _self_]\ncosts: {{corrective: 300}}\n{sweep}")
    assert run([*arguments("unused", BASIC), "-cd", "conf", "--config-name", "mine"]) == 0
    assert not Path("unused").exists()
    assert config_of("s/0")["costs"]["corrective"] == 300


def test_a_run_s_saved_config_trains_the_same_run_again():
    first = train(Path("first"), "seed=3")
    assert run(["train", "--config-path", "first", "hydra.run.dir=second"]) == 0
    assert read(Path("second")).equals(read(first))


def test_cfg_shows_the_config_and_resolves_it_only_when_asked(capsys):
    typed = ("costs.corrective=${costs.preventive}", "+who=${hydra:job.name}", "--cfg", "job")
    assert yaml.safe_load(shown(capsys, *typed))["who"] == "${hydra:job.name}"
    resolved = yaml.safe_load(shown(capsys, *typed, "--resolve"))
    assert (resolved["who"], resolved["costs"]["corrective"]) == ("wearwise", 50)
    section = shown(capsys, "-m", "seed=0,1", "--cfg", "hydra", "-p", "hydra.launcher")
    assert "JoblibLauncher" in yaml.safe_load(section)["_target_"]
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--info", "Installed Hydra Plugins"),
        ("recipe=paper --info defaults-tree", "recipe: paper"),
        ("--config-dir . --info searchpath", "command-line"),
    ],
)
def test_hydra_tells_how_it_composes(capsys, words, expected):
    assert expected in shown(capsys, *words.split())


def test_help_lists_every_group(capsys):
    with pytest.raises(SystemExit):
        run(["train", "--hydra-help"])
    assert "slurm_gpu" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        run(["train", "--help"])
    text = capsys.readouterr().out
    for group, options in Composer([], sweep=False).choices().items():
        assert f"  {group}={', '.join(options)}\n" in text
    assert "corrective: " in text


def test_hydra_mode_chooses_between_a_run_and_a_sweep():
    composer = Composer(["hydra.mode=MULTIRUN", "seed=4,5"], sweep=False)
    assert [job.config["seed"] for job in composer.jobs()] == [4, 5]
    assert len(Composer(["experiment=paper", "seed=0,1"], sweep=False).jobs()) == 6
    assert not Composer(["experiment=paper", "hydra.mode=RUN"], sweep=False).sweep


def test_a_run_calls_callbacks_and_reads_relative_paths_after_chdir(tmp_path, frame):
    frame.to_csv("fleet.csv", index=False)
    env = ("+hydra.job.env_set.SITE=north", "+hydra.job.env_set.FAILURE=321")
    options = (*diary(tmp_path), *env, "costs.corrective=${oc.env:FAILURE}")
    train("run", *options, "hydra.job.chdir=true", table="fleet.csv")
    heard = ["run starts", "job in run with north", "job completed", "run ends"]
    assert Path("diary").read_text().splitlines() == heard
    assert config_of("run")["costs"]["corrective"] == "321"
    assert Path.cwd() == tmp_path
    assert "SITE" not in os.environ


def test_a_sweep_calls_callbacks_and_tells_them_of_a_failed_job(tmp_path, capsys):
    options = (
        *diary(tmp_path),
        "hydra.job.chdir=true",
        "+hydra.job.env_set.SITE=s${hydra.job.num}",
    )
    diverging = ("recipe=paper", "recipe.warm.lr=1e30,1e-3")
    message = refusal(capsys, arguments("s", BASIC, *options, *diverging, sweep=True))
    assert "1 of 2 jobs failed" in message
    assert Path("diary").read_text().splitlines() == [
        *("sweep starts", "job in 0 with s0", "job failed"),
        *("job in 1 with s1", "job completed", "sweep ends"),
    ]


def test_a_job_keeps_its_number_when_a_sweep_goes_on(monkeypatch):
    monkeypatch.setattr("wearwise.cli.report.after_training", lambda folder, sweep: None)
    write("conf/experiment/x.yaml", "# @package _global_\nseed: ${hydra:job.num}\n")
    argv = [*arguments("s", BASIC, "experiment=x", "data.seed=0,1,2", sweep=True), "-cd", "conf"]
    assert run(argv) == 0
    for job in "02":
        shutil.rmtree(f"s/{job}")
    assert run(argv) == 0
    assert [set(read(Path("s", job))["seed"]) for job in "012"] == [{0}, {1}, {2}]


@pytest.mark.parametrize(
    ("text", "words", "named"),
    [
        ("a: 1\ncosts: [1,\n b: }", "experiment=x", r"x\.yaml, line 3: not valid YAML"),
        ("a:\n\tb: 1", "-m experiment=paper,x", r"x\.yaml, line 2: not valid YAML"),
        ("a: 1\na: 2", "experiment=x --cfg job", "line 2.*duplicate key"),
        ("a: 1\nb: [", "experiment=x --info", r"x\.yaml, line"),
        (b"# caf\xe9\n", "experiment=x", "not UTF-8"),
        ("defaults: 3", "experiment=x", "defaults"),
        ("- a\n- b", "experiment=x", "experiment"),
        ("just words", "experiment=x", "experiment"),
        ("# @package _global_\nseed: ${nothing}", "experiment=x", "seed: .*nothing"),
        ("# @package _global_\nseed: ${oops", "experiment=x", "seed"),
        ("", "--config-name absent", "no config 'absent'"),
        ("", "--config-dir absent", "absent is not a folder"),
        ("", "--resolve", "--cfg"),
        ("", "+hydra.callbacks.x._target_=absent.Class", "absent.Class"),
        ("", "hydra.job.env_copy=[NOT_SET_ANYWHERE]", "NOT_SET_ANYWHERE"),
        ("", "-m costs.downtime=interval(1,2)", "hydra/sweeper=optuna"),
        ("", "-m seed=0,1 hydra.sweep.subdir=same", "same folder"),
    ],
)
def test_a_fault_in_the_config_is_one_line_and_writes_nothing(capsys, text, words, named):
    write("conf/experiment/x.yaml", text)
    message = refusal(capsys, ["train", "-cd", "conf", *words.split()])
    assert re.search(named, message)
    assert message.count("\n") == 1
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("wearwise pl", ["plan"]),
        ("wearwise train costs.cor", ["costs.corrective="]),
        ("wearwise train -m seed=0,1 data=table data.she", ["data.sheet="]),
        ("wearwise train -cd conf experiment=m", ["experiment=mine"]),
        ("wearwise train data=wrong ", []),
        ("wearwise report ", []),
    ],
)
def test_tab_completes_commands_groups_and_keys(capsys, monkeypatch, line, expected):
    write("conf/experiment/mine.yaml", "")
    monkeypatch.setenv("COMP_LINE", line)
    assert run(["-sc", "query=bash"]) == 0
    out, err = capsys.readouterr()
    assert (out.split(), err) == (expected, "")


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_page_s_line_gives_bash_the_completion():
    script = f"""{re.search(r"^eval .*", PAGE, re.MULTILINE)[0]}
        COMP_LINE='wearwise train recipe=' COMP_CWORD=2
        $(complete -p wearwise | sed 's/.*-F //; s/ .*//')
        echo "${{COMPREPLY[@]}}"
    """
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    words = subprocess.check_output(["bash", "-c", script], env=os.environ | path, text=True)
    recipes = (file.name.removesuffix(".yaml") for file in files("wearwise.conf.recipe").iterdir())
    assert words.split() == [f"recipe={name}" for name in sorted(recipes)]
