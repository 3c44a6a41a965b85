"""Plants that already maintain: what they are found to do, and what they are advised."""

import numpy as np
import pytest
from records import Given, backtest_of, fleet_of, maintained, replay_of, risks, selection_of

from wearwise.data.folds import ALL_FOLDS
from wearwise.plant.evidence.exploration import lead_threshold, machine_hashes
from wearwise.plant.evidence.following import follow, replacement_ages
from wearwise.plant.evidence.scores import Scores

RNG = np.random.default_rng(0)
LIVES = RNG.lognormal(np.log(120), 0.3, 200).astype(int)
CALENDAR = np.round(88 * RNG.uniform(0.96, 1.04, 200))
# Somebody sees the wear coming, but misses one failure in seven.
ROUNDS = np.where(RNG.random(200) < 6 / 7, LIVES - RNG.integers(6, 12, 200), np.inf)
CHANCE = 5 + RNG.exponential(240, 200).round()


@pytest.mark.parametrize(
    ("habit", "kind"),
    [(np.inf, "nothing"), (CALENDAR, "calendar"), (ROUNDS, "condition"), (CHANCE, "irregular")],
)
def test_the_practice_is_told_by_where_replacements_bunch(habit, kind):
    replay = replay_of(maintained(LIVES, habit))
    assert (replay.practice.kind, replay.keeps_practice) == (kind, kind == "condition")
    assert np.isfinite(replay.ceiling) == (kind == "calendar")
    spent = np.where(habit < LIVES, 100, 500).sum()
    assert replay.as_practised.rate() == pytest.approx(spent / np.minimum(LIVES, habit).sum())


def test_replacements_on_condition_are_found_beside_a_calendar_s():
    habit = np.minimum(ROUNDS, 120)
    practice = replay_of(maintained(LIVES, habit)).practice
    assert (practice.kind, practice.signal.sensor, practice.signal.sign) == ("condition", "wear", 1)
    assert practice.on_condition[habit < np.minimum(120, LIVES)].mean() > 0.9
    assert practice.on_condition[LIVES > 150].sum() == 0


@pytest.mark.parametrize("habit", [CALENDAR, ROUNDS, CHANCE], ids=["calendar", "rounds", "chance"])
def test_the_stated_cost_is_what_following_the_rule_costs_over_whole_lives(habit):
    replay, whole = replay_of(maintained(LIVES, habit)), replay_of(maintained(LIVES, np.inf, 1))
    selection = selection_of(replay, eto=risks(replay.inspections, 0.3, LIVES))
    rule, table = selection.choose(ALL_FOLDS), backtest_of(selection)
    again = Given({"eto": risks(whole.inspections, 0.3, seed=1)})
    ages = np.minimum(replacement_ages(rule, whole, again), rule.oldest)
    true = whole.ledger(np.minimum(ages, habit) if rule.keeps_practice else ages).rate()
    assert table["cost_per_cycle"]["planned"] == pytest.approx(true, rel=0.1)
    assert table["practice_saving_low"]["planned"] > 0.1
    assert table["cost_per_cycle"]["run_to_failure"] == pytest.approx(500 / LIVES.mean(), rel=0.25)


def blind(habit, **terms):
    """Lives of which nothing but age tells, under a calendar."""
    lives = 5 + (200 * np.random.default_rng(1).weibull(3, 200)).astype(int)
    ends = np.minimum(lives, habit).astype(int)
    replay = replay_of(fleet_of(ends, lives <= habit, replaced=lives > habit), **terms)
    noise = np.random.default_rng(2).random(len(replay.inspections.rows)) / 100
    scores = Scores(replay.inspections, noise[:, None], stated=noise)
    return selection_of(replay, gain=np.zeros(200), eto=scores)


def test_a_plant_whose_calendar_is_right_is_told_to_carry_on_and_nothing_is_claimed():
    selection = blind(CALENDAR + 15)
    planned = backtest_of(selection).loc["planned"]
    assert selection.choose(ALL_FOLDS).source == "practice"
    assert (planned["keeps_practice"], planned["practice_saving_low"]) == (True, 0)


def test_a_calendar_that_comes_too_late_is_brought_forward():
    rule = blind(CALENDAR + 110).choose(ALL_FOLDS)
    assert (rule.source, rule.keeps_practice) == ("fixed_age", False)
    assert 80 < rule.limit < 130


def test_no_rule_runs_a_life_past_the_ages_on_record():
    rule = blind(CALENDAR - 40, keep_practice=False).choose(ALL_FOLDS)
    assert (rule.source, rule.at_ceiling) == ("fixed_age", True)
    assert 48 < rule.age_limit <= CALENDAR.max() - 40


@pytest.mark.parametrize("habit", [CALENDAR + 15, np.inf])
@pytest.mark.parametrize("keep", [None, True, False])
def test_max_age_is_kept_by_whichever_rule_is_chosen(habit, keep):
    rule = blind(habit, max_age=60, keep_practice=keep).choose(ALL_FOLDS)
    assert (rule.age_limit, rule.at_ceiling) == (60, False)


def test_exploring_takes_the_place_of_a_calendar_that_it_would_otherwise_leave_be():
    usual, exploring = (blind(np.full(200, 78), explore=s).choose(ALL_FOLDS) for s in (0, 0.1))
    assert (usual.source, exploring.source, exploring.at_ceiling) == ("practice", "fixed_age", True)


def test_a_second_cause_of_failure_that_no_sensor_shows_gets_an_age_limit():
    replay = replay_of(fleet_of(np.minimum(LIVES, RNG.normal(130, 3, 200)).astype(int)))
    rule = selection_of(replay, eto=risks(replay.inspections, 0.1, LIVES)).choose(ALL_FOLDS)
    assert rule.source == "eto"
    assert 110 < rule.age_limit < 126


def test_a_plant_that_follows_its_plans_is_not_told_to_replace_earlier_each_year():
    whole, lengths = replay_of(fleet_of(LIVES)), []
    habit = risks(whole.inspections, 0.15).ages(0.02)
    for year in range(1, 5):
        replay = replay_of(maintained(LIVES, habit), keep_practice=False)
        scores = risks(replay.inspections, 0.15, LIVES, year)
        limit = selection_of(replay, eto=scores).limit("eto", ALL_FOLDS)
        habit = risks(whole.inspections, 0.15, seed=year).ages(limit)
        lengths.append(whole.ledger(habit).served.mean())
        assert whole.ledger(habit).failed.mean() < 0.05
    assert lengths[-1] > 0.97 * lengths[0]


@pytest.mark.parametrize("known", [0, 100])
def test_lives_of_unknown_age_prove_no_saving_over_the_calendar(known):
    lives, ageless = RNG.integers(195, 205, 200), np.arange(200) >= known
    seen = np.where(ageless, RNG.integers(20, 195, 200), lives)
    replay = replay_of(fleet_of(seen, ageless=ageless))
    selection = selection_of(replay, eto=risks(replay.inspections))
    assert backtest_of(selection)["saving_low"]["planned"] <= 0
    assert follow(selection.choose(ALL_FOLDS), replay, selection.predictions).rate() > 0.49


@pytest.mark.parametrize(
    ("machines", "share", "leads"), [(12, 0.01, 1), (12, 0.25, 3), (99, 1, 99)]
)
def test_the_share_of_machines_that_lead_is_the_one_asked_for(machines, share, leads):
    names = [f"P-{n}" for n in range(machines)]
    assert (machine_hashes(names) < lead_threshold(names, share)).sum() == leads
    assert lead_threshold(names, 0) == 0
