import numpy as np
import pytest
import torch
from scipy.optimize import linear_sum_assignment

from wearwise import WearwiseError, perturbed

SLOTS, LIVES = np.array([0.0, 2, 4]), np.array([1.0, 4.5, 2.5])
TRUE_COSTS = np.where(LIVES[:, None] >= SLOTS, LIVES[:, None] - SLOTS, 10)


def crew(draws):
    """(draws, crews, 3) predicted lives -> (draws, crews) the cost of one unit in each slot."""
    lives = np.asarray(draws).reshape(-1, 3)
    costs = [TRUE_COSTS[linear_sum_assignment((row[:, None] - SLOTS) ** 2)].sum() for row in lives]
    return np.reshape(costs, draws.shape[:2])


@pytest.mark.parametrize("sigma", [1.0, [2, 1, 0.5], [[1, 0, 0], [0.8, 1, 0], [0, -0.5, 2]]])
def test_it_agrees_with_plain_draws_through_an_assignment_solver(sigma):
    theta = torch.tensor([[2.0, 3.5, 2.4]], requires_grad=True)
    cost = perturbed(crew, theta, sigma, 20_000, torch.Generator().manual_seed(0))
    cost.sum().backward()
    assert cost.tolist() == crew(theta.detach()[None])[0].tolist()

    matrix = np.array(sigma) if np.ndim(sigma) == 2 else np.eye(3) * sigma
    eta = np.random.default_rng(0).standard_normal((100_000, 3))
    costs = crew((theta.detach().numpy() + eta @ matrix.T)[:, None])
    terms = (costs - costs.mean()) * (eta @ np.linalg.inv(matrix))
    error = terms.std(0) * np.sqrt(1 / 100_000 + 2 / 20_000)
    assert (np.abs(theta.grad[0].numpy() - terms.mean(0)) < 3 * error).all()
    assert (np.abs(terms.mean(0)) > 10 * error).any()


def test_all_of_an_instance_s_noise_is_credited_with_its_cost():
    theta, weights = torch.zeros(2, 4, 1, requires_grad=True), torch.tensor([1.0, -2])
    costs = perturbed(lambda draws: -6 * draws.sum((-2, -1)), theta, 1.0, samples=50_000)
    (weights * costs).sum().backward()
    torch.testing.assert_close(
        theta.grad, -6 * weights.view(2, 1, 1).expand(2, 4, 1), atol=0, rtol=0.06
    )


def test_a_large_cost_in_float64_keeps_its_gradient():
    theta = torch.zeros(2, 1, requires_grad=True)

    def cost(draws):  # The array has a negative stride, too.
        return (1e9 + draws.double().numpy()[:, ::-1, 0])[:, ::-1]

    perturbed(cost, theta, 1.0, np.int64(20_000)).sum().backward()
    assert theta.grad.flatten().tolist() == pytest.approx([1, 1], rel=0.05)


def test_without_a_gradient_the_cost_is_asked_once():
    sizes = []
    with torch.no_grad():
        theta = torch.zeros(3, 2, requires_grad=True)
        perturbed(lambda draws: sizes.append(len(draws)) or draws.sum(-1), theta, 1.0)
    assert sizes == [1]


@pytest.mark.parametrize(
    ("cost", "sigma", "cause"),
    [
        (lambda draws: draws.sum(1), 1, r"which was \(1, 3, 2\)\. It returned \(1, 2\)"),
        (lambda draws: draws.sum(), 1, r"It returned \(\)"),
        (lambda draws: draws[:1].sum(-1), 1, r"\(64, 3, 2\)\. It returned \(1, 3\)"),
        (lambda draws: None, 1, "not a NoneType"),
        (lambda draws: draws.sum(-1).sqrt(), 1, "returned nan"),
        (lambda draws: draws.sum(-1), [1, 2, 3], r"but it was \(3,\)"),
        (lambda draws: draws.sum(-1), 0, "should be above 0"),
        (lambda draws: draws.sum(-1), [[1, 1], [1, 1]], "invertible"),
    ],
)
def test_a_wrong_answer_or_sigma_is_refused(cost, sigma, cause):
    with pytest.raises(WearwiseError, match=cause):
        perturbed(cost, torch.zeros(3, 2, requires_grad=True), sigma)
