"""A sweep's variants side by side: the leaderboard, a baseline, and TensorBoard."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from runs import read, refusal, train
from scipy import stats
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from wearwise.cli.main import run
from wearwise.data.samples import Labels
from wearwise.decision.problem import Problem
from wearwise.jobs.hydra.composer import Composer
from wearwise.study.controls import tune_margin
from wearwise.study.groups import load_study
from wearwise.study.leaderboard import leaderboards
from wearwise.study.pairing import why_not_paired
from wearwise.timescale import Timescale


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    axes = ("network=small,cnn", "costs.corrective=200,400", "hydra.launcher.n_jobs=1")
    more = (
        "repeats=2",
        "controls=[point]",
        "tensorboard=true",
        "recipe.copies=0",
        "predictions=true",
    )
    units = "data.validation_units=[simulated-9]"
    return train(tmp_path_factory.mktemp("sweep"), *axes, *more, units, sweep=True)


def test_a_leaderboard_ranks_the_variants_of_the_same_costs(sweep):
    boards = read(sweep, "leaderboard").groupby("board")
    assert len(boards) == 2
    for title, rows in boards:
        assert title.startswith("simulated data, long_term, costs.corrective=")
        assert rows["regret"].is_monotonic_increasing
        assert set(rows["name"]) == {"network=small", "network=cnn"}
        assert sorted(rows["framework"]) == ["eto", "eto", "ieo", "ieo", "point", "point"]
        assert (
            rows[["rmse", "crps", "failure_rate", "regret_low", "behind_low"]]
            .notna()
            .all(axis=None)
        )
    assert "Regret against RMSE" in (sweep / "report.html").read_text()


def test_a_baseline_is_paired_by_seed_and_by_unit(sweep):
    assert run(["report", str(sweep), "--baseline", "network=cnn"]) == 0
    rows = read(sweep, "baseline")
    assert len(rows) == 6
    row = rows[
        rows["variant"].str.contains("corrective=400") & (rows["framework"] == "ieo")
    ].squeeze()
    small, cnn = (
        read(sweep / job).query("framework == 'ieo'")["regret"].to_numpy() for job in "13"
    )
    interval = stats.ttest_rel(small, cnn).confidence_interval()
    assert (row["seeds_low"], row["seeds_high"]) == pytest.approx(interval)
    assert row["difference"] == pytest.approx((small - cnn).mean())
    assert (row["units_low"] + row["units_high"]) / 2 == pytest.approx(row["difference"])
    assert (row["seeds"], row["units"]) == (2, 3)


def test_variants_of_other_costs_or_units_are_not_paired(sweep, tmp_path, capsys):
    for job in "012":
        shutil.copytree(sweep / job, tmp_path / job)
    units = read(tmp_path / "2", "units")
    units.assign(unit=units["unit"] + "0").to_csv(tmp_path / "2" / "units.csv", index=False)
    baseline = ["--baseline", "network=small", "--baseline", "costs.corrective=2e2"]
    assert run(["report", str(tmp_path), *baseline, "--baseline", "framework=eto"]) == 0
    assert read(tmp_path, "baseline")["framework"].tolist() == ["ieo", "point"]
    summary = (tmp_path / "summary.md").read_text()
    assert "Not paired, since its costs.corrective differs" in summary
    assert "Not paired, since it was scored on other units" in summary


def test_variants_whose_best_decisions_cost_differently_are_not_paired(sweep, tmp_path):
    for job in "02":
        shutil.copytree(sweep / job, tmp_path / job)
    results = read(tmp_path / "2")
    results.assign(cost=results["cost"] + 1).to_csv(tmp_path / "2" / "results.csv", index=False)
    small, cnn = load_study(tmp_path).groups
    assert why_not_paired(small, cnn) == "its labels or its decisions differ"
    twin = replace(small, swept=small.swept | {"network": "twin"})
    (board,) = leaderboards([small, twin, cnn])
    assert "network=cnn is left out, since its labels" in board.table().note


def test_a_baseline_that_the_sweep_lacks_is_refused_with_those_that_it_has(sweep, capsys):
    message = refusal(capsys, ["report", sweep, "--baseline", "network=gru"])
    assert "network=small" in message
    assert "network=cnn" in message


def test_in_tensorboard_a_run_is_named_by_its_values_and_eto_and_ieo_share_their_tags(sweep):
    job = sweep / "3" / "tensorboard" / "simulated,network=cnn,costs.corrective=400"
    own, eto, ieo = (EventAccumulator(str(job / part)).Reload() for part in ("", "eto", "ieo_cso"))
    assert set(eto.Tags()["scalars"]) == set(ieo.Tags()["scalars"])
    shared = ("lr", "grad_norm", "validation_regret", "validation_nll", "test_nll", "test_crps")
    assert {f"compare/{tag}" for tag in shared} < set(eto.Tags()["scalars"])
    crps = read(sweep / "3").groupby("framework")["crps"].mean()
    assert ieo.Scalars("compare/test_crps")[0].value == pytest.approx(crps["ieo"])
    assert 0 < ieo.Scalars("compare/lr")[-1].value < 3e-4
    assert {"ieo_cso/train_regret", "test_regret/eto_cso"} < set(own.Tags()["scalars"])
    content = own.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    hparams = parse_session_start_info_plugin_data(content).hparams
    assert (hparams["network"].string_value, hparams["costs.corrective"].number_value) == (
        "cnn",
        400,
    )


def test_the_point_control_books_its_prediction_less_one_margin(sweep):
    rows = read(sweep / "0", "predictions").query("framework == 'point' and seed == 0")
    fitting = [
        m
        for m in range(-10, 61)
        if ((rows["life"].round() - m).clip(0, 125) // 5 * 5 == rows["slot"]).all()
    ]
    assert fitting
    assert rows["slot"].nunique() > 3
    results = read(sweep / "0").query("framework == 'point' and seed == 0").squeeze()
    errors = rows["life"].round().clip(0, 125) - rows["rul"]
    assert results["rmse"] == pytest.approx(np.sqrt((errors**2).mean()), rel=1e-4)
    assert pd.isna(results["nll"])


def test_a_fold_s_margin_comes_from_the_other_folds():
    rul, fold = torch.arange(100.0), torch.arange(100) % 5
    labels = Labels.of_tensors(rul, torch.zeros(100, dtype=torch.bool), Timescale.derive())
    life = (rul + torch.where(fold == 0, 20, 7))[None]
    problem = Problem(slots=range(126))
    assert tune_margin(life, labels, problem, 1.0, fold).tolist() == [[7, 20, 20, 20, 20]]
    assert tune_margin(life, labels, problem, 1.0, None).tolist() == [[20]]


def test_one_override_adds_a_network_to_the_benchmark(tmp_path):
    (tmp_path / "network").mkdir()
    own = "defaults: [module, _self_]\nname: mine\n_target_: own_networks.Cnn\n"
    (tmp_path / "network" / "mine.yaml").write_text(own)
    words = ["experiment=networks", "network=gru,mine", "data=fd004"]
    gru, mine = (job.config for job in Composer(words, sweep=True, config_dir=tmp_path).jobs())
    assert mine.pop("network") == {"name": "mine", "_target_": "own_networks.Cnn"}
    assert mine == {key: value for key, value in gru.items() if key != "network"}
