import json

import numpy as np
import pandas as pd
import pytest
import torch
from runs import arguments, load_model, read, refusal, train
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from wearwise import plan
from wearwise.cli.main import run
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.jobs.stages import StageTrainer

RECIPES = ["recipe=paper", "recipe=recommended", "recipe=fleet recipe.age_steps=5"]


def same(one, other):
    pd.testing.assert_frame_equal(
        one.reset_index(drop=True), other.reset_index(drop=True), rtol=1e-5, check_dtype=False
    )


def regrets(folder):
    return read(folder).groupby("framework")["regret"].mean()


@pytest.mark.parametrize(
    ("recipe", "seeds"), [(RECIPES[0], 9), (RECIPES[1], 9), (f"{RECIPES[2]} replicas=2", 3)]
)
def test_a_seed_gives_the_same_result_twice_and_in_a_block(tmp_path, recipe, seeds):
    first, again = (train(tmp_path / name, *recipe.split(), "seed=1") for name in "ab")
    assert (first / "results.csv").read_bytes() == (again / "results.csv").read_bytes()
    block = read(train(tmp_path / "block", *recipe.split(), f"repeats={seeds}"))
    same(block[block["seed"] == 1], read(first))
    assert block["nll"].nunique() == len(block)


def test_a_branch_does_not_depend_on_the_others(tmp_path):
    controls = "controls=[population,eto_low_lr,eto_tuned]"
    every = read(train(tmp_path / "a", "recipe=paper", "policy=[quantile,cso]", controls))
    alone = read(train(tmp_path / "b", "recipe=paper"))
    same(every[(every["policy"] == "cso") & every["framework"].isin(["eto", "ieo"])], alone)
    assert every.groupby("framework").size().to_dict() == {
        "eto": 2,
        "ieo": 2,
        "population": 2,
        "eto_low_lr": 2,
        "eto_tuned": 1,
    }
    scores = every.set_index(["framework", "policy"])
    assert scores["regret"]["eto_tuned", "quantile"] < scores["regret"]["eto_low_lr", "quantile"]
    assert scores["nll"]["eto_low_lr", "cso"] != scores["nll"]["eto", "cso"]


@pytest.mark.parametrize("recipe", RECIPES)
def test_test_units_change_neither_scaler_nor_weights(tmp_path, frame, recipe):
    tested = frame["unit"].isin(["simulated-1", "simulated-2", "simulated-3"])
    changed = frame.assign(flow=frame["flow"] + 50 * tested, spare=frame["flow"] * tested)
    models = []
    for name, table in (("a", frame.assign(spare=0)), ("b", changed)):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        models.append(
            load_model(train(tmp_path / name, *recipe.split(), table=tmp_path / f"{name}.csv"))
        )
    torch.testing.assert_close(models[0].weights, models[1].weights, atol=0, rtol=0)
    np.testing.assert_equal(vars(models[0].encoder.scaler), vars(models[1].encoder.scaler))
    assert not read(tmp_path / "a").equals(read(tmp_path / "b"))


def test_the_scores_follow_from_the_predictions(trained):
    rows = read(trained[0], "predictions")
    spare = rows["rul"] - rows["slot"]
    cost = np.where(spare >= 0, 50 + spare, 200 - 5 * spare)
    rows = rows.assign(regret=cost - 50 - rows["rul"] % 5, failure_rate=spare < 0)
    key, scores = ["seed", "framework", "policy"], ["regret", "failure_rate"]
    same(rows.groupby(key)[scores].mean(), read(trained[0]).set_index(key)[scores])
    assert {"scale", "shape", "unit", "cycle"} <= set(rows)


def test_a_job_records_its_config_and_versions(trained):
    assert json.loads((trained[0] / "run.json").read_text())["versions"]["torch"].startswith("2.")
    assert "corrective: 200" in (trained[0] / "config.yaml").read_text()
    assert not (trained[0] / "stages").exists()


