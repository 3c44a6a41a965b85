"""An ordinary nn.Module, from its `_target_` to a plan."""

import os
import subprocess
import sys
from pathlib import Path

import fleets
import pandas as pd
import pytest
import torch
from runs import arguments, load_model, read, refusal, serve, train

import wearwise
from wearwise import targets
from wearwise.datasets.cmapss import read_cmapss
from wearwise.datasets.simulator import to_frame
from wearwise.jobs.hydra.composer import Composer
from wearwise.study.groups import load_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CNN = ("network=module", "network._target_=own_networks.Cnn")
ON_FD001 = (*CNN, "data=fd001", "recipe.copies=0", "recipe.warm.steps=300", "recipe.warm.lr=0.02")


@pytest.fixture(scope="module")
def block(cmapss, tmp_path_factory):
    return train(tmp_path_factory.mktemp("block"), *ON_FD001, "repeats=2", "predictions=true")


@pytest.fixture(scope="module")
def engines(cmapss):
    return to_frame(read_cmapss(cmapss, "FD001", "test").select(list(range(12))))


def test_a_cnn_with_batch_norm_and_dropout_trains_through_eto_and_ieo(block):
    results = read(block)
    assert results[["seed", "framework"]].to_numpy().tolist() == [
        [seed, framework] for seed in (0, 1) for framework in ("eto", "ieo")
    ]
    assert results["regret"].nunique() == 4
    assert results["regret"].max() < 45


def test_a_seed_has_the_same_regret_alone_and_in_a_block(block, tmp_path):
    torch.manual_seed(123)  # No result may depend on the global generator.
    alone = read(train(tmp_path, *ON_FD001, "seed=1"))
    assert alone["regret"].tolist() == read(block).query("seed == 1")["regret"].tolist()


def test_a_unit_gets_the_same_plan_alone_in_a_fleet_and_twice(block, engines):
    first, again = (wearwise.plan(block, engines).set_index("unit") for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert first["slot"].nunique() > 1
    for unit in first.index[:4]:
        alone = wearwise.plan(block, engines[engines["unit"] == unit]).iloc[0]
        assert alone["slot"] == first["slot"][unit]
        assert alone["failure_risk"] == pytest.approx(first["failure_risk"][unit], abs=1e-4)


def test_loading_a_model_imports_its_class_only_if_asked(block, tmp_path, monkeypatch, engines):
    saved = load_model(block)
    source = Path(sys.modules["own_networks"].__file__).read_text()
    (tmp_path / "strangers_network.py").write_text(source.partition("@NETWORKS")[0])
    saved.spec.network["_target_"] = "strangers_network.Cnn"
    saved.save(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(wearwise.WearwiseError, match="WEARWISE_PLUGINS=strangers_network"):
        wearwise.plan(tmp_path, engines)
    with pytest.raises(wearwise.WearwiseError, match="WEARWISE_PLUGINS=strangers_network"):
        wearwise.train(None, tmp_path / "more", data="fd001", init_from=tmp_path)
    assert "strangers_network" not in sys.modules
    monkeypatch.setenv("WEARWISE_PLUGINS", "strangers_network")
    pd.testing.assert_frame_equal(wearwise.plan(tmp_path, engines), wearwise.plan(block, engines))


@pytest.mark.parametrize("path", ["os.system", "torch.load", "torch.nn.modules.module.warnings"])
def test_a_stored_target_may_not_be_just_any_function(path):
    with pytest.raises(wearwise.WearwiseError, match="WEARWISE_PLUGINS"):
        targets.target_of({"_target_": path}, "network")


def test_init_from_takes_the_module_and_its_warm_start(block, tmp_path):
    run = wearwise.train(
        None,
        tmp_path,
        data="fd001",
        init_from=block,
        policy="cso",
        recipe={"copies": 0, "eto": {"steps": 2}, "ieo": {"steps": 2}},
        logger="none",
    )
    old, new = load_model(block), load_model(run.folder)
    assert new.spec.network == old.spec.network
    torch.testing.assert_close(new.weights_of("warm", [0]), old.weights_of("warm", [0]))


def test_a_module_serves_a_plant_with_folds_a_plan_and_a_review(tmp_path):
    table = fleets.worn(units=30)
    known = table[table["unit"].isin(table["unit"].unique()[:20])]
    short = ("recipe.warm.steps=100", "recipe.age_steps=20", "recipe.copies=0")
    folder = serve(tmp_path / "run", known, *CNN, *short)
    assert load_model(folder).spec.features["name"] == "window"
    assert set(read(folder)["scored_on"]) == {"out_of_fold"}
    assert read(folder, "backtest").set_index("framework")["saving"]["planned"] >= 0
    assert len(wearwise.plan(folder, fleets.until(table, 3))) == 30
    assert wearwise.review(folder, table)


@pytest.mark.parametrize(
    "overrides",
    [
        ("network=gru", "head=mixture", "policy=cvar", "controls=[decision_rule,eto_tuned]"),
        ("network=lstm", "head=flow", "policy=satisficing", "data.censored=0.4", "recipe.radius=1"),
        ("network=transformer", "head=hazard", "policy=quantile", "tensorboard=true"),
        ("network=cnn", "network.dropout=0.2", "trainer.precision=bf16-mixed"),
        ("network=module", "network._target_=own_networks.Masked", "repeats=2"),
    ],
    ids=lambda overrides: overrides[0],
)
def test_the_shipped_networks_take_every_head_and_policy(tmp_path, overrides):
    short = ("recipe.warm.steps=5", "recipe.eto.steps=2", "recipe.ieo.steps=2", "recipe.copies=0")
    results = read(train(tmp_path, *overrides, *short, "estimator=few_samples"))
    assert results["regret"].notna().all()
    assert {"eto", "ieo"} <= set(results["framework"])


@pytest.mark.parametrize("data", ["fd001", "simulated", "table"])
def test_choosing_a_module_selects_raw_windows_and_its_schedule(data):
    def config(*overrides):
        return Composer([f"data={data}", *overrides], sweep=False).jobs()[0].config

    assert config("network=gru")["features"] == {"name": "window"}
    assert config("network=gru", "features=history")["features"]["name"] == "history"
    assert config("network=gru", "recipe.warm.steps=7")["recipe"]["warm"]["steps"] == 7
    assert (config("network=gru")["recipe"] == config()["recipe"]) == (data != "fd001")


def test_keywords_choose_a_module_too(tmp_path, frame):
    short = {"warm": {"steps": 2}, "eto": {"steps": 0}, "ieo": {"steps": 2}, "name": "paper"}
    network = {"_target_": "own_networks.Cnn", "width": 3}
    run = wearwise.train(frame, tmp_path, network=network, recipe=short, fold=0, policy="cso")
    assert run.config["network"] == {"name": "module", **network}
    assert len(run.plan(frame)) == 15


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["network._target_=own_networks.OneOutput"], "here (3, 2), but it returned (3, 1)"),
        (["network._target_=own_networks.AlwaysDrops"], "another output for the same input"),
        (["network._target_=own_networks.TimeFirst"], "batch_first=True"),
        (["network._target_=own_networks.Cnn", "+network.depth=2"], "'depth'"),
        (["network._target_=own_networks.Missing"], "network._target_: cannot import"),
        (["network._target_=builtins.dict"], "network: "),
        (["network._target_=own_networks.Squeezes"], "here (1, 2), but it returned (2,)"),
        (["network._target_=own_networks.TwoOutputs", "controls=[point]"], "controls: point"),
        (["network=dropout_lstm"], "needs head=empirical"),
        ([], "network._target_: needs the import path"),
    ],
)
def test_a_module_that_cannot_work_is_refused_before_training(tmp_path, capsys, overrides, cause):
    assert cause in refusal(capsys, arguments(tmp_path, "network=module", *overrides))
    assert not list(tmp_path.glob("stages/*"))


