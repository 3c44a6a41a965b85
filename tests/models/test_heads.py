import itertools

import numpy as np
import pytest
import torch
from scipy.stats import weibull_min

from wearwise.decision.problem import Costs, Problem
from wearwise.models.heads import HEADS
from wearwise.models.heads.weibull import Weibull
from wearwise.models.summaries import label_log_prob, quantile_bins


def scipy_pmf(scale, shape, times):
    density = weibull_min.pdf(times, shape, scale=scale)
    return density / density.sum()


@pytest.mark.parametrize(("scale", "shape"), [(100, 15), (70, 5), (6, 8), (300, 0.7), (20, 1)])
def test_the_pmf_agrees_with_scipy(scale, shape):
    pmf = Weibull().pmf(torch.tensor([scale, shape], dtype=torch.float64))
    np.testing.assert_allclose(pmf, scipy_pmf(scale, shape, np.arange(150) + 0.5), atol=1e-12)


def test_the_head_follows_the_horizon():
    raw = torch.tensor([0.3, -0.2])
    paper, hours = Weibull(), Weibull(horizon=15000, bins=150)
    torch.testing.assert_close(hours(raw), paper(raw) * torch.tensor([100, 1]))
    torch.testing.assert_close(hours.pmf(hours(raw)), paper.pmf(paper(raw)))


def test_the_mixture_is_the_weighted_sum_of_its_components():
    head = HEADS.build({"name": "mixture"}, 150, 150)
    theta = torch.tensor([40, 6, 110, 12, 0, np.log(3)], dtype=torch.float64)
    times = np.arange(150) + 0.5
    expected = 0.25 * scipy_pmf(40, 6, times) + 0.75 * scipy_pmf(110, 12, times)
    np.testing.assert_allclose(head.pmf(theta), expected, atol=1e-12)
    np.testing.assert_allclose(head.log_pmf(theta).exp(), expected, atol=1e-12)


@pytest.mark.parametrize("name", ["weibull", "mixture", "hazard", "flow"])
def test_gradients_agree_with_finite_differences(name):
    head = HEADS.build({"name": name}, 150, 150)
    raw = torch.linspace(-0.4, 0.4, 2 * len(head.names), dtype=torch.float64).view(2, -1)
    labels, tails = torch.tensor([50, 70]), torch.tensor([False, True])
    assert torch.autograd.gradcheck(
        lambda x: label_log_prob(head.log_pmf(head(x)), labels, tails), raw.requires_grad_()
    )


@pytest.mark.parametrize("name", ["weibull", "mixture", "flow"])
def test_extreme_parameters_keep_log_probabilities_and_gradients_finite(name):
    head = HEADS.build({"name": name}, 150, 150)
    pairs = torch.tensor(list(itertools.product([-5, 0, 1e-8, 0.1, 100, 1e4, 1e8], repeat=2)))
    theta = torch.cat([pairs, pairs.flip(0), pairs * 0, -pairs, pairs, -pairs], dim=1)
    theta = theta[:, : len(head.names)].clone()
    log_pmf = head.log_pmf(theta.requires_grad_())
    log_pmf[:, [0, 75, 149]].sum().backward()
    assert log_pmf.isfinite().all()
    assert theta.grad.isfinite().all()
    torch.testing.assert_close(log_pmf.exp().sum(-1), torch.ones(len(theta)))


def test_a_tiny_scale_puts_all_mass_in_the_first_bin_and_is_pulled_up():
    theta = torch.tensor([0.6, 50.0], requires_grad=True)
    log_pmf = Weibull().log_pmf(theta)
    log_pmf[60].backward()
    assert log_pmf[0] == 0
    assert theta.grad[0] > 0


def test_a_tail_holds_its_first_bin_and_all_later_ones():
    log_pmf = torch.tensor([[0.1, 0.2, 0.3, 0.4]] * 2).log()
    probability = label_log_prob(log_pmf, torch.tensor([2, 2]), torch.tensor([False, True])).exp()
    assert probability.tolist() == pytest.approx([0.3, 0.7])


def test_a_quantile_is_the_first_bin_that_reaches_its_level():
    pmf = torch.tensor([0.25, 0.25, 0.5])
    assert quantile_bins(pmf, torch.tensor([0.1, 0.5, 0.51, 1])).tolist() == [0, 1, 2, 2]


@pytest.mark.parametrize(("step", "tick"), [(1, 1), (2, 6)])
def test_the_hazard_head_has_room_for_lives_beyond_the_horizon(step, tick):
    head = HEADS.build({"name": "hazard"}, 50 * tick, 50)
    head.step = step
    pmf = head.pmf(torch.tensor([400.0, 3.0, np.log(1e-3)], dtype=torch.float64)).numpy()
    times = (np.arange(50) * tick - step).clip(0)
    alive = weibull_min.sf(times, 3, scale=400) * np.exp(-1e-3 * times)
    np.testing.assert_allclose(pmf, -np.diff(alive, append=0), atol=1e-12)
    assert pmf[-1] > 0.4


def test_a_healthy_unit_s_tiny_risks_are_not_rounded_away():
    head, theta = HEADS.build({"name": "hazard"}, 150, 150), torch.tensor([1e4, 5, -25.0])
    torch.testing.assert_close(head.pmf(theta), head.pmf(theta.double()).float(), rtol=1e-3, atol=0)


@pytest.mark.parametrize("name", ["weibull", "hazard"])
@pytest.mark.parametrize(
    ("step", "tick", "span"), [(1, 1, None), (2, 6, None), (1, 3, 7), (1, 1, 99)]
)
def test_a_head_s_shortcuts_agree_with_its_whole_distribution(name, step, tick, span):
    head = HEADS.build({"name": name}, 50 * tick, 50)
    head.step = step
    problem = Problem(
        Costs(), [0, 2 * tick], 50 * tick, 50, step=step, given_survival=head.given_survival
    )
    theta = head(torch.randn(200, len(head.names), generator=torch.Generator().manual_seed(0)) - 1)
    pmf = head.pmf(theta)
    torch.testing.assert_close(head.rough_pmf(theta), pmf, rtol=0, atol=3e-7)
    torch.testing.assert_close(
        problem.next_risk_of(head, theta, span), problem.next_risk(pmf, span)
    )


def test_a_flow_with_a_straight_spline_is_the_weibull():
    flow, pairs = HEADS.build({"name": "flow"}, 150, 150), torch.tensor([[100, 15], [20, 0.8]])
    theta = torch.nn.functional.pad(pairs.double(), (0, len(flow.names) - 2))
    torch.testing.assert_close(flow.pmf(theta), Weibull().pmf(theta[:, :2]))


def test_a_flow_s_density_needs_no_constant_but_the_shape_to_sum_to_one():
    flow = HEADS.build({"name": "flow"}, 1000, 200_000)
    spline = torch.randn(20, flow.knots + 1, generator=torch.Generator().manual_seed(0)) / 2
    theta = torch.cat([torch.tensor([50.0, 6.0]).expand(20, -1), spline], dim=1).double()
    area = flow.log_density(theta).exp().sum(-1) * 6 * flow.step
    assert area.tolist() == pytest.approx([1] * 20, abs=1e-4)
    assert flow.pmf(theta).sum(-1).tolist() == pytest.approx([1] * 20)


def test_a_flow_has_two_modes_where_its_spline_is_steep_twice():
    theta = torch.tensor([100, 3, -0.5, 0, 1.5, -1, -3, -3, 1, 1, 1])
    rises = HEADS.build({"name": "flow"}, 150, 150).pmf(theta).diff() > 0
    assert (rises[:-1] & ~rises[1:]).sum() == 2
