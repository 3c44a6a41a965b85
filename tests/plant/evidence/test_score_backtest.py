"""`wearwise backtest`: the evidence for a column that somebody else made."""

import re
import subprocess
import sys

import fleets
import numpy as np
import pandas as pd
import pytest
from runs import read, refusal, serve

import wearwise
from wearwise.cli.main import run
from wearwise.notes import warnings_in
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.score import read_scored_fleet

pytestmark = pytest.mark.filterwarnings("ignore:whether .* was fitted on these same lives")
TERMS = {"costs": {"preventive": 100, "corrective": 500}, "inspection": 5}
OPTIONS = ["--preventive", "100", "--corrective", "500", "--inspection", "5"]
TABLE = fleets.worn(80)
LEFT = TABLE.groupby("unit")["age"].transform("max") - TABLE["age"]
GUESS = (LEFT + 2) * np.random.default_rng(0).lognormal(0, 0.15, len(LEFT))
NOISE = pd.Series(np.random.default_rng(1).normal(0, 1, len(TABLE)))
CHANCE = np.random.default_rng(2).random(len(TABLE))
HEALTH = (90 - 40 * np.exp(-LEFT / 15) + 3 * NOISE).round(1)
LIVES = TABLE[["unit", "age", "failed"]]


def judged(table, score, **more):
    return wearwise.backtest(table, score=score, **TERMS, **more).set_index("framework")


def printed(table, tmp_path, capsys, *more):
    table.to_csv(file := tmp_path / "fleet.csv", index=False)
    assert run(["backtest", str(file), "--score", "health", *OPTIONS, *more]) == 0
    return " ".join(capsys.readouterr().out.split())


def doubts(table):
    return warnings_in(read_scored_fleet(table, "health", TableOptions()).fleet.notes)


def test_a_run_s_own_risks_cost_what_the_run_says_beside_the_same_baselines(tmp_path):
    given = ("costs.preventive=100", "costs.corrective=500", "inspection=5", "predictions=true")
    folder = serve(tmp_path / "run", TABLE, *given, "recipe.warm.steps=150")
    risks = read(folder, "predictions").query("framework == 'eto'").rename(columns={"cycle": "age"})
    ours = read(folder, "backtest").set_index("framework")
    theirs = judged(TABLE.merge(risks[["unit", "age", "risk_next"]], how="left"), "risk_next")
    assert theirs["cost_per_cycle"]["score"] == pytest.approx(
        ours["cost_per_cycle"]["eto"], rel=0.01
    )
    shared = ["run_to_failure", "fixed_age", "alarm", "perfect", "practice"]
    assert theirs["cost_per_cycle"][shared].tolist() == pytest.approx(
        ours["cost_per_cycle"][shared].tolist()
    )
    assert list(theirs.columns) == list(ours.columns)


@pytest.mark.parametrize(
    ("name", "sign", "side"), [("predicted_rul", 1, "less"), ("wear", -1, "more")]
)
def test_a_score_may_rise_or_fall_and_have_any_name(name, sign, side):
    with pytest.warns(UserWarning, match="fitted on these same lives cannot be known"):
        row = judged(TABLE.assign(**{name: sign * GUESS}), name).loc["score"]
    assert row["saving_low"] > 0.1
    assert row["rule"].endswith(f"or {side}")


def test_a_score_may_be_the_only_column():
    rows = judged(TABLE[["unit", "age", "failed"]].assign(life=GUESS), "life")
    assert rows["saving_low"]["score"] > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_noise_claims_no_saving(seed):
    rows = judged(TABLE.assign(index=np.random.default_rng(seed).random(len(TABLE))), "index")
    assert rows["saving_low"]["score"] < 0


IDLE = {
    "noise": NOISE,
    "smoothed noise": NOISE.ewm(alpha=0.05).mean(),
    "age in disguise": 100 - TABLE["age"] / 2 + NOISE,
}


@pytest.mark.parametrize("form", IDLE)
@pytest.mark.parametrize("calendar", [100, 1000])
def test_a_score_that_adds_nothing_to_a_fixed_age_is_not_advised(form, calendar, tmp_path, capsys):
    text = printed(fleets.replaced_at(LIVES.assign(health=IDLE[form]), calendar), tmp_path, capsys)
    assert "Use the score" not in text
    assert "and replace at age" in text
    assert "It is not shown to add anything" in text


def test_an_honest_score_is_advised_with_what_it_adds_and_covers(tmp_path, capsys):
    text = printed(fleets.replaced_at(LIVES.assign(health=HEALTH), 100), tmp_path, capsys)
    assert "Use the score." in text
    assert re.search(r"adds to a fixed age: \d+% less 95% interval: \d+% to \d+% less", text)
    assert "covers 80 of 80 machines, and 100% of inspections" in text


