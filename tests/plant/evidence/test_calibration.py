import numpy as np
import pytest

from wearwise.plant.evidence import calibration


def censored_sample(rate):
    rng = np.random.default_rng(0)
    life, watched = rng.exponential(1 / rate, 40_000), rng.uniform(0, 60, 40_000)
    return np.minimum(life, watched), life <= watched, np.arange(40_000)


@pytest.mark.parametrize(("stated", "doubted"), [(0.002, False), (0.0005, True), (0.008, True)])
def test_a_true_risk_is_borne_out_under_heavy_censoring_and_a_false_one_is_not(stated, doubted):
    left, failed, unit = censored_sample(0.002)
    risk = np.full(len(left), -np.expm1(-stated * 30))
    groups = calibration.risk_groups(risk, left, failed, unit, 30)
    assert groups["seen"].item() == pytest.approx(-np.expm1(-0.06), rel=0.07)
    assert bool(calibration.misstated(groups)) == doubted


@pytest.mark.parametrize(("stated", "coverage"), [(0.1, 0.9), (0.15, 0.9664 - 0.1357)])
def test_the_coverage_of_intervals_allows_for_censoring(stated, coverage):
    left, failed, unit = censored_sample(0.1)
    levels = calibration.LifeQuantiles(-np.expm1(-stated * left), np.ones(len(left)), failed, unit)
    nominal, mended = (np.tile(ends, (len(unit), 1)).T for ends in ((0.05, 0.95), levels.ends()))
    assert levels.coverage(*nominal) == pytest.approx(coverage, abs=0.01)
    assert levels.coverage(*mended) == pytest.approx(0.9, abs=0.01)


def test_intervals_that_reach_past_the_cap_get_no_figure_of_coverage():
    left, failed, unit = censored_sample(0.03)
    level = -np.expm1(-0.03 * left)
    levels = calibration.LifeQuantiles(level, np.full(len(left), level.max()), failed, unit)
    assert levels.coverage(*np.tile((0.05, 0.95), (len(unit), 1)).T) is None


@pytest.mark.parametrize(
    ("stated", "failures", "floor"),
    [
        ([0.01, 0.02, 0.9, 0.99], 1, 0),  # The model already expects them.
        ([0.01, 0.02, 0.2, 0.9], 2, 1.1 / 3),
        ([0.01, 0.02, 0.6, 0.9], 2, 0.25),
        ([0, 0, 0, 0], 1, 0.25),
        ([0.1, 0.3], 2, 1),
        ([], 0, 0),
    ],
)
def test_a_floor_under_risks_adds_only_the_failures_that_they_lack(stated, failures, floor):
    assert calibration.risk_floor(np.array(stated, dtype=float), failures) == pytest.approx(floor)