def test_tensorboard_gets_curves_hparams_and_a_figure(trained):
    events = EventAccumulator(str(next((trained[0] / "tensorboard").iterdir()))).Reload()
    curves = {
        f"{stage}/{part}_{curve}"
        for stage in ("warm", "eto", "ieo_cso")
        for part in ("train", "validation")
        for curve in ("loss", "regret", "regret_std")
    }
    assert curves | {"test_regret/ieo_cso"} <= set(events.Tags()["scalars"])
    assert "hp_metric" not in events.Tags()["scalars"]
    assert b"costs.corrective" in b"".join(events.PluginTagToContent("hparams").values())
    assert events.Tags()["images"] == ["unit"]
    loss = [event.value for event in events.Scalars("warm/train_loss")]
    assert loss[-1] < loss[0] - 1


@pytest.mark.parametrize(
    "choice",
    [
        ["estimator=quadrature"],
        ["estimator=monte_carlo", "estimator.samples=100"],
        ["head=mixture", "estimator.samples=50"],
        ["head=flow", "estimator=importance", "estimator.samples=16"],
        ["trainer.precision=bf16-mixed"],
        ["slots=[0,3,10,30,60,90,140]"],
    ],
)
def test_tuning_lowers_the_quantile_policy_s_regret(tmp_path, choice):
    steps = ("recipe.warm.steps=100", "recipe.ieo.steps=60")
    scores = regrets(train(tmp_path, "policy=quantile", *steps, *choice))
    assert scores["ieo"] < scores["eto"] < 80


def test_cvar_books_earlier_at_a_higher_level(tmp_path):
    common = ("policy=cvar", "predictions=true", "recipe.ieo.steps=2", "estimator=few_samples")
    slots = [
        read(train(tmp_path / str(x), *common, f"cvar.level={x}"), "predictions")["slot"].mean()
        for x in (0.1, 0.99)
    ]
    assert slots[1] < slots[0]


def test_a_radius_bounds_ieo_s_move_and_weight_decay_shrinks_weights(tmp_path):
    def flat(model, stage):
        return torch.cat(list(model.weights[stage].values()), dim=1)

    free = load_model(train(tmp_path / "free", "repeats=2"))
    held = load_model(
        train(tmp_path / "held", "repeats=2", "recipe.radius=0.01", "recipe.weight_decay=1")
    )
    assert (flat(free, "ieo_cso") - flat(free, "warm")).norm(dim=1).min() > 0.05
    assert (flat(held, "ieo_cso") - flat(held, "warm")).norm(dim=1).tolist() == pytest.approx(
        [0.01] * 2, rel=0.01
    )
    assert flat(held, "warm").norm() < flat(free, "warm").norm() / 2


def test_a_seed_that_diverges_is_reported_and_harms_no_other(tmp_path, monkeypatch, capsys):
    sound = read(train(tmp_path / "sound", "repeats=3"))
    real = StageTrainer.run

    def poisoned(self, *args):
        next(self.module.model.parameters()).data[0] = torch.nan
        return real(self, *args)

    monkeypatch.setattr(StageTrainer, "run", poisoned)
    folder = train(tmp_path / "poisoned", "repeats=3", "tensorboard=true")
    same(read(folder), sound[sound["seed"] > 0])
    assert "Seeds [0] diverged" in capsys.readouterr().err
    assert load_model(folder).spec.seeds == [1, 2]
    assert "diverged for every seed" in refusal(capsys, arguments(tmp_path / "alone"))


def test_a_stopped_job_goes_on_from_its_last_finished_stage(tmp_path, monkeypatch):
    whole, trained_stages, real = train(tmp_path / "whole", "recipe=paper"), [], StageTrainer._train

    def stop_once(self, stage, *args):
        trained_stages.append(stage.name)
        if trained_stages == ["warm", "eto"]:
            raise KeyboardInterrupt
        return real(self, stage, *args)

    monkeypatch.setattr(StageTrainer, "_train", stop_once)
    assert run(arguments(tmp_path / "stopped", "recipe=paper")) == 130
    assert not (tmp_path / "stopped" / "results.csv").exists()
    resumed = train(tmp_path / "stopped", "recipe=paper")
    assert trained_stages == ["warm", "eto", "eto", "ieo_cso"]
    assert (resumed / "results.csv").read_bytes() == (whole / "results.csv").read_bytes()


