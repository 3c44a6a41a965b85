"""`wearwise backtest`: the evidence for a column that somebody else made."""

import subprocess
import sys

import fleets
import numpy as np
import pytest
from runs import read, refusal, serve

import wearwise
from wearwise.cli.main import run

pytestmark = pytest.mark.filterwarnings("ignore:whether .* was fitted on these same lives")
TERMS = {"costs": {"preventive": 100, "corrective": 500}, "inspection": 5}
OPTIONS = ["--preventive", "100", "--corrective", "500", "--inspection", "5"]
TABLE = fleets.worn(80)
LEFT = TABLE.groupby("unit")["age"].transform("max") - TABLE["age"]
GUESS = (LEFT + 2) * np.random.default_rng(0).lognormal(0, 0.15, len(LEFT))


def judged(table, score, **more):
    return wearwise.backtest(table, score=score, **TERMS, **more).set_index("framework")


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