def test_a_score_is_judged_on_the_machines_that_it_covers():
    scored = TABLE["unit"].str[1:].astype(int) < 30
    with pytest.warns(UserWarning, match=r"covers 30 of 80 machines, and [34]\d% of inspections"):
        rows = judged(LIVES.assign(health=HEALTH.where(scored)), "health")
    assert rows.equals(judged(LIVES.assign(health=HEALTH)[scored], "health"))


MARKED = {
    "0": HEALTH.mask(TABLE["unit"] < "u4", 0),
    "999": HEALTH.mask(CHANCE < 0.01, 999),
    "-1": (LEFT - 10).clip(0, 60).rsub(60).mask(CHANCE < 0.1, -1),
    "-9999,0": GUESS.mask(TABLE["age"] < 10, 0).mask(CHANCE < 0.05, -9999),
}


@pytest.mark.parametrize("codes", MARKED)
def test_a_value_that_means_no_data_is_named_with_its_key(codes):
    (warning,) = doubts(LIVES.assign(health=MARKED[codes]))
    assert f"--data missing=[{codes}]" in warning


def test_the_key_that_is_offered_mends_a_value_that_means_no_data(tmp_path, capsys):
    text = printed(LIVES.assign(health=MARKED["0"]), tmp_path, capsys, "--data", "missing=[0]")
    assert "covers 46 of 80 machines" in text
    assert "no data" not in text


REAL = {
    "falls to 0": (3 * HEALTH - 180).clip(0),
    "drops to 0 at once": HEALTH.mask(LEFT < 8, 0),
    "rests at 100": (HEALTH + 12).clip(upper=100),
    "rests at 0": (88 - HEALTH).clip(0),
    "leaps from 0": HEALTH.where(HEALTH < 70, 0),
    "is a grade": ((100 - HEALTH) // 15).clip(0),
    "starts late": HEALTH.where(TABLE["age"] > 10),
}


@pytest.mark.parametrize("form", REAL)
def test_a_real_score_is_no_gap_no_step_and_no_standstill(form):
    assert doubts(LIVES.assign(health=REAL[form])) == []


def test_a_score_makes_no_steps_in_the_sensors_beside_it():
    assert doubts(TABLE.assign(health=HEALTH + 9 * CHANCE)) == []


def test_a_score_loses_the_same_rows_as_the_sensors():
    dead = TABLE.assign(health=HEALTH, vibration=TABLE["vibration"].mask(LEFT < 8))
    dead = dead[[*LIVES, "vibration", "health"]]
    found = read_scored_fleet(dead, "health", TableOptions(failure_at="stop"))
    assert found.values == pytest.approx(HEALTH[LEFT >= 8])


def test_it_is_judged_against_the_plant_s_practice_and_within_its_ages():
    rows = judged(fleets.replaced_at(TABLE.assign(life=GUESS), 67), "life")
    assert rows["practice_saving_low"]["score"] > 0.2
    assert rows["rule"]["score"].endswith("up to age 67")


def test_a_column_that_gives_the_answer_away_is_named_and_proves_nothing():
    with pytest.warns(UserWarning, match="'health' gives the answer away"):
        rows = judged(TABLE.assign(health=LEFT / 2), "health")
    assert not rows["saving_low"]["score"] > 0


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.where(LEFT < 9, "worn", "good"), "text|number"),
        (3.0, "is constant"),
        (GUESS.where(TABLE["age"] % 20 == 0), "is missing at 7"),
        (None, "no column|no such"),
    ],
)
def test_a_score_that_cannot_be_used_is_refused_by_name(values, cause):
    with pytest.raises(wearwise.WearwiseError, match=f"^score: (?=.*'grade')(?=.*({cause}))"):
        judged(TABLE if values is None else TABLE.assign(grade=values), "grade")


def test_the_command_takes_a_plant_file_writes_a_page_and_needs_no_torch(tmp_path, capsys):
    TABLE.assign(**{"<i>life": GUESS}).to_csv(file := tmp_path / "fleet.csv", index=False)
    plant = tmp_path / "plant.yaml"
    plant.write_text("path: fleet.csv\ninspection: 5\ncosts: {preventive: 100, corrective: 500}\n")
    words = ["backtest", str(plant), "--score", "<i>life", "--output", f"{tmp_path}/score.html"]
    command = [sys.executable, "-X", "importtime", "-m", "wearwise", *words]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Use the score. It would have cost" in ended.stdout
    assert " torch\n" not in ended.stderr
    assert "<i>life" not in (tmp_path / "score.html").read_text()
    assert (
        run(
            [
                "backtest",
                str(file),
                "--score",
                "<i>life",
                *OPTIONS,
                "--output",
                f"{tmp_path}/backtest.csv",
            ]
        )
        == 0
    )
    assert "score" in set(read(tmp_path, "backtest")["framework"])
    assert "give the corrective cost" in refusal(
        capsys, ["backtest", file, "--score", "x", *OPTIONS[:2]]
    )
