from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import COSTS, fleet_of, left_at, replay_of, risks, selection_of, with_sensors

from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS
from wearwise.plant.evidence.baselines import Baselines, foresight
from wearwise.plant.evidence.following import follow
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.savings import Bootstrap
from wearwise.plant.evidence.scores import Scores


def test_inspections_start_with_the_record_and_skip_the_row_of_a_failure():
    replay = replay_of(fleet_of([15, 116, 4], entry=[0, 100, 0]))
    assert replay.inspections.ages.tolist() == [5, 10, 105, 110, 115]


def test_the_row_on_which_the_plant_replaced_a_unit_is_inspected():
    fleet = fleet_of([10, 10], failed=False, replaced=[True, False])
    assert replay_of(fleet).inspections.ages.tolist() == [5, 10, 5]


def test_on_record_only_time_is_served_and_a_censored_unit_never_fails():
    replay = replay_of(fleet_of([1020, 30, 40], failed=[True, False, False], entry=[1000, 0, 0]))
    ledger = replay.ledger(np.array([np.inf, np.inf, 10]))
    assert (ledger.failed.sum(), ledger.replaced.sum()) == (1, 1)
    assert ledger.rate_on_record() == pytest.approx(600 / (20 + 30 + 10))


def test_a_unit_is_replaced_at_the_first_slot_that_no_later_inspection_could_book():
    inspections = replay_of(fleet_of([31, 11])).inspections
    values = np.zeros((len(inspections.rows), 2))
    values[[2, 3], [1, 0]] = 1
    assert Scores(inspections, values, (0, 3)).ages(1).tolist() == [18, np.inf]


def test_foresight_replaces_at_the_last_inspection_before_each_failure():
    replay = replay_of(fleet_of([15, 16, 4, 30], failed=[True, True, True, False]))
    assert foresight(replay).tolist() == [10, 15, np.inf, np.inf]


def test_the_best_fixed_age_is_never_where_failures_are_rare():
    replay = replay_of(fleet_of([12, 40, *[60] * 50], failed=np.arange(52) < 2))
    assert Baselines(replay).fixed_age(COSTS, ALL_FOLDS).source == "run_to_failure"


def test_a_calendar_may_book_a_day_between_two_inspections():
    rule = Baselines(replay_of(fleet_of([49, 50] * 15))).fixed_age(COSTS, ALL_FOLDS)
    assert 45 < rule.limit == rule.age_limit < 49


def random_replay(rng):
    entry, ending = rng.integers(0, 30, 20) * (rng.random(20) < 0.3), rng.integers(0, 3, 20)
    fleet = fleet_of(entry + rng.integers(6, 60, 20), ending == 0, entry, ending == 1)
    return replay_of(fleet, keep_practice=rng.random() < 0.5, max_age=rng.choice([None, 37]))


@given(st.integers(0, 10**6))
def test_the_cost_at_every_limit_is_that_of_walking_through_each_life(seed):
    replay = random_replay(rng := np.random.default_rng(seed))
    values = rng.integers(0, 9, (len(replay.inspections.rows), 1)).astype(float)
    scores = Scores(replay.inspections, values)
    curve = CostCurve.at_limits(scores, replay, np.arange(1.0, 9))
    walked = [replay.ledger(scores.ages(limit), replay.age_limit).rate() for limit in curve.limits]
    assert curve.rates(COSTS, ALL_FOLDS) == pytest.approx(walked)


@given(st.integers(0, 10**6))
def test_the_cost_at_every_age_is_that_of_walking_through_each_life(seed):
    replay = random_replay(np.random.default_rng(seed))
    curve = replace(CostCurve.by_age(replay), blur=0)
    walked = [replay.ledger(np.inf, age).rate() for age in curve.limits[::-7]]
    assert curve.rates(COSTS, ALL_FOLDS)[::-7] == pytest.approx(walked)


