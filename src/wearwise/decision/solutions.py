"""A cache of the tables that solving a problem gives, so that a sweep's jobs can share them."""

import copy
import hashlib
from collections.abc import Callable, Hashable

from torch import Tensor, nn

from wearwise.decision.policies import Policy
from wearwise.models.heads import Head

_MOST_KEPT = 16
_BASE_ATTRIBUTES = set(vars(nn.Module()))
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
    key = (solve, _identity(head), _identity(policy), *map(_hash, arguments))
    if key not in _kept:
        if len(_kept) == _MOST_KEPT:
            del _kept[next(iter(_kept))]
        _kept[key] = solve(head, policy, *arguments)
    return _kept[key]


def _identity(module: nn.Module) -> Hashable:
    """A cache key: the class, attributes and tensors of a module and of each of its submodules."""
    identity = []
    for part in module.modules():
        attributes = [value for name, value in vars(part).items() if name not in _BASE_ATTRIBUTES]
        tensors = [*part.parameters(recurse=False), *part.buffers(recurse=False)]
        identity.append((type(part), *map(_hash, attributes + tensors)))
    return tuple(identity)


def _hash(value: object) -> str:
    if isinstance(value, Tensor):
        return hashlib.sha256(value.detach().numpy().tobytes()).hexdigest()
    return hashlib.sha256(repr(value).encode()).hexdigest()
