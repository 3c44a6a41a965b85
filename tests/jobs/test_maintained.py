"""Runs, reports and plans for a plant that already replaces its machines."""

import fleets
import numpy as np
import pytest
from runs import read, refusal, serve

from wearwise import plan
from wearwise.cli.main import run

pytestmark = pytest.mark.filterwarnings("ignore:check the notes")
COSTS = ("costs.preventive=100", "costs.corrective=500", "inspection=5")
QUICK = ("recipe.warm.steps=5", "recipe.age_steps=5", "recipe.ieo.steps=2")


def page_of(folder):
    assert run(["report", str(folder)]) == 0
    return (folder / "report.html").read_text()


def aged(age):
    """The units that last longest, as they were at this age."""
    table = fleets.worn(units=200, seed=1)
    return table[
        (table.groupby("unit")["age"].transform("max") > 110) & (table["age"] <= age)
    ].drop(columns="failed")


@pytest.fixture(scope="module")
def calendar(tmp_path_factory):
    table = fleets.replaced_at(fleets.worn(100), 67)
    return serve(tmp_path_factory.mktemp("calendar") / "run", table, *COSTS, "explore=0.25")


def test_the_saving_is_stated_against_what_the_plant_does(calendar, capsys):
    table, lives = (
        read(calendar, "backtest").set_index("framework"),
        fleets.worn(100).groupby("unit")["age"].max(),
    )
    today = np.where(lives > 67, 100, 500).sum() / lives.clip(upper=67).sum()
    assert table["cost_per_cycle"]["practice"] == pytest.approx(today)
    assert table["cost_per_cycle"]["planned"] == pytest.approx(100 / 64, rel=0.12)
    assert (
        table["cost_on_record"]["run_to_failure"]
        < today
        < table["cost_per_cycle"]["run_to_failure"]
    )
    assert table["practice_saving_low"]["planned"] > 0.2
    assert not table["keeps_practice"]["planned"]
    page, said = page_of(calendar), capsys.readouterr().out
    failing = f"{(lives <= 67).mean():.0%} fail first"
    for text in (
        "than what you do today",
        "you replace at about age 67; " + failing,
        "records limit the saving",
    ):
        assert text in said
        assert text in page
    assert "ceiling: 67" in page
    assert "regret" not in (page + said).lower()


def test_a_healthy_unit_is_booked_for_the_very_day_of_the_ceiling_unless_it_leads(calendar):
    schedule = plan(calendar, aged(65))
    assert 0.1 < schedule["lead"].mean() < 0.4
    assert schedule.query("not lead")[
        ["slot", "due_cycle", "reason"]
    ].drop_duplicates().to_numpy().tolist() == [[2, 67, "age"]]
    leads = schedule.query("lead")
    assert leads["note"].str.contains("may run to age 83.75").all()
    assert leads["due_cycle"].between(68, 83).all()
    assert set(plan(calendar, aged(70)).query("lead")["unit"]) == set(leads["unit"])


def test_capacity_moves_no_unit_past_its_age_limit_while_an_earlier_slot_has_room(calendar):
    today = aged(50).query("unit in unit.unique()[:12]", engine="python")
    schedule = plan(calendar, today, capacity=4).query("not lead")
    assert schedule["note"].str.contains("for capacity").any()
    assert schedule["due_cycle"].max() == 67


def test_a_plan_on_top_of_a_practice_says_so_first_and_keeps_max_age(tmp_path, capsys):
    table = fleets.replaced_at(fleets.worn(40), 100)
    given = ("keep_practice=true", "max_age=90", "recipe.warm.steps=100")
    folder = serve(tmp_path / "run", table, *COSTS, *given)
    assert read(folder, "backtest").query("framework == 'planned'")["keeps_practice"].item()
    assert 'class="banner">Keep making your present replacements' in page_of(folder)
    aged(88).to_csv(today := tmp_path / "today.csv", index=False)
    assert (
        run(["plan", str(folder), str(today), "--output", str(page := tmp_path / "plan.html")]) == 0
    )
    assert "<h1>Keep your present replacements going." in page.read_text()
    with pytest.warns(UserWarning, match="keep making your present replacements"):
        assert plan(folder, today)["due_cycle"].max() <= 90


def test_a_plant_with_no_failure_is_told_what_its_records_can_show(tmp_path, capsys):
    folder = serve(tmp_path / "run", fleets.replaced_at(fleets.worn(40), 45), *COSTS)
    page, said = page_of(folder), capsys.readouterr().out
    for text in ("no failure is on record", "likely under 7.2%", "would last past age 45"):
        assert text in said
        assert text in page
    assert "less than" not in said
    costs = read(folder, "backtest").set_index("framework")["cost_per_cycle"]
    assert np.isnan(costs["run_to_failure"])
    assert costs["planned"] == costs["practice"] == pytest.approx(100 / 45)
    with pytest.warns(UserWarning, match="saw no failure|keep making"):
        assert not plan(folder, aged(30))["due"].any()


@pytest.mark.parametrize(
    ("given", "cause"),
    [("max_age=4", "less than the 5 between two inspections"), ("explore=2", "explore")],
)
def test_bad_terms_are_named(tmp_path, capsys, given, cause):
    fleets.worn(8).to_csv(file := tmp_path / "fleet.csv", index=False)
    words = ["train", "data=table", f"data.path={file}", f"hydra.run.dir={tmp_path}/run"]
    assert cause in refusal(capsys, [*words, *COSTS, given])
