"""Cross-validation folds, stratified by outcome and grouped by machine."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np

from wearwise.fleet import Fleet, Floats, Ints

FOLDS = 5
Folds = tuple[int, ...]
ALL_FOLDS: Folds = tuple(range(FOLDS))


def machine_digests(fleet: Fleet) -> list[str]:
    """(units) a hash of each one's machine, to recognise it later without storing its id."""
    return [digest_of(name) for name in fleet.machines or fleet.units]


def digest_of(machine: str) -> str:
    return hashlib.sha256(machine.encode()).hexdigest()[:12]


def mixed_folds(fleet: Fleet, kept: Mapping[str, int] | None = None) -> Ints:
    """(units) each one's fold, stratified by outcome and category. A machine's lives stay together.

    The machines are sorted by those strata, and then dealt to the folds in turn.

    Args:
        kept: the folds that machines already have, by their hashes.
    """
    machine = fleet.machine_of_unit
    failures = np.bincount(machine, fleet.failed)
    categories = [
        np.bincount(machine, values == 1) > 0
        for name, values in fleet.traits.items()
        if "=" in name
    ]
    tie_break = np.random.default_rng(0).permutation(len(failures))
    order = np.lexsort((tie_break, failures, *categories, failures > 0))
    folds = np.empty(len(failures), dtype=np.int64)
    folds[order] = np.arange(len(folds)) % FOLDS
    if kept:
        for unit, digest in enumerate(machine_digests(fleet)):
            if digest in kept:
                folds[machine[unit]] = kept[digest]
    return folds[machine]


def for_each_unit(find: Callable[[Folds], Floats | float], folds: Ints | int) -> Floats:
    """(units) an out-of-fold value for each unit: `find` of the folds that do not hold it.

    Args:
        folds: (units) each one's fold. For test units, which are in no fold, just their number.
    """
    if isinstance(folds, int):
        return np.broadcast_to(find(ALL_FOLDS), folds).astype(float)
    found = np.empty(len(folds))
    for fold in ALL_FOLDS:
        others = tuple(k for k in ALL_FOLDS if k != fold)
        found[folds == fold] = np.broadcast_to(find(others), found.shape)[folds == fold]
    return found