def test_a_saved_model_is_tuned_for_new_costs_without_a_warm_start(tmp_path, capsys):
    first = train(tmp_path / "first")
    tuned = train(tmp_path / "tuned", f"init_from={first}", "costs.corrective=900")
    assert "Stage warm" not in (tuned / "train.log").read_text()
    same(read(tuned), read(train(tmp_path / "fresh", "costs.corrective=900")))
    for override, cause in {
        "fold=1": "would now be scored",
        "recipe=paper": "recipe=recommended",
        "seed=4": "seeds",
        "horizon=120": "horizon=150",
    }.items():
        assert cause in refusal(capsys, arguments(tmp_path / "no", f"init_from={first}", override))


@pytest.mark.parametrize("scale", ["20 cycles", "20,000 hours", "2,000 rows"])
def test_other_time_scales_train_well_and_keep_their_unit(tmp_path, scale):
    table = to_frame(simulate(units=25))
    if scale == "20 cycles":
        table, unit = table[table["cycle"] % 10 == 0].eval("cycle = cycle / 10"), 0.1
    elif scale == "20,000 hours":
        table, unit = table.eval("cycle = cycle * 100"), 100
    else:
        table, unit = table.loc[table.index.repeat(10)].copy(), 10
        table["cycle"] = table.groupby("unit").cumcount() + 1
    table.to_parquet(tmp_path / "fleet.parquet")
    times = (
        f"horizon={150 * unit:g}",
        f"costs.wasted_life={1 / unit}",
        f"costs.downtime={5 / unit}",
    )
    folder = train(
        tmp_path / "run", *times, "recipe.warm.steps=300", table=tmp_path / "fleet.parquet"
    )
    costs = read(folder, "backtest").groupby("framework")["cost_per_cycle"].mean()
    assert regrets(folder)["ieo"] < 30
    # With a slot on every row, cso books some units for the very row on which they fail.
    assert costs["perfect"] <= costs["ieo"] < costs["run_to_failure" if unit < 1 else "fixed_age"]
    with pytest.warns(UserWarning, match="simulated"):
        young = plan(folder, table[table["cycle"] <= 40 * unit].drop(columns="failed"))
    assert 70 * unit < young["slot"].median() <= 125 * unit


def test_fold_null_trains_on_every_unit_and_scores_nothing(tmp_path, capsys):
    folder = train(tmp_path, "fold=null")
    assert read(folder).empty
    assert len(load_model(folder).spec.trained_units) == 15
    assert "fold=null" in refusal(capsys, ["report", folder])


def test_the_official_protocol_adds_rmse_and_the_phm_score(cmapss, tmp_path):
    folder = train(
        tmp_path, "data=fd001", "scenario=official", "predictions=true", "recipe.warm.steps=300"
    )
    assert read(folder)["rmse"].between(5, 20).all()
    assert (read(folder)["phm_score"] > 50).all()
    assert read(folder, "predictions")["unit"].nunique() == 100


def test_the_decision_rule_picks_slots_without_a_distribution_of_life(tmp_path):
    more = ("controls=[population,decision_rule]", "data.censored=0.2", "predictions=true")
    folder = train(tmp_path, "recipe.warm.steps=300", *more)
    scores = read(folder).set_index("framework")
    assert scores["regret"]["decision_rule"] < 0.6 * scores["regret"]["population"]
    assert np.isnan(scores["nll"]["decision_rule"])
    assert "decision_rule" in set(read(folder, "backtest")["framework"])


def test_ieo_trains_the_satisficing_policy(tmp_path):
    steps = ("recipe.warm.steps=100", "recipe.ieo.steps=60")
    sampled = ("estimator=importance", "estimator.samples=16")
    scores = regrets(
        train(tmp_path, "policy=satisficing", "satisficing.slack=0.3", *steps, *sampled)
    )
    assert scores["ieo"] < scores["eto"]
