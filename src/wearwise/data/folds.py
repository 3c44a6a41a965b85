"""Deals a fleet's machines into folds that are alike."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np

from wearwise.fleet import Fleet, Floats, Ints

FOLDS = 5
Folds = tuple[int, ...]
ALL_FOLDS: Folds = tuple(range(FOLDS))


def machine_digests(fleet: Fleet) -> list[str]:
    """(units) a digest of each one's machine, to recognise it later without storing its id."""
    return [digest_of(name) for name in fleet.machines or fleet.units]


def digest_of(machine: str) -> str:
    return hashlib.sha256(machine.encode()).hexdigest()[:12]


def mixed_folds(fleet: Fleet, kept: Mapping[str, int] | None = None) -> Ints:
    """(units) each one's fold, balanced by outcome and category. A machine's lives stay together.

    Args:
        kept: folds that machines already have, by their digests.
    """
    machine = fleet.machine_of_unit
    failures = np.bincount(machine, fleet.failed)
    categories = [
        np.bincount(machine, values == 1) > 0
        for name, values in fleet.traits.items()
        if "=" in name
    ]
    chance = np.random.default_rng(0).permutation(len(failures))
    folds = np.empty(len(failures), dtype=np.int64)
    folds[np.lexsort((chance, failures, *categories, failures > 0))] = np.arange(len(folds)) % FOLDS
    for unit, digest in enumerate(machine_digests(fleet) if kept else ()):
        if kept and digest in kept:
            folds[machine[unit]] = kept[digest]
    return folds[machine]


def for_each_unit(find: Callable[[Folds], Floats | float], folds: Ints | int) -> Floats:
    """(units) what `find` gives for each unit, from the folds that do not hold it.

    Args:
        folds: (units) each one's fold; or a number of units that are in none.
    """
    if isinstance(folds, int):
        return np.broadcast_to(find(ALL_FOLDS), folds).astype(float)
    found = np.empty(len(folds))
    for fold in ALL_FOLDS:
        others = tuple(k for k in ALL_FOLDS if k != fold)
        found[folds == fold] = np.broadcast_to(find(others), found.shape)[folds == fold]
    return found
