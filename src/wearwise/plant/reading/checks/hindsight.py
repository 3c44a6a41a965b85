"""Finds values that hold for a whole life, but could be known only once it was over."""

import re

import numpy as np
import pandas as pd

from wearwise.fleet import Fleet, Floats
from wearwise.plant.reading import names

# Outcomes are compared with a value only if this many lives failed and this many did not.
_FEWEST = 5
# A value reveals the outcome if it gets at most one life wrong for so many of the rarer outcome.
_ONE_MISTAKE_IN = 10
# A value copies another if the two agree in this share of the lives, to this relative tolerance.
_COPIES, _TOLERANCE = 0.95, 1e-3
# A first reading is known from the start, so a copy must differ from it in this share of lives.
_UNLIKE_THE_FIRST = 0.5
# A value reveals the length of a life if their rank correlation is above this.
_CORRELATION = 0.98
# The names of columns that count or date a whole record, such as `n_failures` and `last_seen`.
_TOTAL = re.compile(
    "(n|no|nr|num|number|count|total)(of)?(fails?|failures?|records|rows|readings|obs|observations)|"
    "(failure|record|row)s?(count|total)|(last|max|final|end)(date|seen)"
)


def find_hindsight(fleet: Fleet) -> list[str]:
    """The names of the inputs that can only have been filled in after a life was over.

    It looks at traits, and at sensors that never change within a life. One is named if it reveals
    the life's outcome or length, or sums up another sensor over the whole life.
    """
    high, low = (how.reduceat(fleet.readings, fleet.starts) for how in (np.fmax, np.fmin))
    steady = np.count_nonzero(high > low, axis=0) == 0
    values = {n: high[:, i] for i, n in enumerate(fleet.sensor_names) if steady[i]}
    found = []
    for name, words in fleet.layout.traits.items():
        if words is None:
            values[name] = fleet.traits[name]
            continue
        codes = sum(np.nan_to_num(fleet.traits[f"{name}={w}"]) * n for n, w in enumerate(words, 1))
        counts = pd.crosstab(codes, fleet.failed)
        if _few_enough(int(counts.min(axis=1).sum()), fleet):
            found.append(name)
    if not values:
        return found
    moving = pd.DataFrame(fleet.readings[:, ~steady]).groupby(fleet.unit_of_row)
    summaries = np.hstack([high[:, ~steady], low[:, ~steady], moving.mean(), moving.last()])
    first = np.tile(moving.first(), 4)
    varies = np.ptp(summaries, axis=0) > 0
    for name, value in values.items():
        copies = np.isclose(value[:, None], summaries, rtol=_TOLERANCE) & varies
        unlike_first = (copies & (summaries != first)).mean(axis=0) > _UNLIKE_THE_FIRST
        sums_up = ((copies.mean(axis=0) > _COPIES) & unlike_first).any()
        named = _TOTAL.fullmatch(names.stem(name))
        if named or sums_up or _reveals_outcome(value, fleet) or _reveals_length(value, fleet):
            found.append(name)
    return found


def _few_enough(mistakes: int, fleet: Fleet) -> bool:
    """Whether a guess at the outcomes with so few mistakes amounts to knowing them."""
    rarer = min(fleet.failed.sum(), (~fleet.failed).sum())
    return bool(rarer >= _FEWEST and mistakes <= rarer // _ONE_MISTAKE_IN)


def _reveals_outcome(value: Floats, fleet: Fleet) -> bool:
    """Whether a threshold on the value, or its absence, separates failed from censored lives.

    A value that counts each machine's failures reveals the outcome too.
    """
    counts = pd.crosstab(np.nan_to_num(value, nan=-np.inf), fleet.failed)
    if counts.shape[1] < 2:
        return False
    below = counts.cumsum().to_numpy()
    above = below[-1] - below
    mistakes = min((below[:, 0] + above[:, 1]).min(), (below[:, 1] + above[:, 0]).min())
    if _few_enough(int(mistakes), fleet):
        return True
    failures = np.bincount(fleet.machine_of_unit, fleet.failed)[fleet.machine_of_unit]
    return bool(len(np.unique(failures)) > 2 and (value == failures).mean() > _COPIES)


def _reveals_length(value: Floats, fleet: Fleet) -> bool:
    """Whether the value rises in step with the lengths of the failed lives or their records."""
    judged = fleet.failed & ~np.isnan(value)
    ranks = pd.DataFrame({"own": value, "life": fleet.lives, "rows": fleet.lengths})[judged].rank()
    if judged.sum() < 2 * _FEWEST or ranks["own"].nunique() < judged.sum() / 3:
        return False
    return bool(ranks.corr()["own"].drop("own").max() > _CORRELATION)
