"""The long-run cost, against cases that are worked by hand and fleets whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import COSTS, fleet_of, replay_of

from wearwise.plant.evidence.savings import Bootstrap

# One life fails at 10, one is last seen at 20, and two fail at 30 and 40.
ENDS, FAILED = [10, 20, 30, 40], [True, False, True, True]


def test_an_unseen_life_passes_its_weight_to_those_that_ran_longer():
    replay = replay_of(fleet_of(ENDS, FAILED))
    # The weights are 1/4, 0, 3/8 and 3/8.
    assert replay.ledger().rate() == pytest.approx(500 / (10 / 4 + 30 * 3 / 8 + 40 * 3 / 8))
    cost, length = 500 * (1 / 4 + 3 / 8) + 100 * 3 / 8, 10 / 4 + 30 * 3 / 8 + 35 * 3 / 8
    assert replay.ledger(np.inf, 35).rate() == pytest.approx(cost / length)
    assert replay.ledger().rate_on_record() == pytest.approx(1500 / 100)


def test_a_life_that_the_rule_ends_in_time_is_not_unseen():
    ledger = replay_of(fleet_of(ENDS, FAILED)).ledger(np.array([np.inf, 15, 25, np.inf]))
    assert ledger.rate() == pytest.approx((500 + 100 + 100 + 500) / (10 + 15 + 25 + 40))


def test_a_record_that_starts_in_mid_life_joins_at_its_age_then():
    replay = replay_of(fleet_of([*ENDS, 35], [*FAILED, True], entry=[0, 0, 0, 0, 25]))
    # It was not at risk at 10, so it shares only the 3/4 that got past that age.
    assert replay.ledger().rate() == pytest.approx(500 / (10 / 4 + (30 + 35 + 40) / 4))
    cost, length = 500 * 2 / 4 + 100 * 2 / 4, (10 + 30 + 32 + 32) / 4
    assert replay.ledger(np.inf, 32).rate() == pytest.approx(cost / length)
    assert replay.ledger(np.inf, 22).rate() == pytest.approx(200 / (10 / 4 + 22 * 3 / 4))


@given(st.integers(0, 10**6))
def test_with_whole_lives_it_is_all_costs_over_all_time(seed):
    rng = np.random.default_rng(seed)
    ledger = replay_of(fleet_of(rng.integers(6, 60, 12))).ledger(rng.integers(1, 80, 12), 50)
    assert ledger.rate() == pytest.approx(ledger.rate_on_record())
    assert ledger.expected().modelled == pytest.approx(0, abs=1e-9)


def weibull(shape, count=3000):
    return 2 + (100 * np.random.default_rng(0).weibull(shape, count)).astype(int)


@pytest.mark.parametrize("age", [60, np.inf])
@pytest.mark.parametrize(("shape", "watched"), [(3, 300), (3, 90), (1, 50)])
def test_it_recovers_the_cost_of_whole_lives_from_records_that_stop(shape, watched, age):
    lives = weibull(shape)
    stops = np.random.default_rng(1).integers(1, watched, len(lives))
    cut = replay_of(fleet_of(np.minimum(lives, stops), lives <= stops)).ledger(np.inf, age)
    assert cut.rate() == pytest.approx(
        replay_of(fleet_of(lives)).ledger(np.inf, age).rate(), rel=0.08
    )


def test_it_recovers_that_cost_where_no_record_starts_from_new():
    lives = weibull(3)
    entry = np.random.default_rng(1).integers(50, 90, len(lives))
    seen = lives > entry
    late = replay_of(fleet_of(lives[seen], entry=entry[seen])).ledger()
    assert late.rate() == pytest.approx(500 / lives.mean(), rel=0.05)
    assert late.expected().modelled > 0.4


def young(shape, watched):
    lives = weibull(shape, 1000)
    return replay_of(fleet_of(np.minimum(lives, watched), lives <= watched))


def test_a_fleet_that_does_not_age_keeps_a_level_risk_and_gets_no_ceiling():
    replay = young(1, 30)
    assert (replay.coverage.ageing, replay.ceiling) == (False, np.inf)
    assert replay.ledger().rate() == pytest.approx(replay.ledger().rate_on_record(), rel=0.02)
    assert replay.ledger().expected().modelled == pytest.approx(np.exp(-0.3), abs=0.05)


def test_a_young_fleet_that_ages_gets_a_ceiling_where_its_records_end():
    assert young(3, 80).ceiling == 80


def test_an_interval_is_wider_where_the_figure_rests_on_the_tail():
    widths = []
    for replay in (young(3, 45), young(3, 400)):
        saved = Bootstrap(np.arange(1000)).savings([replay.ledger(np.inf, 40)], replay.ledger())
        widths.append(np.ptp(saved))
    assert widths[0] > 2 * widths[1]


def test_a_young_fleet_that_ages_is_seldom_given_a_level_risk_and_half_its_true_cost():
    rng, low = np.random.default_rng(0), []
    for _ in range(60):
        life, watched = np.ceil(220 * rng.weibull(2.5, 160)), rng.integers(10, 215, 160)
        replay = replay_of(fleet_of(np.minimum(life, watched).astype(int), life <= watched))
        low.append(replay.ledger().rate() < 0.6 * 500 / 195)
    assert np.mean(low) < 0.15


def test_a_young_fleet_whose_lives_are_not_weibull_is_seldom_promised_too_much():
    rng, too_much = np.random.default_rng(0), []
    many = np.ceil(rng.gamma(5, 42, 100_000))
    rates = [np.where(age < many, 100, 500).sum() / many.clip(max=age).sum() for age in (100, 1e9)]
    for _ in range(60):
        life, watched = np.ceil(rng.gamma(5, 42, 160)), rng.integers(10, 215, 160)
        replay = replay_of(fleet_of(np.minimum(life, watched).astype(int), life <= watched))
        draws = Bootstrap(np.arange(160), draws=200)
        low = draws.savings([replay.ledger(np.inf, 100)], replay.ledger())[0, 1]
        too_much.append(low > 1 - rates[0] / rates[1])
    assert np.mean(too_much) <= 0.05


def test_what_is_still_to_come_is_nothing_when_new_and_the_replacement_at_the_age_limit():
    ledger = young(3, 80).ledger(np.inf, 80)
    table = ledger.table(np.zeros(1000, int), 1)[:, 0]
    to_come = ledger.bands.cost_to_come(table, 80, COSTS, np.array([0, 80]))
    assert to_come == pytest.approx([0, 100], abs=1e-6)
