import re
import shutil

import pytest
import yaml
from runs import arguments, read, refusal, train

from wearwise.cli.main import run

pytest.importorskip("optuna")

SEARCH = ("hydra/sweeper=optuna", "hydra/launcher=basic", "hydra.sweeper.n_trials=3")
RATE = "recipe.warm.lr=tag(log,interval(1e-4,1e-1))"
VALIDATION = ("fold=0", "validation.score=true", "validation.share=0.3")


@pytest.fixture(autouse=True)
def _without_reports(monkeypatch):
    monkeypatch.setattr("wearwise.cli.report.after_training", lambda folder, sweep: None)


def best(folder):
    return yaml.safe_load((folder / "optimization_results.yaml").read_text())


def test_a_search_finds_the_least_validation_figure_and_can_be_resumed(tmp_path, capsys):
    options = (*SEARCH, RATE, *VALIDATION, "minimise=nll")
    train(tmp_path, *options, sweep=True)
    rows = {job: read(tmp_path / job).query("framework == 'ieo'").iloc[0] for job in "012"}
    assert {row["scored_on"] for row in rows.values()} == {"validation"}
    assert len({row["nll"] for row in rows.values()}) == 3
    winner = min(rows, key=lambda job: rows[job]["nll"])
    found = best(tmp_path)
    assert found["best_value"] == rows[winner]["nll"]
    assert f"is in {tmp_path / winner}: recipe.warm.lr=" in capsys.readouterr().out

    kept = (tmp_path / "0" / "results.csv").stat().st_mtime_ns
    shutil.rmtree(tmp_path / "2")
    train(tmp_path, *options, sweep=True)
    assert best(tmp_path) == found
    assert (tmp_path / "0" / "results.csv").stat().st_mtime_ns == kept


def test_out_of_fold_a_search_minimises_what_the_plan_would_have_cost(tmp_path):
    train(tmp_path, *SEARCH, RATE, "fold=all", "hydra.sweeper.n_trials=1", sweep=True)
    assert set(read(tmp_path / "0")["scored_on"]) == {"out_of_fold"}
    (cost,) = read(tmp_path / "0", "backtest").query("framework == 'planned'")["cost_per_cycle"]
    assert best(tmp_path)["best_value"] == cost


def test_a_failed_trial_costs_no_other(tmp_path, capsys):
    grid = ("hydra/sweeper/sampler=grid", "hydra.sweeper.n_jobs=1", "costs.corrective=1,300")
    assert run(arguments(tmp_path, *SEARCH, *grid, *VALIDATION, sweep=True)) == 1
    out, err = capsys.readouterr()
    assert "1 of 2 jobs failed" in err
    assert re.search("The least cost_per_cycle.*: costs.corrective=300", out)


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        (["fold=0"], "validation.score=true"),
        (["scenario=base"], "validation.score=true"),
        ([*VALIDATION, "minimise=coverage"], "minimise"),
        ([*VALIDATION, "hydra.sweeper.direction=maximize"], "hydra.sweeper.direction"),
        ([*VALIDATION, "policy=best"], "no such policy"),
    ],
)
def test_a_search_by_test_units_or_of_a_bad_config_is_refused(tmp_path, capsys, overrides, named):
    message = refusal(capsys, arguments(tmp_path / "s", *SEARCH, RATE, *overrides, sweep=True))
    assert named in message
    assert message.count("\n") == 1
    assert not (tmp_path / "s").exists()
