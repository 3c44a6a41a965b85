"""Which units train and test, and which of their rows get which labels."""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Fleet, Ints
from wearwise.timescale import Timescale

FOLDS = 5
FEW_FAILURES = 10
# With fewer failures than this, none can be spared just to draw a curve.
_FAILURES_TO_SPARE = 30


@dataclass(frozen=True)
class Scenario:
    """Attributes:
    near_failure: keep only rows within the cap of failure, as nobody can in service.
    in_sample: test on the training units.
    official: test on the last row of each of NASA's test engines.
    """

    near_failure: bool = False
    in_sample: bool = False
    official: bool = False


SCENARIOS = {
    "long_term": Scenario(),
    "short_term": Scenario(near_failure=True),
    "base": Scenario(near_failure=True, in_sample=True),
    "official": Scenario(official=True),
}


@dataclass(frozen=True)
class Split:
    train: Fleet
    validation: Fleet | None
    test: Fleet | None


def split_fold(fleet: Fleet, fold: int) -> Split:
    """Test on the `fold`th fifth of the units."""
    test = np.array_split(np.arange(len(fleet.units)), FOLDS)[fold]
    return Split(
        fleet.select(np.setdiff1d(np.arange(len(fleet.units)), test)), None, fleet.select(test)
    )


def cut_validation(split: Split, share: float, part: int, score: bool) -> Split:
    """Hold out the `part`th `share` of the training units; to `score` them in the test's place."""
    units = np.arange(len(split.train.units))
    first, end = (math.floor(round(n * share * len(units), 6)) for n in (part, part + 1))
    held = units[first:end]
    if score and not len(held):
        raise WearwiseError("validation.share: holds out no unit to score. Raise it.")
    if not len(held) or (not score and split.train.failed.sum() < _FAILURES_TO_SPARE):
        return split
    validation = split.train.select(held)
    train = split.train.select(np.setdiff1d(units, held))
    return Split(train, validation, validation if score else split.test)


def remaining_life(fleet: Fleet, rows: Ints) -> np.ndarray:
    """The life left after each row; for a censored unit, what it is known to exceed."""
    return (fleet.lives[fleet.unit_of_row[rows]] - fleet.cycles[rows]).round(9)


def sample_rows(fleet: Fleet, timescale: Timescale, first_row: int, near_failure: bool) -> Ints:
    """One row a tick, from each unit's `first_row` on."""
    after = fleet.position - first_row
    rows = np.flatnonzero((after >= 0) & (after % timescale.stride == 0))
    return rows[remaining_life(fleet, rows) <= timescale.cap] if near_failure else rows
