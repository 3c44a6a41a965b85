"""Default runs on fleets in service, where failures are rare or sensors say little."""

import json

import fleets
import numpy as np
import pandas as pd
import pytest
from runs import load_model, read, refusal, serve

from wearwise import plan
from wearwise.data.folds import machine_digests, mixed_folds
from wearwise.jobs.inheritance import kept_folds
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.plant import simulate_plant
from wearwise.plant.reading.training import read_training_table

pytestmark = pytest.mark.filterwarnings("ignore:check the notes")


def backtest(folder):
    return read(folder, "backtest").drop_duplicates("framework").set_index("framework")


def evidence(folder):
    return json.loads((folder / "evidence.json").read_text())


@pytest.fixture(scope="module")
def rare(tmp_path_factory):
    costs = ("costs.preventive=100", "costs.corrective=1000", "inspection=2")
    return serve(tmp_path_factory.mktemp("rare") / "run", fleets.rare(), *costs)


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """With every default policy."""
    folder = tmp_path_factory.mktemp("worn") / "run"
    return serve(folder, fleets.worn(), "policy", "recipe.ieo.steps=30", "predictions=true")


def test_healthy_units_are_not_due_where_most_outlive_the_horizon(rare):
    table = fleets.rare(seed=1)
    schedule = plan(rare, fleets.until(table, 2)).set_index("unit")
    warned = fleets.until(table, 2).groupby("unit")["errors"].last()[schedule.index] > 0
    assert schedule["due"][~warned].mean() < 0.01
    assert (schedule["rul_median"][~warned] == load_model(rare).spec.timescale.cap).mean() > 0.99
    assert (schedule["rul_high"] > 2 * schedule["rul_median"])[~warned].all()
    assert schedule["risk_next"][~warned].median() < 0.002
    # One count is enough, though other units count thousands.
    assert (schedule["slot"][warned] == 0).all()
    assert schedule["reason"][warned].str.match("errors (up from 0 to|is 1 or more)").all()


def test_a_counter_s_warning_saves_what_an_alarm_on_it_does(rare):
    table = backtest(rare)
    assert table["age"]["fixed_age"] == np.inf
    assert table["rule"]["alarm"].startswith("replace when errors")
    assert table["cost_per_cycle"]["planned"] < 1.08 * table["cost_per_cycle"]["alarm"]
    assert 0.3 < table["saving_low"]["planned"] < table["saving"]["planned"] < 0.9


def test_stated_risks_come_true_under_heavy_censoring(rare):
    found = evidence(rare)["calibration"]
    assert 0.75 < found["seen"] / found["stated"] < 1.33


def test_units_that_are_not_due_take_no_capacity_under_renewal(rare):
    today = fleets.until(fleets.rare(seed=1), 2)
    free, tight = plan(rare, today), plan(rare, today, capacity=60)
    pd.testing.assert_frame_equal(free, tight)
    assert (~free["due"]).sum() > 60


@pytest.mark.parametrize(("shape", "rule"), [(4, "fixed_age"), (1, "run_to_failure")])
def test_on_noise_the_plan_is_the_calendar_and_nothing_is_claimed(tmp_path, capsys, shape, rule):
    folder = serve(tmp_path / "run", fleets.noise(shape))
    table, said = backtest(folder), capsys.readouterr().out
    assert table["saving_low"]["planned"] <= 0
    assert table["saving"]["planned"] > -0.03
    assert evidence(folder)["rule"]["source"] == rule
    assert not [sensor for sensor in evidence(folder)["sensors"] if sensor["matters"]]
    assert "Do not use the sensors" in said

    with pytest.warns(UserWarning, match="falls back to .* the sensors told nothing"):
        schedule = plan(folder, fleets.until(fleets.noise(shape, seed=1), 1))
    age = evidence(folder)["rule"]["limit"] or np.inf
    assert ((schedule["slot"] == 0) == (schedule["cycle"] >= age)).all()
    assert not schedule["reason"].str.contains("noise").any()
    # Equal rows of one batch can differ in their last bits.
    risks = schedule.groupby("cycle")["risk_next"]
    np.testing.assert_allclose(risks.min(), risks.max(), rtol=1e-4)


def test_two_costs_are_enough_and_the_rest_is_printed(tmp_path, capsys):
    table = fleets.worn(units=20).eval("age = age * 100")
    folder = serve(tmp_path / "run", table, "recipe.warm.steps=5", "costs.preventive=80")
    spec, said = load_model(folder).spec, capsys.readouterr().out
    assert spec.timescale.horizon == pytest.approx(
        table.groupby("unit")["age"].max().mean(), rel=0.02
    )
    assert spec.costs.wasted_life == pytest.approx(80 / 5000, rel=0.3)
    assert f"horizon={spec.timescale.horizon:g}, inspection=200, costs.wasted_life=0.0" in said


def test_a_value_that_is_set_keeps_its_meaning(tmp_path):
    given = ("horizon=60", "inspection=3", "costs.wasted_life=2", "renewal.limit=0.2")
    spec = load_model(serve(tmp_path / "run", fleets.worn(20), "recipe.warm.steps=5", *given)).spec
    assert (spec.timescale.horizon, spec.timescale.slots[:3]) == (60, (0, 3, 6))
    assert (spec.costs.wasted_life, spec.rule("renewal", 0).limit) == (2, 0.2)


