"""Picks the estimator that a head, policy and Sigma allow."""

import logging
from collections.abc import Sequence

import torch

from wearwise.decision.boundaries import NotMonotoneError
from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.decision.quadrature import Quadrature
from wearwise.models.heads import Head
from wearwise.models.heads.weibull import Weibull

log = logging.getLogger(__name__)


def make_estimator(
    head: Head,
    policy: Policy,
    sigma: Sequence[Sequence[float]],
    generators: Sequence[torch.Generator],
    *,
    name: str = "quadrature",
    nodes: int = 33,
    samples: int = 1000,
) -> Estimator:
    """The estimator `name`; `monte_carlo`, with a warning, where `quadrature` does not hold."""
    matrix = head.perturbation(torch.tensor(sigma, dtype=torch.float32))
    if name == "quadrature":
        if type(head) is not Weibull:
            reason = "the head is not a single Weibull"
        elif matrix[0, 1] != 0:
            reason = "Sigma is not diagonal"
        else:
            try:
                return Quadrature(head, policy, (float(matrix[0, 0]), float(matrix[1, 1])), nodes)
            except NotMonotoneError as error:
                reason = str(error)
        log.warning("Using monte_carlo, which is slower than quadrature, since %s.", reason)
    return MonteCarlo(head, policy, matrix, generators, samples)
