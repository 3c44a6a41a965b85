import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf

from wearwise.survival import kaplan_meier


def test_the_curve_is_scipy_s_with_ties_and_censoring():
    rng = np.random.default_rng(0)
    end, failed = rng.integers(1, 30, 200), rng.random(200) < 0.6
    expected = ecdf(CensoredData.right_censored(end, ~failed)).sf.evaluate(np.arange(32))
    assert kaplan_meier(end, failed).at(np.arange(32)) == pytest.approx(expected)


def test_a_life_is_not_at_risk_before_its_record_starts():
    end, entry = np.array([2.0, 5.0, 6.0]), np.array([0.0, 0.0, 3.0])
    assert kaplan_meier(end, end < 6, entry).hazard.tolist() == [0.5, 0.5]


def test_without_a_failure_every_life_survives():
    assert kaplan_meier(np.ones(3), np.zeros(3, dtype=bool)).at(9) == 1
