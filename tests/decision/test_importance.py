import pytest
import torch

from wearwise.decision.estimators import make_estimator
from wearwise.decision.importance import _draw
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Costs, Problem
from wearwise.models.heads import HEADS
from wearwise.seeding import generators


def estimator(name, head, policy, samples, sigma=((1, 0), (0, 1))):
    head = HEADS.build({"name": head}, 150, 150)
    problem = Problem(Costs(), range(0, 126, 5), given_survival=head.given_survival)
    rule = POLICIES.build({"name": policy}, problem)
    return make_estimator(head, rule, sigma, generators([0], name), name=name, samples=samples)


def cases(loss, count):
    """(count, parameters) an untrained network's predictions, and (count) lives drawn from them."""
    generator = torch.Generator().manual_seed(0)
    theta = loss.head(torch.randn(count, len(loss.head.names), generator=generator) / 2 - 0.2)
    return theta, loss.head.pmf(theta).multinomial(1, generator=generator).squeeze(-1).float()


def gradients(loss, theta, lives, repeats):
    """(repeats, count, parameters) independent estimates."""
    leaf = theta.repeat(repeats, 1)[None].requires_grad_()
    loss(leaf, loss.policy.problem.slot_costs(lives.repeat(repeats))[None]).sum().backward()
    return leaf.grad.view(repeats, *theta.shape)


def errors_apart(first, second):
    """How many standard errors the means of two sets of estimates differ by, in each component."""
    variance = sum(each.var(0) / len(each) for each in (first, second))
    return (first.mean(0) - second.mean(0)).abs() / variance.sqrt().clamp_min(1e-3)


@pytest.mark.parametrize("policy", ["cso", "quantile", "cvar"])
def test_it_has_under_a_third_of_monte_carlo_s_variance_on_a_mixture(policy):
    plain, aimed = (estimator(n, "mixture", policy, 64) for n in ("monte_carlo", "importance"))
    theta, lives = cases(plain, 40)
    before, after = (gradients(loss, theta, lives, 15).var(0).sum() for loss in (plain, aimed))
    assert after < before / 3


@pytest.mark.parametrize(
    ("head", "policy", "samples"),
    [("mixture", "cso", 64), ("flow", "quantile", 16), ("hazard", "cso", 1)],
)
def test_it_agrees_with_100_000_plain_samples_within_their_error(head, policy, samples):
    sigma = [[2, 0.5], [0.5, 1]]
    plain = estimator("monte_carlo", head, policy, 1000, sigma)
    theta, lives = cases(plain, 3)
    aimed = gradients(estimator("importance", head, policy, samples, sigma), theta, lives, 1500)
    reference = gradients(plain, theta, lives, 100)
    assert errors_apart(aimed, reference).max() < 3.5
    assert errors_apart(aimed * 1.2, reference).max() > 3.5


def test_weights_undo_the_pull_towards_a_boundary():
    centres, found = torch.arange(8) * 0.875 - 3.0625, torch.zeros(20_000, 8)
    found[:, -1] = 150
    draws, weights = _draw(centres, 0.875, found, 28, torch.Generator().manual_seed(0))
    assert (draws > 2).float().mean() > 0.15
    for level in (-3, -1, 0.3, 2, 3):
        expected = float(torch.special.ndtr(torch.tensor(-level)))
        assert float((weights * (draws > level)).mean()) == pytest.approx(expected, rel=0.01)
    assert float((weights * draws.square()).mean()) == pytest.approx(1, abs=0.005)


def test_its_probes_count_as_samples(monkeypatch):
    loss, sizes = estimator("importance", "mixture", "cso", 64), []
    choose = loss.choose
    monkeypatch.setattr(loss, "choose", lambda x: sizes.append(x[..., 0].numel()) or choose(x))
    gradients(loss, *cases(loss, 1), 1)
    assert sum(sizes) == 64 + 1  # The choice without noise is the loss itself.


def test_a_prediction_that_is_certain_or_has_diverged_spoils_no_other_row():
    loss = estimator("importance", "weibull", "quantile", 16)
    theta = torch.tensor([[1e-3, 50], [1e6, 50], [torch.nan, 5], [70, 5]])
    found = gradients(loss, theta, torch.full((4,), 60.0), 1)[0]
    assert found.isfinite().all()
    assert (found[3] < 0).all()
