import pytest

from wearwise.errors import WearwiseError
from wearwise.timescale import Timescale, check_horizon


def test_the_default_is_the_paper_s():
    paper = Timescale.derive()
    assert (paper.bins, paper.window, paper.cap, paper.inspection) == (150, 30, 125, 5)
    assert paper.slots == tuple(range(0, 126, 5))


@pytest.mark.parametrize("step", [1, 10, 100])
def test_hours_keep_the_paper_s_proportions_at_any_spacing_of_rows(step):
    hours = Timescale.derive(15000, step)
    assert (hours.bins, hours.window, hours.tick, hours.cap) == (150, 30, 100, 12500)
    assert hours.slots == tuple(range(0, 12501, 500))


def test_short_lives_get_a_slot_every_cycle():
    assert Timescale.derive(15).slots == tuple(range(13))


def test_the_cap_is_never_before_the_last_slot():
    assert Timescale.derive(slots=[0, 7, 140]).cap == 140


@pytest.mark.parametrize(("life", "suggested"), [(20, 15), (20000, 15000)])
def test_a_horizon_that_does_not_fit_gets_a_suggestion(life, suggested):
    with pytest.raises(WearwiseError, match=f"horizon={suggested},"):
        check_horizon(150, life, 1)
    assert check_horizon(suggested, life, 1) is None
