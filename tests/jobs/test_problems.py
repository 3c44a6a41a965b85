"""A job for a problem with costs of its own."""

import numpy as np
import own_problems  # noqa: F401
import pandas as pd
import pytest
from runs import arguments, load_model, prepared, read, refusal, serve, train

import wearwise
from wearwise.cli.main import run
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SLOTS = np.arange(0, 126, 5)


def squared(rul, slot):
    return (rul - slot) ** 2 * np.where(rul < slot, 9, 1) / 10


@pytest.fixture(scope="module")
def own_cost(tmp_path_factory):
    more = ("policy=[cso,cvar,quantile]", "controls=[population,eto_tuned,decision_rule]")
    problem = ("problem.name=own_squared", "+problem.late=9", "recipe.warm.steps=200")
    return train(tmp_path_factory.mktemp("own"), *problem, *more, "predictions=true")


def test_the_results_are_those_of_the_user_s_cost(own_cost):
    rows = read(own_cost, "predictions")
    rows["cost"] = squared(rows["rul"], rows["slot"])
    rows["regret"] = rows["cost"] - squared(rows[["rul"]].to_numpy(), SLOTS).min(axis=1)
    key, figures = ["framework", "policy"], ["cost", "regret"]
    results = read(own_cost).set_index(key)[figures].sort_index()
    pd.testing.assert_frame_equal(results, rows.groupby(key)[figures].mean(), rtol=1e-5)
    assert not (own_cost / "backtest.csv").exists()
    assert "without the backtest of whole lives" in (own_cost / "train.log").read_text()


def test_the_saved_model_decides_by_the_user_s_cost(own_cost):
    rows = read(own_cost, "predictions").query("framework == 'ieo' and policy == 'cso'")
    scored = rows[rows["cycle"] == 100].set_index("unit")["slot"]
    table = to_frame(simulate(units=15)).query("cycle <= 100").drop(columns="failed")
    plan = wearwise.plan(own_cost, table).set_index("unit")
    assert plan["slot"][scored.index].tolist() == scored.tolist()
    with pytest.raises(wearwise.WearwiseError, match="capacity: is for problem=slots alone"):
        wearwise.plan(own_cost, table, capacity=2)
    with pytest.raises(wearwise.WearwiseError, match="trained for the problem own_squared"):
        wearwise.review(own_cost, table)


def test_a_saved_model_asks_for_the_module_of_its_problem(own_cost, tmp_path, frame):
    saved = load_model(own_cost)
    saved.spec.problem["name"] = "elsewhere"
    saved.save(tmp_path)
    with pytest.raises(wearwise.WearwiseError, match=r"'elsewhere'.*WEARWISE_PLUGINS"):
        wearwise.plan(tmp_path, frame)


def test_init_from_keeps_the_problem(own_cost, tmp_path):
    assert load_model(train(tmp_path, f"init_from={own_cost}")).spec.problem["late"] == 9


def test_a_decision_that_is_not_allowed_is_never_made(tmp_path):
    every = ("policy=[cso,cvar,quantile,satisficing]", "controls=[eto_tuned,decision_rule]")
    more = ("predictions=true", "data.censored=0.3", "estimator=few_samples", "tensorboard=true")
    folder = train(tmp_path, "problem.name=closed_slots", *every, *more)
    assert (read(folder, "predictions")["slot"] % 10 == 5).all()
    assert "13 of the 26 decisions" in (folder / "train.log").read_text()
    assert np.isfinite(read(folder)[["cost", "regret"]]).all(axis=None)


