"""`wearwise.train`."""

import logging
import os
import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
import runs
import torch
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf
from runs import read

import wearwise
from wearwise import WearwiseError
from wearwise.cli import main
from wearwise.jobs.hydra import keywords
from wearwise.plant.reading.plant import simulate_plant

STEPS = {"age_steps": 5, "warm": {"steps": 30}, "eto": {"steps": 10}, "ieo": {"steps": 10}}
SHORT = {"recipe": STEPS, "policy": "cso", "trainer": "cpu", "fold": 0, "replicas": 1}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def composed(table=None, config_dir=None, **config):
    return keywords.compose(table, None, config_dir, config)


def test_a_frame_a_path_and_the_command_give_the_same_run(frame):
    frame = frame.round(3).assign(unit="-" + frame["unit"])
    frame.to_csv("fleet.csv", index=False)
    untouched = frame.copy()
    run = wearwise.train(frame, "mine", costs={"corrective": 400}, **SHORT)
    other = wearwise.train("fleet.csv", costs={"corrective": 400}, **SHORT)
    words = ["data=table", "data.path=fleet.csv", "costs.corrective=400", "fold=0", *runs.SHORT]
    assert main.run(["train", *words, "recipe.age_steps=5", "hydra.run.dir=typed"]) == 0
    for name in ("results", "backtest", "calibration"):
        pd.testing.assert_frame_equal(getattr(run, name), read(Path("typed"), name))
        pd.testing.assert_frame_equal(getattr(other, name), read(Path("typed"), name))
    assert set(run.units["unit"]) < set(frame["unit"])
    assert other.folder.parent == Path("outputs").absolute()
    today = frame[frame["cycle"] < 90].drop(columns="failed", errors="ignore")
    pd.testing.assert_frame_equal(
        run.plan(today, capacity=9), wearwise.plan(run, today, capacity=9)
    )
    pd.testing.assert_frame_equal(frame, untouched)
    with pytest.raises(WearwiseError, match=r"no predictions\.csv"):
        run.table("predictions")


