"""The perturbation gradient for any function, such as one that calls a solver."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wearwise.decision.perturbation import perturbed_cost, with_axes_of
from wearwise.errors import WearwiseError


def perturbed(
    cost: Callable[[Tensor], Any],
    theta: Tensor,
    sigma: float | Sequence[float] | Sequence[Sequence[float]] | Tensor,
    samples: int = 64,
    generator: torch.Generator | None = None,
) -> Tensor:
    """The costs of `theta`, with the gradient of `E[cost(theta + Sigma eta)]`, eta standard normal.

    Args:
        cost: maps (draws, *theta.shape) to (draws, *instances), where the instances are the first
            axes of `theta`. It may return a NumPy array, and needs no gradient. An instance's cost
            may depend on all of its parameters, so a solver may couple the units within one.
        theta: (*instances, ..., parameters).
        sigma: the noise's standard deviation: a number, or one for each parameter. Or the matrix
            that multiplies it.
        samples: the number of draws. They come in antithetic pairs.
        generator: of the noise; by default PyTorch's global one.

    Returns:
        (*instances) the costs without noise.

    Here a step function gets the slope of its smoothed form, the normal density at 0:

    >>> theta = torch.zeros(1, requires_grad=True)
    >>> perturbed(lambda draws: draws > 0, theta, sigma=1.0, samples=100_000).sum().backward()
    >>> round(theta.grad.item(), 1)
    0.4
    """
    if not (isinstance(theta, Tensor) and theta.is_floating_point()):
        raise WearwiseError(f"theta: should be a tensor of floats, not {theta!r}.")
    if not isinstance(samples, Integral) or samples < 1:
        raise WearwiseError(f"samples: should be a whole number, 1 or more, not {samples!r}.")
    matrix = _as_matrix(sigma, theta.shape[-1] if theta.dim() else 1)
    return perturbed_cost(theta, partial(_evaluate, cost, matrix, int(samples), generator))


def _evaluate(
    cost: Callable[[Tensor], Any],
    sigma: Tensor,
    samples: int,
    generator: torch.Generator | None,
    theta: Tensor,
    with_gradient: bool,
) -> tuple[Tensor, Tensor | None]:
    # A copy, since the solver may work in place.
    unperturbed = _checked_cost(cost, theta.unsqueeze(0).clone())[0]
    if not with_gradient:
        return unperturbed.to(theta), None
    half = theta.new_empty((samples + 1) // 2, *theta.shape).normal_(generator=generator)
    eta = torch.cat([half, -half])[:samples]

    def eta_times(matrix: Tensor) -> Tensor:
        """The noise times a full matrix, or times the diagonal of one."""
        return eta @ matrix.to(eta) if matrix.dim() == 2 else eta * matrix.to(eta).squeeze(0)

    transposed = sigma.T if sigma.dim() == 2 else sigma
    costs = _checked_cost(cost, theta + eta_times(transposed), unperturbed.shape)
    # The score-function estimator, with the unperturbed cost as its baseline.
    excess = with_axes_of((costs - unperturbed).to(theta), eta)
    score = eta_times(sigma.inverse() if sigma.dim() == 2 else 1 / sigma)
    return unperturbed.to(theta), (excess * score).mean(0)


def _checked_cost(
    cost: Callable[[Tensor], Any], draws: Tensor, instances: torch.Size | None = None
) -> Tensor:
    """(draws, *instances) what `cost` returns, checked."""
    returned = cost(draws)
    try:
        found = returned if isinstance(returned, Tensor) else torch.tensor(np.array(returned))
        # A cost in float64 stays in it until the baseline is taken off.
        found = found.to(torch.promote_types(found.dtype, draws.dtype))
    except (TypeError, ValueError, RuntimeError) as error:
        kind = type(returned).__name__
        raise WearwiseError(f"cost: should return a tensor or an array, not a {kind}.") from error
    axes = max(1, found.dim() if instances is None else 1 + len(instances))
    if found.shape != draws.shape[:axes]:
        raise WearwiseError(
            f"cost: should return (draws, *instances), the first axes of its input, which was "
            f"{tuple(draws.shape)}. It returned {tuple(found.shape)}."
        )
    if not found.isfinite().all():
        raise WearwiseError(
            f"cost: returned {float(found[~found.isfinite()][0]):g}. It should be finite for any "
            "theta, since noise can leave the usual range."
        )
    return found


def _as_matrix(sigma: Any, parameters: int) -> Tensor:
    """Sigma as (parameters, parameters); or as (parameters), if it is diagonal."""
    given = torch.as_tensor(sigma, dtype=torch.float64).detach().cpu()
    if given.shape not in ((), (parameters,), (parameters, parameters)):
        raise WearwiseError(
            f"sigma: should be a number, ({parameters}) or ({parameters}, {parameters}), as theta "
            f"has {parameters} parameters, but it was {tuple(given.shape)}."
        )
    if given.dim() < 2:
        usable = bool(((given > 0) & given.isfinite()).all())
    else:
        usable = bool(given.isfinite().all()) and int(torch.linalg.matrix_rank(given)) == parameters
    if not usable:
        raise WearwiseError(f"sigma: should be above 0, or an invertible matrix, not {sigma}.")
    return given if given.dim() == 2 else given.expand(parameters)
