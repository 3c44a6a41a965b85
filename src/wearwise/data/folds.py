"""Deals a fleet's machines into folds that are alike."""

from collections.abc import Mapping

import numpy as np

from wearwise.fleet import Fleet, Ints

FOLDS = 5


def mixed_folds(fleet: Fleet, kept: Mapping[str, int] | None = None) -> Ints:
    """(units) each unit's fold. Ids, outcomes and categories mix; a machine's lives stay together.

    Args:
        kept: folds that units already have, by their digests.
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
    for unit, digest in enumerate(fleet.unit_digests() if kept else ()):
        if kept and digest in kept:
            folds[machine[unit]] = kept[digest]
    return folds[machine]
