"""Policies and estimators take the cost from the problem, whatever it is."""

import itertools

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from own_problems import ClosedSlots, Squared, Tabled

from wearwise import WearwiseError
from wearwise.decision.estimators import make_estimator
from wearwise.decision.grid import GridLookup
from wearwise.decision.ordering import Ordering
from wearwise.decision.policies import POLICIES, UnsuitablePolicyError
from wearwise.decision.problem import Problem
from wearwise.models.heads import HEADS
from wearwise.models.heads.weibull import Weibull
from wearwise.seeding import generators

THETA = torch.tensor([[100.0, 15], [70, 5], [70, 5], [20, 3.5], [45, 8], [90, 30]])
LIVES = torch.tensor([95.0, 60, 32, 4, 38, 80])


@st.composite
def cases(draw):
    """A random problem, of which some decisions are not allowed, and a distribution of life."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    bins = int(rng.integers(6, 40))
    slots = np.sort(rng.choice(bins, rng.integers(2, 7), replace=False))
    table = rng.integers(draw(st.sampled_from([0, -200])), 100, (bins, len(slots))).astype(float)
    barred = rng.random(len(slots)) < 0.25
    barred[rng.integers(len(slots))] = False
    table[rng.integers(bins), barred] = np.inf
    return Tabled(table, slots.tolist()), table, barred, rng.dirichlet([0.3] * bins)


def chosen(problem, pmf, name, **options):
    return int(POLICIES.build({"name": name, **options}, problem)(torch.from_numpy(pmf)))


def of_the_allowed(function, table, barred):
    return np.array(
        [np.inf if no else function(cost) for cost, no in zip(table.T, barred, strict=True)]
    )


@given(cases())
def test_cso_is_brute_force_on_any_table(case):
    problem, table, barred, pmf = case
    means = of_the_allowed(lambda cost: cost @ pmf, table, barred)
    assert means[chosen(problem, pmf, "cso")] == pytest.approx(means.min())
    np.testing.assert_allclose(problem.expected_costs(torch.from_numpy(pmf)), means)


@given(cases(), st.floats(0, 0.99))
def test_cvar_is_brute_force_on_any_table(case, level):
    problem, table, barred, pmf = case

    def cvar(cost):
        return min(t + np.maximum(cost - t, 0) @ pmf / (1 - level) for t in cost)

    risks = of_the_allowed(cvar, table, barred)
    policy = POLICIES.build({"name": "cvar", "level": level}, problem)
    np.testing.assert_allclose(policy.risk(torch.from_numpy(pmf)), risks, atol=1e-6)
    assert risks[chosen(problem, pmf, "cvar", level=level)] == pytest.approx(risks.min())


@given(cases(), st.floats(0.001, 0.9))
def test_quantile_is_brute_force_on_any_table(case, alpha):
    problem, _, barred, pmf = case
    allowed = np.flatnonzero(~barred)
    safe = [n for n in allowed if pmf[: int(problem.slots[n])].sum() <= alpha]
    assert chosen(problem, pmf, "quantile", alpha=alpha) == max(safe, default=allowed[0])


@given(cases(), st.sampled_from([0.05, 0.2, 0.5]))
def test_satisficing_is_brute_force_on_any_table(case, slack):
    problem, table, barred, pmf = case
    least = of_the_allowed(lambda cost: cost @ pmf, table, barred).min()
    moved = np.abs(np.subtract.outer(*[np.arange(len(pmf))] * 2))

    def fragility(cost):
        low, high = 0.0, 1e4
        for _ in range(40):
            k = (low + high) / 2
            met = pmf @ (cost - k * moved).max(axis=1) <= least + slack * abs(least)
            low, high = (low, k) if met else (k, high)
        return high

    exact = of_the_allowed(fragility, table, barred)
    assert exact[chosen(problem, pmf, "satisficing", slack=slack)] <= 1.03 * exact.min() + 1e-6


def test_a_policy_that_has_no_meaning_for_a_problem_says_so():
    with pytest.raises(UnsuitablePolicyError, match="costs of its own"):
        POLICIES.build({"name": "renewal"}, Squared())
    with pytest.raises(UnsuitablePolicyError, match="not slots"):
        POLICIES.build({"name": "quantile"}, Ordering())


def estimator(problem, head=None, sigma=((1, 0), (0, 1)), seeds=(0,), **options):
    policy = POLICIES.build({"name": "cso"}, problem)
    return make_estimator(head or Weibull(), policy, sigma, generators(seeds, "test"), **options)


def gradient(loss, theta=THETA, lives=LIVES):
    leaf = theta.clone().requires_grad_()
    loss(leaf, loss.policy.problem.slot_costs(lives)).sum().backward()
    return leaf.grad


@pytest.mark.parametrize("name", ["quadrature", "grid"])
def test_each_problem_of_a_process_gets_its_own_gradient(name):
    for problem in (Problem(), Squared(), Squared(late=40.0), ClosedSlots()):
        sampled = gradient(estimator(problem, name="monte_carlo", samples=20_000))
        found = gradient(estimator(problem, name=name, samples=20_000))
        assert (found - sampled).norm() < 0.06 * sampled.norm()


@pytest.mark.parametrize("name", ["quadrature", "grid", "monte_carlo", "importance"])
@pytest.mark.parametrize("shape", [(), (6,), (1, 6), (3, 2), (1, 3, 2)])
def test_an_estimator_takes_any_leading_shape(name, shape):
    count = int(np.prod(shape))
    theta, lives = THETA[:count].reshape(*shape, 2), LIVES[:count].reshape(shape)
    found = gradient(estimator(Problem(), name=name, samples=4000), theta, lives)
    exact = gradient(estimator(Problem()))[:count].view_as(theta)
    assert found.shape == theta.shape
    assert (found - exact).norm() < 0.2 * exact.norm()


def test_ordering_costs_what_its_formula_says():
    leads, problem = (2, 3, 9), Ordering(holding=2, idle=3, failure=40, lead_times=(2, 3, 9))

    def cost(order, stop, replace, life):
        return np.mean(
            [
                2 * max(replace - order - lead, 0)
                + 3 * max(max(life, max(replace, order + lead)) - stop, 0)
                + 40 * max(max(replace, order + lead) - life, 0) * (life < stop)
                for lead in leads
            ]
        )

    decisions = problem.decisions.T.long().tolist()
    assert list(problem.parts) == ["order", "stop", "replace"]
    for index, life in itertools.product(range(0, len(decisions), 97), (0, 7, 41, 99)):
        found = problem.slot_costs(torch.tensor(float(life)))[index]
        assert found == pytest.approx(cost(*decisions[index], life), abs=1e-3)
    # No decision that it leaves out is better for a sure life.
    every = [
        (o, d, r)
        for r in range(5, 101, 5)
        for o in range(min(r, 99) + 1)
        for d in {0, min(r, 33), min(r, 99)}
    ]
    best = min(cost(*decision, 33) for decision in every)
    assert problem.slot_costs(torch.tensor(33.0)).min() == pytest.approx(best, abs=1e-3)


def test_the_grid_stands_in_for_quadrature_on_thousands_of_decisions():
    loss = estimator(problem := Ordering(lead_times=[1]), sigma=[[4, 0], [0, 2]], samples=2000)
    assert isinstance(loss, GridLookup)
    assert (len(problem.min_life), len(Ordering().min_life)) == (2038, 8440)
    solved = gradient(estimator(problem, sigma=[[4, 0], [0, 2]], name="monte_carlo", samples=2000))
    assert (gradient(loss) - solved).norm() < 0.15 * solved.norm()


def test_the_grid_refuses_a_head_of_other_than_two_parameters():
    with pytest.raises(WearwiseError, match="this one has 6"):
        estimator(Problem(), HEADS.build({"name": "mixture"}, 150, 150), name="grid")


def test_a_central_difference_moves_all_draws_of_a_life_together():
    head = HEADS.build({"name": "empirical", "draws": 4}, 150, 150)
    loss = estimator(Problem(), head, name="central_difference")
    found = gradient(loss, torch.full((2, 4), 49.5), torch.tensor([60.0, 47]))
    # Sure lives of 48 and 50 book the slots 45 and 50.
    assert found.sum(-1).tolist() == pytest.approx([(60 - 65) / 2, (215 - 52) / 2])


def test_the_parts_of_a_decision_are_checked():
    with pytest.raises(WearwiseError, match=r"min_life is \(3,\)"):
        Problem().set_decisions(torch.zeros(3), load=[1, 2])
    with pytest.raises(WearwiseError, match="'unit' is a column already"):
        Problem().set_decisions(torch.zeros(2), unit=[1, 2])
