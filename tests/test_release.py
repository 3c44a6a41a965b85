"""What release 0.1.0 documents still works."""

import importlib
import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from runs import SHORT, read, some_jobs

from wearwise.cli.main import parse, run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings

RELEASE = yaml.safe_load(Path(__file__).with_name("release_0_1.yaml").read_text())
OLD_RUN = Path(__file__).parent / "storage" / "format_1"


@pytest.mark.parametrize(("module", "names"), RELEASE["imports"].items())
def test_its_names_can_be_imported(module, names):
    assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


@pytest.mark.parametrize(("option", "keys"), RELEASE["keys"].items(), ids=RELEASE["keys"])
def test_its_keys_can_be_set(option, keys):
    overrides = [f"{key}={json.dumps(value)}" for key, value in keys.items()]
    (job,) = Composer([option, *overrides], sweep=False).jobs()
    assert Settings.parse(job.config).seeds == [0]


@pytest.mark.parametrize("line", RELEASE["commands"])
def test_its_commands_are_understood(line):
    words = shlex.split(line)
    name, args = parse(words)
    assert name == words[0]
    if name == "train":
        jobs = some_jobs(args.overrides, args.multirun)
        assert min(len(Settings.parse(job.config).seeds) for job in jobs) >= 1


def test_its_way_from_a_fleet_to_a_schedule_gives_every_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--policy cso --seed 0 --capacity 9 --only-due --data unit=unit"
    for line in (
        "simulate fleet.csv --units 15 --censored 0.3",
        "simulate today.csv --units 5 --seed 1 --censored 1",
        f"train data=table data.path=fleet.csv hydra.run.dir=mine {' '.join(SHORT)}",
        f"plan mine today.csv --output mine/plan.csv {options}",
    ):
        assert run(line.split()) == 0
    for name in ("results", "units", "calibration", "backtest", "plan"):
        assert set(read(tmp_path / "mine", name)) >= set(read(OLD_RUN, name))


def test_its_runs_can_be_reported(tmp_path):
    assert run(["report", str(shutil.copytree(OLD_RUN, tmp_path / "old"))]) == 0
    assert len(pd.read_csv(tmp_path / "old" / "summary.csv")) == 2
