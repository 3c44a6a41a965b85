"""Each group of machines has its own practice, ceiling and long-run cost."""

from dataclasses import replace

import numpy as np
import pytest
from records import COSTS, backtest_of, maintained, replay_of, risks, selection_of

from wearwise.data.folds import ALL_FOLDS


def two_groups(heavy=150, light=150):
    rng = np.random.default_rng(0)
    lives = (60 + 170 * rng.weibull(2.2, heavy + light)).astype(int)
    is_heavy = np.arange(len(lives)) < heavy
    fleet = maintained(lives, np.where(is_heavy, 70, 200) + rng.integers(-2, 3, len(lives)))
    replay = replay_of(replace(fleet, groups=tuple(np.where(is_heavy, "heavy", "light").tolist())))
    return selection_of(replay, eto=risks(replay.inspections, lives=lives)), is_heavy


def test_no_group_is_planned_past_its_own_ages():
    selection, _ = two_groups()
    rule = selection.choose(ALL_FOLDS)
    assert [g.practice.age for g in selection.replay.groups.values()] == [70, 200]
    assert 68 <= rule.of("heavy").oldest <= 72
    assert 198 <= rule.of("light").oldest <= 202
    assert rule.of("light").source != "practice"


def test_the_fleet_s_cost_is_that_of_its_groups_by_their_running_time():
    selection, is_heavy = two_groups()
    fleet, rows = selection.replay.inspections.fleet, backtest_of(selection)
    spent = np.where(fleet.failed, COSTS.corrective, COSTS.preventive)
    assert rows["cost_per_cycle"]["practice"] == pytest.approx(spent.sum() / fleet.lives.sum())
    # Even foresight cannot spare the heavy machines their calendar.
    least = COSTS.preventive * is_heavy.sum() / fleet.lives.sum()
    assert rows["cost_per_cycle"]["planned"] > rows["cost_per_cycle"]["perfect"] > 1.5 * least
    assert rows["practice_saving_low"]["planned"] > 0


@pytest.mark.parametrize("heavy", [2, 7])
def test_a_group_with_too_few_lives_goes_on_with_its_calendar(heavy):
    rule = two_groups(heavy)[0].choose(ALL_FOLDS)
    assert rule.of("heavy").source == "practice"
    assert 68 <= rule.of("heavy").oldest <= 72
    assert not rule.keeps_practice