def test_results_of_code_that_was_since_edited_are_named(tmp_path, capsys, monkeypatch):
    source = tmp_path / "edited_network.py"
    source.write_text("from own_networks import Cnn\n")
    monkeypatch.syspath_prepend(tmp_path)
    words = ("network=module", "network._target_=edited_network.Cnn", "hydra/launcher=basic")
    monkeypatch.setattr("wearwise.cli.report.after_training", lambda folder, sweep: None)
    train(tmp_path / "sweep", *words, "seed=0", sweep=True)
    train(tmp_path / "sweep", *words, "seed=0", sweep=True)
    assert "has changed" not in "".join(capsys.readouterr())
    source.write_text("from own_networks import Cnn  # Edited.\n")
    train(tmp_path / "sweep", *words, "seed=0,1", sweep=True)
    assert "Warning: the code of edited_network has changed" in "".join(capsys.readouterr())
    (gap,) = load_study(tmp_path / "sweep").gaps
    assert "the code of edited_network in job 1" in gap


def test_a_seed_axis_plugin_without_that_axis_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("WEARWISE_PLUGINS", "own_networks")
    words = arguments(tmp_path, "~network", "+network.name=without_seed_axis", "repeats=2")
    assert "should have the shape (1, ...)" in refusal(capsys, words)


_WATCHING_IMPORTS = """
import sys
from wearwise.cli.main import run

class Watcher:
    def find_spec(self, name, path, target=None):
        for other in ("torch._dynamo", "scipy.signal"):
            if other in sys.modules and sys.modules[other].__spec__ is None:
                print("placeholder", other)

sys.meta_path.insert(0, Watcher())
sys.exit(run(sys.argv[1:]))
"""


def test_a_sweep_obeys_omp_num_threads_and_imports_no_placeholder(tmp_path):
    """A placeholder for PyTorch's compiler breaks the import of torchvision."""
    words = arguments(tmp_path, "repeats=2", "hydra.launcher.n_jobs=1", sweep=True)
    printed = subprocess.check_output(
        [sys.executable, "-c", _WATCHING_IMPORTS, *words],
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        text=True,
    )
    assert "placeholder" not in printed
    assert "CPU threads: 1." in (tmp_path / "0" / "train.log").read_text()