def test_the_page_s_example_runs(frame, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text()
    frame.to_csv("fleet.csv", index=False)
    frame[frame["cycle"] < 90].assign(failed=False).to_csv("today.csv", index=False)
    monkeypatch.setattr(
        wearwise, "train", partial(wearwise.train, recipe=STEPS, replicas=1), raising=False
    )
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert len(names["schedule"]) == 15


def test_logs_and_a_register_of_machines_can_be_frames():
    plant = simulate_plant(12, 0, 0.2)
    tables = {"events": plant.work_orders, "assets": plant.machines}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    run = wearwise.train(plant.readings, "run", data=tables, **SHORT)
    assert len(run.plan(plant.readings, data=tables)) == 12
    # The folder would be refused if the files gave other data.
    files = {name: f"{name}.csv" for name in tables}
    assert wearwise.train(plant.readings, "run", data=files, **SHORT).results.equals(run.results)


def test_a_finished_folder_is_read_again_and_another_config_is_refused_it():
    with pytest.warns(UserWarning, match="units failed"):
        first = wearwise.train(folder="run", data={"units": 8}, **SHORT)
    written = Path("run/results.csv").stat().st_mtime_ns
    assert wearwise.train(folder="run", data={"units": 8}, **SHORT) == first
    with pytest.raises(WearwiseError, match="different config"):
        wearwise.train(folder="run", data={"units": 16}, **SHORT)
    assert Path("run/results.csv").stat().st_mtime_ns == written
    assert not Path("run/error.txt").exists()


def process_state():
    loggers = [
        logging.getLogger(name) for name in ("", "wearwise", "lightning", "lightning.pytorch")
    ]
    return {
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "logging": [(log.level, log.handlers[:], log.propagate) for log in loggers],
        "threads": (torch.get_num_threads(), set(threading.enumerate())),
        "process": (Path.cwd(), dict(os.environ), sys.argv[:], sys.unraisablehook),
        "random": torch.get_rng_state().tolist(),
        "hydra": (id(GlobalHydra.instance().hydra), id(HydraConfig.instance().cfg)),
        "version": hydra.version.getbase(),
    }


def test_it_leaves_the_process_as_it_was_even_inside_a_hydra_app(monkeypatch, capsys, request):
    @dataclass
    class Theirs:
        corrective: int = 333

    store = ConfigStore.instance()
    monkeypatch.setattr(store, "repo", dict(store.repo))
    store.store("config", Theirs)
    monkeypatch.setattr(sys, "argv", ["app", "hydra/job_logging=none", "hydra/hydra_logging=none"])
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    monkeypatch.setattr(logging.getLogger("lightning.pytorch"), "level", logging.DEBUG)
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    options = SHORT | {"trainer": {"name": "cpu", "threads": 1}, "data": {"units": 15}}
    trained = []

    @hydra.main(str(Path.cwd()), "config", "1.2")
    def app(config):
        before = process_state()
        trained.append(wearwise.train(costs=config, **options))
        assert process_state() == before
        with pytest.raises(WearwiseError):
            wearwise.train(horizon=-1)
        assert process_state() == before
        assert hydra.compose("config").corrective == 333

    app()
    assert trained[0].config["costs"]["corrective"] == 333
    assert capsys.readouterr() == ("", "")


def test_a_failure_in_training_is_raised_in_any_thread():
    recipe = {"name": "paper", **STEPS, "warm": {"steps": 30, "lr": 1e30}}
    options = SHORT | {"recipe": recipe, "data": {"units": 15}}
    with ThreadPoolExecutor() as pool, pytest.raises(WearwiseError, match="diverged"):
        pool.submit(wearwise.train, **options).result()


def test_keywords_choose_groups_and_set_keys(frame):
    config = composed(data="fd002", recipe={"name": "paper", "batch_size": np.int64(8)}).job.config
    assert (config["data"]["regimes"], config["features"]["name"]) == (6, "window")
    assert config["recipe"]["batch_size"] == 8

    names = {"unit": "it's ${x}", "ignore": pd.Index(["a,b"]), "step": pd.Timedelta("1h")}
    request = composed(Path("a b.csv"), data=names | {"events": frame}, slots=range(0, 20, 10))
    data = request.job.config["data"]
    assert (data["name"], data["path"], data["unit"]) == ("table", "a b.csv", "it's ${x}")
    assert (data["ignore"], pd.Timedelta(data["step"])) == (["a,b"], pd.Timedelta("1h"))
    assert (list(request.frames), request.job.config["slots"]) == (["events"], [0, 10])

    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/x.yaml").write_text("# @package _global_\nseed: ${repeats}\n")
    own = {"network": {"name": "linear"}, "margin": OmegaConf.create({"ahead": 5})}
    config = composed(config_dir=Path("conf"), experiment="x", repeats=7, **own).job.config
    assert (config["seed"], config["network"], config["margin"]) == (7, *own.values())


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"costs": {"corective": 300}}, "Did you mean costs.corrective"),
        ({"costs": 3}, "costs"),
        ({"horizon": {"days": 3}}, "horizon"),
        ({"seed": object()}, "seed"),
        ({"recipe": "best"}, "recipe: no such choice"),
        ({"data": {"name": "fd009"}}, "data: no such choice"),
        ({"data": {"unit": "Tag"}}, "data=table"),
        ({"table": "nowhere.csv"}, "nowhere.csv"),
        ({"table": np.zeros((2, 2))}, "DataFrame or a path"),
        ({"table": pd.DataFrame(), "data": "fd001"}, "DataFrame"),
        ({"experiment": "paper"}, "is a sweep"),
        ({"hydra": {"run": {"dir": "x"}}}, "folder"),
        ({"folder": f"{__file__}/run", "data": {"units": 15}}, "test_library.py"),
    ],
)
def test_bad_arguments_raise_one_line_that_names_them(options, named):
    with pytest.raises(WearwiseError, match=re.escape(named)) as raised:
        wearwise.train(**options)
    assert "\n" not in str(raised.value)
    assert not list(Path().iterdir())
