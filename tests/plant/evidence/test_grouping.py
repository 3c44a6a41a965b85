import numpy as np
import pytest
from records import fleet_of, left_at, replay_of

from wearwise.costs import Costs
from wearwise.plant.evidence.grouping import LifePool, find_grouping


def pool(lives, setup, failed=True):
    """A component that is replaced at the last inspection before it would fail."""
    replay = replay_of(fleet_of(lives, failed), Costs(100 + setup, 1000 + setup))
    inspections = replay.inspections
    ledger = replay.ledger(
        inspections.first_ages(inspections.last & inspections.fleet.failed[inspections.unit])
    )
    return LifePool.of(ledger, inspections, left_at(inspections), setup)


def test_two_components_that_last_100_and_115_are_replaced_together_every_100():
    found = find_grouping([pool([101] * 10, 400), pool([116] * 10, 400)], 400, 5)
    # Apart, the two meet by chance every 2,300.
    assert found.apart == pytest.approx(500 / 100 + 500 / 115 - 400 / 2300, rel=0.02)
    assert found.grouped == pytest.approx(600 / 100, rel=0.01)
    assert found.limits[1] > 16


def test_where_a_stop_costs_next_to_nothing_no_component_joins():
    rng = np.random.default_rng(0)
    found = find_grouping([pool(rng.integers(60, 200, 50), 1) for _ in range(2)], 1, 5)
    assert (found.limits, found.saving) == ([0, 0], 0)


def test_the_interval_is_wider_with_fewer_lives():
    rng, widths = np.random.default_rng(0), []
    for count in (6, 200):
        found = find_grouping([pool(rng.integers(60, 200, count), 300) for _ in range(2)], 300, 5)
        assert 0 < found.low <= found.saving <= found.high
        widths.append(found.high - found.low)
    assert widths[0] > 1.5 * widths[1]


def test_a_component_that_mostly_outlives_its_records_keeps_its_long_life():
    lives = 2 + np.random.default_rng(0).exponential(1000, 500).astype(int)
    drawn = pool(np.minimum(lives, 200), 0, failed=lives <= 200)
    assert 5 * drawn.weight @ drawn.length == pytest.approx(1000, rel=0.2)
    assert drawn.weight.sum() == pytest.approx(1)
