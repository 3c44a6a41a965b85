import math

import numpy as np
import pytest
import torch
from own_problems import Tabled
from scipy import stats
from torchmetrics import MetricCollection

from wearwise import WearwiseError
from wearwise.data.samples import Labels
from wearwise.decision.problem import Costs, Problem
from wearwise.study import metrics
from wearwise.study.bounds import excess_risk, generalisation_gap
from wearwise.study.controls import population_log_pmf
from wearwise.study.statistics import mean_interval
from wearwise.timescale import Timescale

PAPER = Timescale.derive()


def labels(lives, censored=None):
    rul = torch.tensor(lives)
    censored = torch.tensor(censored or [False] * len(lives))
    return Labels(rul.float(), rul + censored, censored, rul >= 125, torch.zeros_like(rul))


def measure(kind, lives, open_cap=False):
    """A forecast of 100 or 140, at odds of three to one."""
    pmf = torch.full((len(lives), 150), 1e-12)
    pmf[..., 100], pmf[..., 140] = 0.75, 0.25
    meter = kind(PAPER, open_cap)
    meter.update(pmf, torch.tensor(lives))
    return meter.compute().tolist()


def test_forecast_metrics_match_hand_arithmetic():
    assert measure(metrics.Nll, [100]) == pytest.approx(-math.log(0.75))
    assert measure(metrics.Nll, [125], open_cap=True) == pytest.approx(-math.log(0.25), abs=1e-5)
    assert measure(metrics.Mae, [90, 120]) == 15
    assert measure(metrics.Crps, [90]) == pytest.approx(10 + 25 * 0.25**2)
    # The mean of the capped life is 106.25.
    assert measure(metrics.Rmse, [100, 110]) == pytest.approx(math.sqrt((6.25**2 + 3.75**2) / 2))
    assert measure(metrics.PhmScore, [100, 110]) == pytest.approx(
        math.expm1(0.625) + math.expm1(3.75 / 13), rel=1e-5
    )


def test_the_tail_cost_is_the_mean_of_the_costliest_tenth_for_each_seed():
    meter = metrics.TailCost(Problem(Costs(), [0, 10]), seeds=2)
    for lives in ([5, *range(20, 29)], range(30, 40)):
        meter.update(torch.tensor([[0] * 10, [1] * 10]), torch.tensor(lives).float())
    assert meter.compute().tolist() == [(89 + 88) / 2, (225 + 79) / 2]


def test_the_metrics_work_alone_on_plain_tensors_of_any_shape():
    problem = Problem(Costs(), [0, 10])
    meters = MetricCollection(
        [kind(problem) for kind in (metrics.Cost, metrics.Regret, metrics.FailureRate)]
    )
    meters.update(torch.tensor([[0, 1], [1, 1]]), torch.tensor([[12.0, 12], [8, 10]]))
    found = {name: value.item() for name, value in meters.compute().items()}
    assert found == {
        "Cost": (62 + 52 + 210 + 50) / 4,
        "Regret": (10 + 152) / 4,
        "FailureRate": 0.25,
    }
    with pytest.raises(WearwiseError, match=r"should be \(3, 150\), but it was \(3, 100\)"):
        metrics.Crps().update(torch.ones(3, 100), torch.ones(3))


def test_regret_is_measured_against_the_allowed_decisions():
    problem = Tabled([[1, 5, 7], [np.inf, 2, 3], *[[1, 1, 1]] * 4], [0, 1, 2])
    assert metrics.Regret(problem)(torch.tensor([1, 2]), torch.zeros(2)).item() == (0 + 2) / 2


def test_coverage_counts_uncapped_labels_only():
    coverage = measure(metrics.Coverage, [99, 100, 120, 110, 125])
    assert (coverage[0], coverage[metrics.COVERAGE_LEVELS.index(0.9)]) == (0.25, 0.75)


def test_the_population_allows_for_censored_labels():
    pmf = population_log_pmf(labels([1, 1, 3, 4], [False, True, False, False]), 6).exp()
    assert pmf.tolist() == pytest.approx([0, 0.25, 0, 0.375, 0.375, 0], abs=1e-6)


def test_the_interval_over_seeds_is_student_s():
    values = [1.0, 2.5, -0.5, 3.0, 2.0]
    assert mean_interval(values) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_the_interval_over_units_covers_the_truth_about_95_times_in_100():
    rng = np.random.default_rng(0)
    draws = (mean_interval(rng.normal(3, 2, 20), rng.integers(100, 250, 20)) for _ in range(2000))
    assert np.mean([low < 3 < high for low, high in draws]) == pytest.approx(0.95, abs=0.015)


def test_the_bounds_match_hand_arithmetic():
    # n = 10,000, d = 10, K = 26: 2 sqrt((158.155 + 130.324) / n) = 0.33969.
    assert generalisation_gap(10_000, 10, 26, 1) == pytest.approx(0.01224 + 0.33969, abs=1e-5)
    assert excess_risk(10_000, 10, 26, 100) == pytest.approx(2.716 + 33.969, abs=1e-2)
    with pytest.raises(ValueError, match="dimension <= samples"):
        generalisation_gap(9, 10, 26, 1)
