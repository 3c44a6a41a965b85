"""Which units train and test, and which of their rows get which labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwise.data.folds import FOLDS, mixed_folds
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Ints
from wearwise.timescale import Timescale

FEW_FAILURES = 10
# With fewer failures than this, no unit is held out just to draw a validation curve.
_FAILURES_TO_SPARE = 30


@dataclass(frozen=True)
class Scenario:
    """Which rows a run learns from and is tested on.

    Attributes:
        near_failure: keep only rows within the cap of failure, which takes hindsight.
        in_sample: test on the training units.
        official: test on the last row of each of NASA's test engines.
        skips_last_row: leave out a unit's last row, where it is not known to run on.
        scored_every: score only one tick in so many.
    """

    near_failure: bool = False
    in_sample: bool = False
    official: bool = False
    skips_last_row: bool = False
    scored_every: int = 1


SCENARIOS = {
    "long_term": Scenario(),
    "short_term": Scenario(near_failure=True),
    "base": Scenario(near_failure=True, in_sample=True),
    "official": Scenario(official=True),
}


@dataclass(frozen=True)
class Split:
    """The units that train, validate and test.

    Attributes:
        folds: (units) each training unit's cross-validation fold, if the model is an ensemble
            whose members each leave one out.
        cross_validated: there are no test units, and the training units are scored out of fold.
        replicas: the ensemble members for each fold. They start from different weights.
    """

    train: Fleet
    validation: Fleet | None
    test: Fleet | None
    folds: Ints | None = None
    cross_validated: bool = False
    replicas: int = 1

    @property
    def training_folds(self) -> Ints:
        """`folds`; without cross-validation, all units are in the first."""
        return np.zeros(len(self.train.units), np.int64) if self.folds is None else self.folds

    @property
    def scored_on(self) -> str:
        if self.test is self.train:
            return "out_of_fold" if self.cross_validated else "train"
        return "validation" if self.test and self.test is self.validation else "test"


def _machine_ranks(fleet: Fleet) -> Ints:
    """(units) the place of each unit's machine, in the order that machines first appear."""
    firsts = np.unique(fleet.machine_of_unit, return_index=True)[1]
    return firsts.argsort().argsort()[fleet.machine_of_unit]


def split_fold(fleet: Fleet, fold: int) -> Split:
    """Test on the `fold`th fifth of the machines."""
    machine = _machine_ranks(fleet)
    test = np.isin(machine, np.array_split(np.arange(machine.max() + 1), FOLDS)[fold])
    return Split(fleet.select(np.flatnonzero(~test)), None, fleet.select(np.flatnonzero(test)))


def split_mixed(fleet: Fleet) -> Split:
    """Test on one stratified fold, validate on another, and train on the rest."""
    folds = mixed_folds(fleet)
    masks = (folds > 1, folds == 1, folds == 0)
    train, validation, test = (fleet.select(np.flatnonzero(mask)) for mask in masks)
    if not all(part.failed.any() for part in (train, validation, test)):
        raise WearwiseError(
            f"Only {fleet.failed.sum()} units failed, too few to share among training, validation "
            "and test units. `wearwise.train` can still plan such a fleet."
        )
    return Split(train, validation, test)


def split_at_random(fleet: Fleet, sizes: Sequence[int], seed: int, score: bool) -> Split:
    """Shuffle the first machines, and cut them into `sizes` to train, validate and test.

    With `score`, the validation units are the test too. The shuffle is by NumPy's legacy generator,
    which published protocols use, and whose stream never changes.
    """
    machine = _machine_ranks(fleet)
    if sum(sizes) > machine.max() + 1:
        raise WearwiseError(f"random_split: needs {sum(sizes)} machines, not {machine.max() + 1}.")
    if score and not sizes[1]:
        raise WearwiseError("random_split: holds out no unit to score. Raise its second size.")
    shuffled = np.random.RandomState(seed).permutation(sum(sizes))
    train, validation, test = (
        fleet.select(np.flatnonzero(np.isin(machine, part))) if len(part) else None
        for part in np.split(shuffled, np.cumsum(sizes[:2]))
    )
    assert train
    return Split(train, validation, validation if score else test)


def cut_validation(split: Split, share: float, part: int, score: bool) -> Split:
    """Validate on the `part`th `share` of the training machines. With `score`, test on them too."""
    units = np.arange(len(split.train.units))
    machine = _machine_ranks(split.train)
    first, end = (math.floor(round(n * share * (machine.max() + 1), 6)) for n in (part, part + 1))
    held = units[(first <= machine) & (machine < end)]
    if score and not len(held):
        raise WearwiseError("validation.share: holds out no unit to score. Raise it.")
    if not len(held) or (not score and split.train.failed.sum() < _FAILURES_TO_SPARE):
        return split
    validation = split.train.select(held)
    train = split.train.select(np.setdiff1d(units, held))
    return Split(train, validation, validation if score else split.test)


def hold_out(fleet: Fleet, ids: Sequence[str], key: str) -> tuple[Fleet, Fleet]:
    """The fleet without the machines that the config's `key` lists, and those machines."""
    owners = fleet.machines or fleet.units
    known = list(dict.fromkeys(owners))
    if unknown := [name for name in ids if name not in known]:
        raise WearwiseError(
            f"{key}: {unknown[0]!r} is not among the {len(known):,} units that can be held out, "
            f"whose ids run from {known[0]!r} to {known[-1]!r}."
        )
    held = np.isin(owners, ids)
    if held.all():
        raise WearwiseError(f"{key}: leaves no unit to train on.")
    return fleet.select(np.flatnonzero(~held)), fleet.select(np.flatnonzero(held))


def validate_on(split: Split, ids: Sequence[str], score: bool) -> Split:
    """Validate on these training units. With `score`, test on them too."""
    train, validation = hold_out(split.train, ids, "data.validation_units")
    return Split(train, validation, validation if score else split.test)


def remaining_life(fleet: Fleet, rows: Ints) -> np.ndarray:
    """The life left after each row; for a censored unit, what it is known to exceed."""
    return (fleet.lives[fleet.unit_of_row[rows]] - fleet.cycles[rows]).round(9)


def sample_rows(fleet: Fleet, timescale: Timescale, first_row: int, scenario: Scenario) -> Ints:
    """One row a tick, from each unit's `first_row` on."""
    after = fleet.position - first_row
    rows = np.flatnonzero((after >= 0) & (after % timescale.stride == 0))
    if scenario.near_failure:
        rows = rows[remaining_life(fleet, rows) <= timescale.cap]
    return rows[remaining_life(fleet, rows) > 0] if scenario.skips_last_row else rows


def inspection_rows(fleet: Fleet, timescale: Timescale) -> Ints:
    """The rows at which units are inspected: one for each interval of a unit's record.

    A unit's last row counts only if the plant replaced it there, since nothing can be decided on
    the row of a failure.
    """
    rows = np.flatnonzero((fleet.position + 1) % (timescale.inspection * timescale.stride) == 0)
    return rows[(remaining_life(fleet, rows) > 0) | fleet.was_replaced[fleet.unit_of_row[rows]]]
