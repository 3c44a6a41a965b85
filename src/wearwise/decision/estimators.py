"""Estimators of the perturbation gradient, by name."""

from collections.abc import Sequence
from typing import Annotated, Any

import torch
from pydantic import Field

from wearwise.decision.perturbation import Estimator
from wearwise.decision.policies import Policy
from wearwise.models.heads import Head
from wearwise.registry import Registry

# An estimator is built as `cls(head, policy, sigma, generators, **options)`. The built-in ones all
# take `nodes` and `samples`, used or not, so that one sweep can set both and compare estimators.
ESTIMATORS: Registry[Estimator] = Registry("estimator", "wearwise.decision")
Nodes = Annotated[int, Field(ge=9)]
Draws = Annotated[int, Field(ge=1, strict=True)]


def make_estimator(
    head: Head,
    policy: Policy,
    sigma: Sequence[Sequence[float]],
    generators: Sequence[torch.Generator],
    **options: Any,
) -> Estimator:
    """The estimator that `options` name, for the configured 2 x 2 `sigma`."""
    matrix = head.perturbation(torch.tensor(sigma, dtype=torch.float32))
    return ESTIMATORS.build({"name": "quadrature"} | options, head, policy, matrix, generators)
