"""The share of cost that one way of scheduling saves over another, and how sure that is."""

from collections.abc import Sequence

import numpy as np

from wearwise.costs import Costs
from wearwise.evidence.inspections import Ledger
from wearwise.fleet import Floats, Ints

_DRAWS, _DRAWS_AT_ONCE = 1000, 100


def savings(ledgers: Sequence[Ledger], base: Ledger, machine: Ints, costs: Costs) -> Floats:
    """(ledgers, 3) each one's saving against `base`, with the ends of its 95% interval.

    Machines get random weights, the same for both sides (a Bayesian bootstrap). No reweighting can
    show a failure that never happened, so each side also risks about one more than was seen.
    """
    sides = [*ledgers, base]
    parts = [side.spent(costs) for side in sides] + [side.served for side in sides]
    by_machine = np.stack([np.bincount(machine, part) for part in parts], axis=1)
    rng, size = np.random.default_rng(0), (_DRAWS_AT_ONCE, len(by_machine))
    drawn = [rng.standard_exponential(size) @ by_machine for _ in range(_DRAWS // _DRAWS_AT_ONCE)]
    spent, served = np.hsplit(np.vstack([by_machine.sum(axis=0), *drawn]), 2)
    unseen = rng.standard_exponential((_DRAWS, 2)) * (costs.corrective - costs.preventive)
    spent[1:, :-1] += unseen[:, :1]
    spent[1:, -1:] += unseen[:, 1:]
    if not spent[0, -1]:
        return np.full((len(ledgers), 3), np.nan)
    rates = spent / served
    saved = 1 - rates[:, :-1] / rates[:, -1:]
    low, high = np.quantile(saved[1:], [0.025, 0.975], axis=0)
    return np.stack([saved[0], np.minimum(low, saved[0]), np.maximum(high, saved[0])], axis=1)
