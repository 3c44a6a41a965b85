"""The promise that plans catch a share of failures."""

from dataclasses import replace

import numpy as np
import pytest
from records import fleet_of, replay_of, risks, selection_of
from runs import refusal, serve
from scipy.stats import binomtest

import wearwise
from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.plant.evidence.following import follow
from wearwise.plant.evidence.guarantee import failures_needed, lower_bound

# The cheapest rule lets many fail at these costs.
COSTS = Costs(100, 130)


def lives(seed, count):
    return (30 + 100 * np.random.default_rng(seed).weibull(2.5, count)).astype(int)


def selection(fleet, seed=0, informative=True, **terms):
    replay = replay_of(fleet, COSTS, **terms)
    gain = np.full(len(fleet.units), float(informative))
    return selection_of(replay, gain=gain, eto=risks(replay.inspections, noise=0.8, seed=seed))


def caught(rule, new):
    return follow(rule, new.replay, new.predictions).replaced.mean()


@pytest.mark.parametrize("informative", [True, False], ids=["by a limit", "by age"])
def test_the_promise_holds_on_new_lives_where_the_cheapest_rule_breaks_it(informative):
    new, shares = selection(fleet_of(lives(99, 2000)), 99), []
    for seed in range(12):
        known = selection(fleet_of(lives(seed, 60)), seed, informative, catch=0.9)
        rules = (known.cheapest(ALL_FOLDS), known.choose(ALL_FOLDS))
        assert rules[1].uses_model == informative
        shares.append([caught(rule, new) for rule in rules])
    cheapest, promised = np.array(shares).T
    assert (promised >= 0.9).sum() >= 10
    assert cheapest.mean() < 0.9 < promised.mean() < 0.98


def test_records_that_start_late_do_not_hide_the_early_failures():
    ends, entry = lives(0, 1500), np.where(np.arange(1500) < 200, 0, 110)
    fleet = fleet_of(ends[ends > entry], entry=entry[ends > entry])
    age = selection(fleet, informative=False, catch=0.9).choose(ALL_FOLDS).oldest
    assert (lives(1, 5000) > age).mean() > 0.87


@pytest.mark.parametrize(("small", "apart"), [(40, True), (8, False)])
def test_each_group_keeps_the_promise_itself_if_all_have_enough_failures(small, apart):
    fleet = fleet_of([*lives(0, small), *(3 * lives(1, 60))])
    fleet = replace(fleet, groups=("small",) * small + ("large",) * 60)
    rule = selection(fleet, informative=False, catch=0.9).choose(ALL_FOLDS)
    assert (rule.of("large").oldest > 1.5 * rule.of("small").oldest) == apart
    assert (fleet.lives > [rule.of(group).oldest for group in fleet.groups]).mean() >= 0.9


def test_the_bounds_are_the_textbook_s():
    assert [failures_needed(share) for share in (0.5, 0.9, 0.95, 0.99)] == [4, 22, 45, 230]
    exact = binomtest(17, 20, alternative="greater").proportion_ci(0.9).low
    assert (lower_bound(17, 20), lower_bound(0, 20)) == (pytest.approx(exact), 0)


def test_too_few_failures_are_refused_with_the_number_needed(tmp_path, capsys, frame):
    frame.to_csv(tmp_path / "fleet.csv", index=False)
    words = ["train", "data=table", f"data.path={tmp_path}/fleet.csv", "catch=0.9"]
    message = refusal(capsys, [*words, f"hydra.run.dir={tmp_path}/run"])
    assert "takes 22 failures of known age, and there are 15" in message


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_network_keeps_the_promise_on_new_units_and_states_it(tmp_path, capsys):
    prices = ("costs.preventive=100", "costs.corrective=110")
    folder = serve(tmp_path / "run", to_frame(simulate(40)), "catch=0.9", *prices)
    said = capsys.readouterr().out
    for words in ("at least 90% of failures in time", "It assumes", "the cheapest rule"):
        assert words in said
    new = to_frame(simulate(100, seed=1))
    found = wearwise.review(folder, new.assign(unit="new " + new["unit"]))
    assert found["warned"] >= 0.9 * found["seen"] == 90