def test_the_best_alarm_is_on_the_telling_sensor_whichever_way_it_moves():
    fleet = fleet_of(range(30, 90, 2))
    left = fleet.lives[fleet.unit_of_row] - fleet.cycles
    noise = np.random.default_rng(0).normal(size=len(left))
    replay = replay_of(with_sensors(fleet, noise=noise, flow=left))
    rule = Baselines(replay).alarm(COSTS, ALL_FOLDS)
    ledger = follow(rule, replay)
    assert (rule.signal.sensor, rule.signal.sign, ledger.failed.sum()) == ("flow", -1, 0)
    assert ledger.rate() == pytest.approx(replay.ledger(foresight(replay)).rate(), rel=0.06)


def lucky(luck, share):
    """Lives of one length, of which those with less luck than this share fail."""
    return replay_of(fleet_of([9] * len(luck))).ledger(np.where(luck > share, 9 - 1e-6, np.inf))


def test_the_interval_of_a_saving_holds_the_truth_about_95_times_in_100():
    rng, held, draws = np.random.default_rng(0), [], Bootstrap(np.arange(80), draws=400)
    truth = 1 - (100 + 400 * 0.1) / (100 + 400 * 0.3)
    for _ in range(300):
        luck = rng.random(80)
        _, low, high = draws.savings([lucky(luck, 0.1)], lucky(luck, 0.3))[0]
        held.append(low < truth < high)
    assert 0.93 <= np.mean(held) < 1


def test_lives_of_one_machine_count_as_one_piece_of_evidence():
    luck = np.repeat(np.linspace(0, 1, 10), 20)
    apart, together = (
        np.ptp(Bootstrap(machine).savings([lucky(luck, 0.1)], lucky(luck, 0.5)))
        for machine in (np.arange(200), np.arange(200) // 20)
    )
    assert together > 2.5 * apart


@pytest.mark.parametrize(("eto", "ieo", "source"), [(0.1, 1.0, "eto"), (1.0, 0.1, "ieo")])
def test_ieo_is_used_only_where_it_wins_on_held_out_units(eto, ieo, source):
    replay = replay_of(fleet_of(range(30, 150)))
    scores = {"eto": risks(replay.inspections, eto), "ieo": risks(replay.inspections, ieo)}
    assert selection_of(replay, **scores).choose(ALL_FOLDS).source == source


def test_a_fold_has_no_say_in_the_rule_that_is_chosen_for_it():
    replay, rules = replay_of(fleet_of(range(30, 150))), []
    inspections = replay.inspections
    for spoiled in (False, True):
        eto, ieo = risks(inspections, 0.3), risks(inspections, 0.3, seed=1)
        eto.values[(inspections.folds[inspections.unit] == 0) & spoiled] = 0.5
        rules.append(selection_of(replay, eto=eto, ieo=ieo).choose((1, 2, 3, 4)))
    assert rules[0] == rules[1]


def test_a_model_that_loses_to_the_calendar_gives_way_to_it_unless_its_limit_was_set():
    replay = replay_of(fleet_of(range(80, 100)))
    values = np.random.default_rng(0).random((len(replay.inspections.rows), 1))
    useless = Scores(replay.inspections, values, stated=values[:, 0] / 10)
    tuned, fixed = (selection_of(replay, at, eto=useless).choose(ALL_FOLDS) for at in (None, 0.5))
    assert (tuned.source, follow(tuned, replay).failed.sum()) == ("fixed_age", 0)
    assert tuned.limit > 70
    assert (fixed.source, "may cost more" in fixed.doubt) == ("eto", True)


def test_equal_costs_leave_the_fleet_be():
    replay = replay_of(fleet_of(range(30, 90)), Costs(100, 100))
    rule = selection_of(replay, eto=risks(replay.inspections)).choose(ALL_FOLDS)
    assert rule.source == "run_to_failure"


def test_a_limit_at_which_no_unit_happened_to_fail_is_not_taken_for_safe():
    replay, costly = replay_of(fleet_of(range(30, 90))), Costs(100, 5000)
    risk = np.exp(-left_at(replay.inspections) / 4)
    lucky, wary = (
        CostCurve.of(Scores(replay.inspections, risk[:, None], stated=stated), replay)
        for stated in (0 * risk, risk)
    )
    assert wary.best(costly, ALL_FOLDS)[0] < lucky.best(costly, ALL_FOLDS)[0] / 2
