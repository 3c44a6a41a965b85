import numpy as np
import pandas as pd
import pytest
from runs import read, train

from wearwise.cli.main import run
from wearwise.datasets.simulator import simulate
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings
from wearwise.study.groups import JobGroup
from wearwise.study.heads import compare_heads


def group(head, nll, gains, data="fd001"):
    """One seed, whose IEO lowers a regret of 20 by `gains` on units of 1, 2, ... windows."""
    settings = {"data.name": data, "scenario": "long_term", "recipe.name": "paper"}
    windows, regrets = np.arange(len(gains)) + 1, {"eto": 20, "ieo": 20 - np.array(gains)}
    units = pd.concat(
        pd.DataFrame({"framework": name, "unit": windows, "windows": windows, "regret": regret})
        for name, regret in regrets.items()
    )
    results = pd.DataFrame({"framework": ["eto", "ieo"], "nll": [nll, 9], "regret": 20.0})
    tables = {"results": results.assign(scored_on="test"), "units": units}
    tables = {name: table.assign(policy="cso") for name, table in tables.items()}
    return JobGroup(settings | {"head.name": head, "simulated": False}, tables, f"head.name={head}")


@pytest.mark.parametrize(
    ("gains", "extra", "finding"),
    [
        ([3, 7, 4.3], "+2.15", "in 1 of 1 comparisons, and clearly less in 0"),
        ([-1, 3, 0.3], "-1.85", "in 0 of 1 comparisons, and clearly less in 1"),
        ([4, 5, 0], "-0.50", "in 0 of 1 comparisons, and clearly less in 0"),
    ],
)
def test_the_worst_fitting_head_s_gain_is_set_against_the_best_s_unit_by_unit(
    gains, extra, finding
):
    heads = [
        group("mixture", 3.2, [9] * 3),
        group("weibull", 3.5, gains),
        group("flow", 3, [1, 5, 2]),
    ]
    found = compare_heads([*heads, group("flow", 1, [0] * 3, data="fd003")])
    (row,) = found.tables[0].rows
    assert [*row[2:5], row[5].split()[0]] == ["weibull", "flow", "0.500", extra]
    assert finding in found.finding


def test_groups_that_differ_in_more_than_the_head_are_not_compared():
    assert compare_heads([group("flow", 3, [1, 2]), group("weibull", 4, [1, 2], "fd003")]) is None


def test_the_experiment_varies_nothing_but_the_data_and_the_head():
    jobs = [
        Settings.parse(j.config).recorded() for j in Composer(["experiment=heads"], True).jobs()
    ]
    assert len({(job["data"]["name"], job["head"]["name"]) for job in jobs}) == len(jobs) == 9
    assert all(job | {"data": 0, "head": 0} == jobs[0] | {"data": 0, "head": 0} for job in jobs)


def test_early_failures_make_a_second_mode_and_change_no_reading():
    usual, mixed = simulate(200), simulate(200, early_failures=0.4)
    early = mixed.lengths < usual.lengths
    assert early.mean() == pytest.approx(0.4, abs=0.08)
    assert np.abs(mixed.lengths[early] - 110).max() < 25
    kept = usual.position < mixed.lengths[usual.unit_of_row]
    assert np.array_equal(mixed.readings, usual.readings[kept])


def test_on_two_modes_the_flow_fits_censored_lives_better_than_one_weibull(tmp_path):
    fleet = ("data=two_modes", "data.censored=0.2", "recipe.copies=2", "recipe.warm.steps=400")
    options = ("estimator=importance", "estimator.samples=8", "hydra/launcher=basic")
    train(tmp_path, *fleet, "head=weibull,flow", *options, sweep=True)
    weibull, flow = (read(tmp_path / job).set_index("framework")["nll"]["eto"] for job in "01")
    assert flow < weibull - 0.1
    for name in ("report.html", "summary.md"):
        assert "with the head that fits worst" in (tmp_path / name).read_text()


def test_a_flow_is_tuned_and_plans_under_every_policy(tmp_path, frame):
    policies = ["renewal", "cso", "quantile", "cvar", "satisficing"]
    short = ("recipe.ieo.steps=2", "recipe.age_steps=5", "recipe.copies=0", "data.censored=0.3")
    options = ("recipe=fleet", "head=flow", "estimator=importance", "estimator.samples=4")
    train(tmp_path, *short, *options, f"policy=[{','.join(policies)}]")
    frame[frame["cycle"] <= 100].to_csv(today := tmp_path / "today.csv", index=False)
    for policy in policies:
        plan = ["plan", tmp_path, today, "--policy", policy, "--output", tmp_path / "plan.csv"]
        assert run(list(map(str, plan))) == 0
        assert read(tmp_path, "plan")["rul_median"].between(1, 125).sum() == 15
