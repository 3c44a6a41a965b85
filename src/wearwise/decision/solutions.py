"""Keeps the tables that solving a problem once gives, so that a sweep's jobs can share them."""

import copy
import hashlib
from collections.abc import Callable, Hashable

from torch import Tensor, nn

from wearwise.decision.policies import Policy
from wearwise.models.heads import Head

_MOST_KEPT = 16
_OF_EVERY_MODULE = set(vars(nn.Module()))
_kept: dict[Hashable, Tensor] = {}


def solved_once(
    solve: Callable[..., Tensor], head: Head, policy: Policy, *arguments: Tensor
) -> Tensor:
    """`solve(head, policy, *arguments)`, on the CPU; or what an equal call gave earlier."""
    policy.problem.cost_table()
    # Solving may need float64, which not every GPU has.
    head, policy = copy.deepcopy(head).cpu(), copy.deepcopy(policy).cpu()
    if not hasattr(policy, "spec"):  # Only the registry knows all that a policy was built from.
        return solve(head, policy, *arguments)
    key = (solve, _identity(head), _identity(policy), *map(_digest, arguments))
    if key not in _kept:
        if len(_kept) == _MOST_KEPT:
            del _kept[next(iter(_kept))]
        _kept[key] = solve(head, policy, *arguments)
    return _kept[key]


def _identity(module: nn.Module) -> Hashable:
    """The class, attributes and tensors of a module and its parts, with a problem's costs."""
    return tuple(
        (
            type(part),
            *(_digest(value) for name, value in vars(part).items() if name not in _OF_EVERY_MODULE),
            *map(_digest, part.parameters(recurse=False)),
            *map(_digest, part.buffers(recurse=False)),
        )
        for part in module.modules()
    )


def _digest(value: object) -> str:
    content = (
        value.detach().numpy().tobytes() if isinstance(value, Tensor) else repr(value).encode()
    )
    return hashlib.sha256(content).hexdigest()
