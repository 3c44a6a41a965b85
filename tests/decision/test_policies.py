import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from wearwise.decision.boundaries import Boundaries, NotMonotoneError
from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Costs, Problem, regret
from wearwise.models.heads.weibull import Weibull

costs = st.builds(
    lambda preventive, extra, wasted, down: Costs(preventive, preventive + extra, wasted, down),
    st.integers(0, 100),
    st.integers(0, 500),
    st.sampled_from([0, 0.25, 1, 3]),
    st.sampled_from([0, 0.5, 5, 20]),
)
slots = st.lists(st.integers(0, 149), min_size=2, max_size=12, unique=True).map(sorted)
pmfs = st.integers(0, 10**6).map(lambda seed: np.random.default_rng(seed).dirichlet([0.1] * 150))


def outcomes(c, z):
    return np.array(
        [
            c.preventive + c.wasted_life * (y - z)
            if z <= y
            else c.corrective + c.downtime * (z - y)
            for y in range(150)
        ]
    )


def choose(spec, c, z, pmf):
    return int(POLICIES.build(spec, Problem(c, z))(torch.from_numpy(pmf)))


@given(costs, slots, pmfs)
def test_cso_picks_the_least_expected_cost(c, z, pmf):
    expected = [outcomes(c, slot) @ pmf for slot in z]
    assert expected[choose({"name": "cso"}, c, z, pmf)] == pytest.approx(min(expected))


@given(costs, slots, pmfs, st.floats(0.001, 0.9))
def test_quantile_picks_the_latest_safe_slot_or_the_first(c, z, pmf, alpha):
    safe = [index for index, slot in enumerate(z) if pmf[:slot].sum() <= alpha]
    assert choose({"name": "quantile", "alpha": alpha}, c, z, pmf) == max(safe, default=0)


@given(costs, slots, pmfs, st.floats(0, 0.99))
def test_cvar_picks_the_least_tail_cost(c, z, pmf, level):
    def cvar(cost):
        return min(t + np.maximum(cost - t, 0) @ pmf / (1 - level) for t in cost)

    expected = [cvar(outcomes(c, slot)) for slot in z]
    policy = POLICIES.build({"name": "cvar", "level": level}, Problem(c, z))
    np.testing.assert_allclose(policy.risk(torch.from_numpy(pmf)), expected, atol=1e-6)
    assert expected[policy(torch.from_numpy(pmf))] == pytest.approx(min(expected))


@pytest.mark.parametrize("name", ["cso", "cvar"])
def test_a_tie_goes_to_the_earlier_slot(name):
    assert choose({"name": name}, Costs(wasted_life=0), [0, 5, 10], np.eye(150)[100]) == 0


def test_regret_is_the_cost_above_the_best_slot():
    slot_costs = Problem(Costs(), [0, 5, 10]).slot_costs(torch.tensor([7.0, 7, 7, 10]))
    assert regret(slot_costs, torch.tensor([0, 1, 2, 2])).tolist() == [5, 0, 163, 0]


@hypothesis_settings(max_examples=20)
@example(Costs(0, 1, 0.25, 0), [6, 7, 8], "cso")
@given(costs, slots, st.sampled_from(["cso", "quantile"]))
def test_boundaries_give_the_policy_s_own_choice(c, z, name):
    head, policy = Weibull(), POLICIES.build({"name": name}, Problem(c, z))
    draws = torch.rand(2000, 2, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    theta = draws * torch.tensor([200, 30]) + 0.5
    margin = theta[:, :1] - Boundaries(head, policy)(theta[:, 1].float())
    agrees = (margin > 0).sum(-1) == policy(head.pmf(theta))
    # Near a shape of 1, the first slots' boundaries run off to infinity within a row of the table.
    assert agrees.float().mean() > 0.99
    assert agrees[theta[:, 1] > 2].float().mean() > 0.995


def test_boundaries_are_traced_again_for_another_policy_or_problem_only(monkeypatch):
    traced = []
    monkeypatch.setattr("wearwise.decision.solutions._kept", {})
    monkeypatch.setattr(
        "wearwise.decision.boundaries._trace", lambda *args: traced.append(1) or torch.ones(9, 1)
    )
    usual = ({"name": "quantile"}, Costs(), [0, 5], 150)
    others = ({"name": "quantile", "alpha": 0.1}, Costs(downtime=1), [0, 6], 300)
    cases = [
        usual,
        usual,
        *((*usual[:n], other, *usual[n + 1 :]) for n, other in enumerate(others)),
    ]
    for spec, prices, times, horizon in cases:
        Boundaries(Weibull(horizon), POLICIES.build(spec, Problem(prices, times, horizon)))
    assert len(traced) == 5


def test_a_policy_whose_slot_falls_with_the_scale_has_no_boundaries():
    class Contrary(Policy):
        def forward(self, pmf):
            return self.problem.expected_costs(pmf).argmax(-1)

    with pytest.raises(NotMonotoneError):
        Boundaries(Weibull(), Contrary(Problem(Costs(50, 50, 5, 5), [0, 100])))


def test_renewal_books_the_first_slot_whose_next_interval_is_too_risky():
    problem = Problem(Costs(), range(0, 126, 5))
    hazard = torch.where(torch.arange(150) > 22, 0.1, 0.001)
    pmf = hazard * torch.cat([torch.ones(1), (1 - hazard).cumprod(0)[:-1]])
    assert problem.next_risk(pmf).item() == pytest.approx(1 - 0.999**5, rel=1e-3)
    limits = {0.004: 0, 0.2: 20, 0.35: 25, None: 125}
    for limit, slot in limits.items():
        policy = POLICIES.build({"name": "renewal", "limit": limit}, problem)
        assert problem.slots[policy(pmf)] == slot


def fragilities_by_bisection(problem, pmf, slack):
    costs = problem.slot_costs(problem.support).double().numpy()
    moved = np.abs(np.subtract.outer(*[problem.support.numpy()] * 2))
    target, found = (1 + slack) * (pmf @ costs).min(), []
    for cost in costs.T:
        low, high = 0.0, 1e4
        for _ in range(40):
            k = (low + high) / 2
            low, high = (low, k) if pmf @ (cost - k * moved).max(axis=1) <= target else (k, high)
        found.append(high if high < 1e4 else np.inf)
    return np.array(found)


@hypothesis_settings(max_examples=15)
@given(st.floats(15, 140), st.floats(2, 20), st.sampled_from([0.02, 0.1, 0.5]))
def test_satisficing_picks_the_least_fragile_slot_as_brute_force_finds_it(scale, shape, slack):
    problem = Problem(Costs(), range(0, 126, 5))
    pmf = Weibull().pmf(torch.tensor([scale, shape], dtype=torch.float64))
    policy = POLICIES.build({"name": "satisficing", "slack": slack}, problem)
    exact = fragilities_by_bisection(problem, pmf.numpy(), slack)
    np.testing.assert_allclose(policy.fragility(pmf), exact, rtol=0.08)
    assert exact[policy(pmf)] <= 1.02 * exact.min()


def test_satisficing_without_slack_is_cso():
    problem = Problem(Costs(), range(0, 126, 5))
    pmf = Weibull().pmf(torch.tensor([[s, 6.0] for s in range(10, 140, 7)]))
    one, other = ({"name": "satisficing", "slack": 0}, {"name": "cso"})
    assert torch.equal(POLICIES.build(one, problem)(pmf), POLICIES.build(other, problem)(pmf))