def test_a_default_run_scores_every_unit_under_every_policy(worn):
    results = read(worn)
    assert set(results["scored_on"]) == {"out_of_fold"}
    assert results.groupby("policy").size().to_dict() == {"cso": 2, "quantile": 2, "renewal": 2}
    assert read(worn, "units")["unit"].nunique() == 60
    assert {"ieo_renewal", "ieo_cso", "ieo_quantile"} < set(load_model(worn).weights)
    assert {"scale", "shape"} < set(read(worn, "predictions"))
    table = backtest(worn)
    assert 0 == table["over_perfect"]["perfect"] <= table["over_perfect"]["planned"] < 0.15


def test_intervals_of_life_hold_on_new_units_and_young_ones_are_not_due(worn):
    table = fleets.worn(units=150, seed=1)
    held = []
    for left in (5, 15, 30):
        schedule = plan(worn, fleets.until(table, left))
        held.append((schedule["rul_low"] <= left) & (left <= schedule["rul_high"]))
    assert 0.82 < np.mean(held) < 0.995
    assert not plan(
        worn,
        table.query("age <= 5 and unit in @table.query('age > 100').unit").drop(columns="failed"),
    )["due"].any()
    assert "ETO" in schedule.attrs["title"] or "IEO" in schedule.attrs["title"]


def test_the_sensor_that_carries_the_wear_is_the_first_reason_and_the_one_that_matters(worn):
    schedule = plan(worn, fleets.until(fleets.worn(units=100, seed=1), 15))
    assert schedule["due"].all()
    assert schedule["reason"].str.startswith("vibration up").mean() >= 0.9
    assert [s["name"] for s in evidence(worn)["sensors"] if s["matters"]] == ["vibration"]


def test_no_unit_gets_a_slot_past_the_quantile_policy_s_limit_while_any_earlier_has_room(worn):
    today = fleets.until(fleets.worn(units=12, seed=1), 25)
    for capacity in (None, 3):
        schedule = plan(worn, today, policy="quantile", capacity=capacity)
        assert schedule["failure_risk"].max() <= 0.01
    assert schedule["note"].str.contains("for capacity").any()


def test_a_unit_goes_late_only_if_nothing_else_fits_and_then_its_risk_is_given(worn):
    with pytest.warns(UserWarning, match=r"no slot within the policy's limit .* up to \d+\.\d%"):
        schedule = plan(
            worn, fleets.until(fleets.worn(6, seed=1), 1), policy="quantile", capacity=2
        )
    late = schedule["note"].str.contains(r"past the policy's limit, at a risk of \d")
    assert late.tolist() == (schedule["failure_risk"] > 0.01).tolist()
    assert schedule["slot"].tolist() == [0, 0, 2, 2, 4, 4]


def test_a_model_that_is_retrained_on_a_new_way_of_failing_catches_it(worn, tmp_path):
    more = pd.concat([fleets.worn(), fleets.leaking()])
    folder = serve(tmp_path / "run", more, f"init_from={worn}", "costs.corrective=900")
    old, new = load_model(worn).spec, load_model(folder).spec
    assert old.machine_folds.items() < new.machine_folds.items()
    assert (new.timescale, new.costs.corrective) == (old.timescale, 900)
    leaks = fleets.until(fleets.leaking(seed=6), 2)
    before, after = ((plan(run, leaks)["slot"] == 0).mean() for run in (worn, folder))
    assert before < 0.2
    assert after > 0.85


@pytest.mark.parametrize("stored", ["machine_folds", "folds"])
def test_machines_keep_their_folds_when_an_export_starts_later(worn, stored):
    plant = simulate_plant(machines=15, days=500)
    earlier, later = (
        read_training_table(
            plant.readings[plant.readings["date"] >= start],
            TableOptions(),
            {"events": plant.work_orders},
        )
        for start in ("2024-01-01", "2024-07-01")
    )
    folds = np.random.default_rng(0).integers(0, 5, 15)[earlier.machine_of_unit]
    digests = machine_digests(earlier) if stored == "machine_folds" else earlier.unit_digests()
    known = {"machine_folds": {}, stored: dict(zip(digests, folds.tolist(), strict=True))}
    kept = kept_folds(load_model(worn).spec.model_copy(update=known), later)
    before = dict(zip(earlier.machines, folds, strict=True))
    assert mixed_folds(later, kept).tolist() == [before[machine] for machine in later.machines]


