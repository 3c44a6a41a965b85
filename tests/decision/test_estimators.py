from functools import cache

import pytest
import torch

from wearwise.decision.estimators import make_estimator
from wearwise.decision.grid import GridLookup
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Costs, Problem
from wearwise.decision.quadrature import Quadrature
from wearwise.models.heads import HEADS
from wearwise.models.heads.weibull import Weibull
from wearwise.seeding import generators

PROBLEM = Problem(Costs(), range(0, 126, 5))
IDENTITY = [[1, 0], [0, 1]]
# From brute-force integration in float64: scale, shape, life, NLL, mode, then by policy the slot
# and the gradient, which is good to 0.02.
REFERENCE = [
    (100, 15, 95, 3.0430, 99, {"cso": (80, -0.75, -0.96), "quantile": (70, -0.75, -1.47)}),
    (70, 5, 60, 3.7047, 66, {"cso": (35, -0.61, -4.58), "quantile": (25, -0.39, -5.25)}),
    (70, 5, 32, 5.7297, 66, {"cso": (35, 6.95, 57.78), "quantile": (25, 2.03, 12.61)}),
    (20, 3.5, 4, 5.4775, 18, {"cso": (5, 4.51, 40.05), "quantile": (5, 7.13, 58.96)}),
    (6, 8, 0, 17.1080, 5, {"cso": (0, 20.52, 7.70), "quantile": (0, 2.88, 1.39)}),
    (140, 30, 125, 4.7485, 139, {"cso": (125, -1.26, -0.56), "quantile": (120, -1.61, -1.16)}),
]
THETA = torch.tensor([[row[:2] for row in REFERENCE]], dtype=torch.float32)
SLOT_COSTS = PROBLEM.slot_costs(torch.tensor([[float(row[2]) for row in REFERENCE]]))


def estimator(policy="cso", sigma=IDENTITY, head=None, seeds=(0,), **options):
    rule = POLICIES.build({"name": policy}, PROBLEM)
    return make_estimator(head or Weibull(), rule, sigma, generators(seeds, "test"), **options)


quadrature = cache(lambda policy, nodes=33: estimator(policy, nodes=nodes))


def gradient(loss, theta=THETA, slot_costs=SLOT_COSTS):
    leaf = theta.clone().requires_grad_()
    loss(leaf, slot_costs).sum().backward()
    return leaf.grad


def expected(policy):
    return torch.tensor([[row[5][policy][1:] for row in REFERENCE]])


@pytest.mark.parametrize(("scale", "shape", "life", "nll", "mode", "policies"), REFERENCE)
def test_the_reference_nll_mode_and_slots_hold(scale, shape, life, nll, mode, policies):
    log_pmf = Weibull().log_pmf(torch.tensor([scale, shape], dtype=torch.float32))
    assert -log_pmf[life].item() == pytest.approx(nll, abs=1e-3)
    assert log_pmf.argmax() == mode
    for name, (slot, *_) in policies.items():
        assert PROBLEM.slots[POLICIES.build({"name": name}, PROBLEM)(log_pmf.exp())] == slot


@pytest.mark.parametrize("policy", ["cso", "quantile"])
def test_quadrature_on_a_fine_grid_gives_the_reference_gradients(policy):
    torch.testing.assert_close(
        gradient(quadrature(policy, 513)), expected(policy), atol=0.02, rtol=1e-3
    )


@pytest.mark.parametrize("policy", ["cso", "quantile"])
def test_quadrature_s_default_grid_is_within_two_percent(policy):
    error = gradient(quadrature(policy)) - expected(policy)
    assert error.norm() < 0.02 * expected(policy).norm()


@pytest.mark.parametrize("policy", ["cso", "quantile"])
@pytest.mark.parametrize(("name", "samples"), [("monte_carlo", 200_000), ("importance", 20_000)])
def test_sampling_gives_the_reference_gradients(policy, name, samples):
    sampled = gradient(estimator(policy, name=name, samples=samples))
    assert ((sampled - expected(policy)).norm(dim=-1) < 0.04 * expected(policy).norm(dim=-1)).all()


def test_the_estimators_agree_for_unequal_noise():
    sigma = [[3, 0], [0, 0.5]]
    exact = gradient(estimator(sigma=sigma, nodes=129))
    sampled = gradient(estimator(sigma=sigma, name="monte_carlo", samples=50_000))
    assert (sampled - exact).norm() < 0.03 * exact.norm()


def test_a_full_sigma_gives_the_slope_of_the_smoothed_cost():
    sigma, theta, slot_costs = [[3, 0.8], [0.8, 1]], THETA[:, :1], SLOT_COSTS[0, 0]
    loss = estimator(sigma=sigma, name="monte_carlo", samples=100_000)
    noise = torch.randn(40_000, 2, generator=torch.Generator().manual_seed(0)) @ torch.tensor(sigma)

    def smoothed(shift):
        return slot_costs[loss.choose(theta[0] + shift + noise)].mean()

    slope = torch.stack([smoothed(e / 2) - smoothed(-e / 2) for e in torch.eye(2)])
    torch.testing.assert_close(
        gradient(loss, theta, SLOT_COSTS[:, :1])[0, 0], slope, atol=0.06, rtol=0
    )


def test_the_forward_pass_is_the_cost_of_the_chosen_slot_and_the_chain_rule_holds():
    loss = quadrature("cso")
    assert loss(THETA, SLOT_COSTS).tolist() == [[65, 75, 215, 205, 50, 50]]
    torch.testing.assert_close(gradient(lambda *args: -2 * loss(*args)), -2 * gradient(loss))


@pytest.mark.parametrize("name", ["monte_carlo", "importance"])
def test_a_seed_s_noise_does_not_depend_on_its_block(name):
    both = gradient(
        estimator(name=name, seeds=(4, 5)), THETA.repeat(2, 1, 1), SLOT_COSTS.repeat(2, 1, 1)
    )
    torch.testing.assert_close(both[1:], gradient(estimator(name=name, seeds=(5,))))


@pytest.mark.parametrize("name", ["monte_carlo", "importance"])
def test_sampling_never_holds_all_samples_at_once(monkeypatch, name):
    loss, sizes = estimator(name=name, samples=5000), []
    choose = loss.choose
    monkeypatch.setattr(loss, "choose", lambda theta: sizes.append(theta.numel()) or choose(theta))
    gradient(loss)
    assert max(sizes) < sum(sizes) / 10


def test_autocast_does_not_reach_the_decision():
    with torch.autocast("cpu", torch.bfloat16):
        lowered = gradient(quadrature("cso"))
    assert torch.equal(lowered, gradient(quadrature("cso")))


@pytest.mark.parametrize(
    ("options", "kind", "reason"),
    [
        ({"sigma": [[1, 0.5], [0.5, 1]]}, GridLookup, "not diagonal"),
        ({"head": HEADS.build({"name": "mixture"}, 150, 150)}, MonteCarlo, "not a single Weibull"),
    ],
)
def test_sampling_steps_in_where_quadrature_does_not_hold(options, kind, reason, caplog):
    caplog.set_level("INFO", "wearwise")
    assert isinstance(quadrature("cso"), Quadrature)
    assert type(estimator(**options)) is kind
    assert reason in caplog.text


def test_cvar_s_gradient_agrees_with_sampling():
    exact = gradient(estimator("cvar", nodes=129, samples=20_000))
    sampled = gradient(estimator("cvar", name="monte_carlo", samples=30_000, seeds=(1,)))
    assert (sampled - exact).norm() < 0.05 * exact.norm()