def test_a_plant_s_default_run_takes_a_decision_in_parts(tmp_path, frame, capsys):
    short = ("recipe.warm.steps=20", "recipe.age_steps=5", "recipe.ieo.steps=2", "recipe.copies=0")
    more = (
        "problem=ordering",
        "problem.lead_times=[1]",
        "policy",
        "predictions=true",
        "horizon=150",
        "logger=tensorboard",
    )
    folder = serve(tmp_path / "run", frame, *short, *more)
    assert capsys.readouterr().out.count("A policy is left out") == 2
    rows = read(folder, "predictions")
    assert (rows[["order", "stop"]].max(axis=1) <= rows["replace"]).all()
    failed = (rows["rul"] < rows["stop"]).groupby(rows["framework"]).mean()
    assert read(folder)["failure_rate"].tolist() == pytest.approx(failed.tolist())
    for name in ("plan.csv", "plan.html"):
        words = ["plan", folder, folder.with_suffix(".csv"), "--output", tmp_path / name]
        assert run(list(map(str, words))) == 0
    assert list(pd.read_csv(tmp_path / "plan.csv"))[:5] == [
        "unit",
        "cycle",
        "order",
        "stop",
        "replace",
    ]
    assert "no backtest has compared" in (tmp_path / "plan.html").read_text()
    assert run(["report", str(folder)]) == 0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["problem.name=one_short"], "OneShort.slot_costs should return a tensor of (..., deci"),
        (["problem.name=with_nan"], "WithNan.slot_costs is nan for decision 1 at a life of 0"),
        (["problem.name=nothing_allowed"], "allows no decision"),
        (["problem.name=options_alone"], "take *args before its options"),
        (["problem.name=nobody_s"], "WEARWISE_PLUGINS"),
        (["problem=ordering", "problem.failure=-1"], "problem.failure: "),
        (["problem=ordering", "policy=renewal"], "renewal prices whole lives"),
        (["problem=ordering", "max_age=90"], "max_age: this is for problem=slots alone"),
        (["problem=ordering", "controls=[eto_tuned]"], "eto_tuned is for problem=slots alone"),
        (["stop_on.warm=loss"], "stop_on: needs validation units"),
        (["random_split=[10,3,3]"], "random_split: needs 16 machines, not 15"),
        (["random_split=[9,3,3]", "repeats=2"], "sweep over seed"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(tmp_path, capsys, overrides, cause):
    assert cause in refusal(capsys, arguments(tmp_path / "run", *overrides))
    assert not (tmp_path / "run").exists()


def test_a_random_split_is_numpy_s_permutation_of_the_first_engines(cmapss):
    job = prepared("data=fd002", "random_split=[70,10,20]", "seed=3", "data.min_deviation=0.01")
    order = np.random.RandomState(3).permutation(100) + 1
    for fleet, part in zip(
        (job.split.train, job.split.validation, job.split.test),
        np.split(order, [70, 80]),
        strict=True,
    ):
        assert sorted(map(int, fleet.units)) == sorted(part)
    assert len(job.split.train.sensor_names) == 20


@pytest.mark.parametrize("monitor", ["loss", "cost"])
def test_early_stopping_keeps_a_seed_s_best_epoch_whatever_its_block(tmp_path, monitor):
    """At this rate training soon gets worse, so a stage that went on would not end at its best."""
    units = "data.validation_units=[simulated-4,simulated-5]"
    usual = (units, "validation.score=true", f"stop_on.warm={monitor}", "stop_on.patience=2")
    usual += (
        "recipe.eto.steps=0",
        "recipe.ieo.steps=0",
        "recipe.warm.decay=none",
        "recipe.batch_size=512",
    )

    def scores(name, *overrides):
        results = read(train(tmp_path / name, *usual, *overrides)).query("framework == 'eto'")
        return results["nll" if monitor == "loss" else "cost"].tolist()

    block = scores("block", "recipe.warm.steps=5000", "repeats=2")
    assert scores("alone", "recipe.warm.steps=50000", "seed=1") == block[1:]
    assert scores("first epoch", "recipe.warm.steps=4", "seed=1")[0] > block[1]


def test_the_later_study_has_all_its_splits_ratios_and_methods():
    composer = Composer(["experiment=ordering"], sweep=True)
    assert [len(axis) for axis in composer.values()] == [4, 4, 4, 50, 1]
    job = composer.job(0, ["experiment=ordering", "data=fd004", "method=dropout_dot"])
    settings = Settings.parse(job.config)
    assert (settings.data.regimes, settings.stop_on.warm, settings.cap) == (1, "cost", 99)


def test_monte_carlo_dropout_trains_and_plans_the_same_twice(tmp_path, frame):
    parts = ("network=dropout_lstm", "head=empirical", "head.draws=20", "recipe.copies=0")
    folder = train(tmp_path, *parts, "estimator=central_difference", "predictions=true")
    assert (read(folder, "predictions").filter(like="life_").std(axis=1) > 0).all()
    pd.testing.assert_frame_equal(wearwise.plan(folder, frame), wearwise.plan(folder, frame))