def test_too_few_failures_fall_back_and_claim_nothing(tmp_path, capsys):
    table = fleets.worn(units=12)
    table["failed"] = table["unit"].isin(["u0", "u1"]).astype(int)
    folder = serve(tmp_path / "run", table, "recipe.warm.steps=30")
    assert "too few to test a model on" in capsys.readouterr().out
    assert not load_model(folder).spec.rule("renewal", 0).uses_model
    assert not backtest(folder)["saving_low"]["planned"] > 0


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("inspection=500", "longer than the lives"),
        ("inspection=2.5", "Set inspection=2,"),
        ("inspection=0", "greater than 0"),
        ("inspection=7d", "is for timestamps"),
        ("fold=some", "all, null or 0 to 4"),
        ("renewal.limit=2", "renewal.limit"),
    ],
)
def test_bad_terms_get_a_line_that_names_them(tmp_path, capsys, override, cause):
    fleets.worn(units=8).to_csv(file := tmp_path / "fleet.csv", index=False)
    words = ["train", "data=table", f"data.path={file}", f"hydra.run.dir={tmp_path}/run", override]
    assert cause in refusal(capsys, words)


@pytest.mark.parametrize(
    "older",
    [
        "head=mixture features=window scenario=short_term fold=1 policy=[cvar,renewal]",
        "recipe=paper scenario=base controls=[population,eto_tuned] trainer.precision=bf16-mixed",
        "slots=[1,3,7,30] features.denoise=null validation.score=true repeats=2",
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_other_settings_work_on_top_of_a_table_s_defaults(tmp_path, older):
    table = fleets.worn(units=20)
    table["failed"] = (table["unit"] < "u7").astype(int)
    short = (
        "recipe.warm.steps=110",
        "recipe.ieo.steps=2",
        "recipe.age_steps=2",
        "network.hidden=[8]",
    )
    folder = serve(tmp_path / "run", table, *short, "recipe.eto.steps=2", *older.split())
    assert np.isfinite(read(folder)["regret"]).all()
    assert np.isfinite(backtest(folder)["cost_per_cycle"]["planned"])
    assert plan(folder, fleets.until(table, 5))["risk_next"].between(0, 1).all()


def test_a_distant_slot_is_only_for_a_unit_that_is_likely_to_fail_within_the_plan(worn):
    schedule = plan(worn, fleets.until(fleets.worn(units=100, seed=1), 45))
    timescale = load_model(worn).spec.timescale
    outlives = schedule["rul_median"] > timescale.horizon / 2
    assert 0.2 < outlives.mean() < 1
    assert (schedule["due"] == ~outlives).all()


def test_a_slot_on_the_row_of_the_failure_is_too_late_under_every_policy(tmp_path):
    given = ("inspection=1", "policy=[renewal,cso,quantile]", "costs.corrective=1000")
    folder = serve(tmp_path / "run", fleets.worn(30), "recipe.warm.steps=150", *given)
    assert (read(folder, "backtest").query("framework == 'eto'")["failures"] <= 3).all()
    today = fleets.until(fleets.worn(units=10, seed=1), 1)
    assert (plan(folder, today, policy="quantile")["slot"] == 0).all()
    with pytest.warns(UserWarning, match="no slot within the policy's limit"):
        waiting = plan(folder, today, capacity=5).query("slot == 1")
    assert waiting["failure_risk"].tolist() == pytest.approx(waiting["risk_next"], abs=1e-4)
    assert len(waiting) == 5


@pytest.mark.filterwarnings("ignore:the model saw only", "ignore:the plan falls back")
def test_a_calendar_s_plan_names_the_units_that_the_model_fears_for(tmp_path):
    table = fleets.worn(14)
    few = table["unit"].isin(["u0", "u1", "u2", "u3"])
    table = pd.concat([table[few], fleets.until(table[~few], 40).assign(failed=0)])
    folder = serve(tmp_path / "run", table, "inspection=5", "costs.corrective=400")
    assert not load_model(folder).spec.rule("renewal", 0).uses_model
    # Few units fail before the rule's age, so it takes many to find some.
    today = fleets.until(fleets.worn(units=120, seed=1), 1)
    with pytest.warns(UserWarning, match="the rule leaves them be"):
        left = plan(folder, today).query("slot >= 5 and risk_next > 50 / 400")
    assert len(left) > 3
    assert left["note"].str.contains("high risk").all()
    assert left["reason"].str.startswith("vibration up").all()


@pytest.mark.filterwarnings("ignore:the model saw only")
def test_where_failures_come_at_one_level_the_plan_is_an_alarm_on_that_sensor(tmp_path, capsys):
    given = ("inspection=5", "costs.corrective=500", "replicas")
    folder = serve(tmp_path / "run", fleets.worn(9, level=True), *given)
    rule = load_model(folder).spec.rule("renewal", 0)
    assert (rule.source, rule.signal.sensor, rule.signal.sign) == ("alarm", "vibration", 1)
    assert "replace when vibration" in capsys.readouterr().out
    assert load_model(folder).spec.members == 15
    # The replicas are different models, though on nine units they may well cost the same.
    assert len(load_model(folder).weights["warm"]["network.gate"].unique(dim=0)) == 15
    assert len(evidence(folder)["replicas"]) == 3
    new = fleets.worn(units=40, seed=1, level=True)
    worn, healthy = (plan(folder, fleets.until(new, left)) for left in (3, 30))
    assert (worn["slot"] == 0).all()
    assert worn["reason"].str.contains(r"vibration.* is \d.* or more").all()
    assert worn["risk_next"].min() > 0.25
    assert (healthy["slot"] >= 5).all()
