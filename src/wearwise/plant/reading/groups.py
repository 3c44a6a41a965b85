"""Finds the groups of machines that a plant maintains differently.

Take any age. A life is *early* if a planned replacement ended it by that age, and *late* if it ran
past it. The fleet splits there if nearly all the lives of some machines are early, and nearly all
those of the others are late. Each side may then split again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Fleet, Floats, Ints, natural_key
from wearwise.notes import Note
from wearwise.plant.reading.lives.traits import MOST_CATEGORIES
from wearwise.plant.reading.names import listing, plain
from wearwise.survival import CensoredLives

# A split must raise the log likelihood of which lives are early by this much.
_CLEAR_SPLIT = 8.0
# The share of each side's lives that may be of the other kind. Machines that wear at different
# rates under one alarm overlap by about a fifth, so only a clear calendar is allowed that much.
_EXCEPTIONS, _EXCEPTIONS_TO_A_CALENDAR = 0.04, 0.22
# Under a clear calendar, 80% of the replacements come by this multiple of their median age.
_BUNCHED = 1.07
# The median late life must be this many times as long as the median early one.
_LEAST_RATIO = 1.08
_AGES_TRIED, _FAILURES_OF_A_KIND = 100, 10


def with_groups(fleet: Fleet, stated: str | None) -> Fleet:
    """The fleet with each life's group, if it has several. `stated` is `data.group`."""
    column: str | None
    if stated:
        column = _stated_column(fleet, stated)
        values = trait_values(fleet, column)
        kinds = [values == value for value in sorted(set(values), key=natural_key)]
    else:
        column, kinds = _split_by_a_column(fleet)
        if column is None and fleet.layout.without_sensors:
            column, kinds = _split_by_lives(fleet)
    groups = np.full(len(fleet.units), "", dtype=object)
    for kind in kinds:
        name = _name(column, trait_values(fleet, column)[kind]) if column else ""
        parts = [kind] if stated else _split(fleet, kind, fleet.machine_of_unit)[0]
        for number, lives in enumerate(parts, start=1):
            groups[lives] = f"{name} group {number}".lstrip() if len(parts) > 1 else name
    if len(set(groups)) < 2:
        return fleet
    return replace(
        fleet,
        groups=tuple(groups),
        layout=fleet.layout.model_copy(update={"group": column}),
        notes=(*fleet.notes, _note(fleet, groups, stated)),
    )


def trait_values(fleet: Fleet, column: str) -> NDArray[np.str_]:
    """(units) a trait as text, which is empty where it is not given."""
    words = fleet.layout.traits.get(column)
    if words is None:
        numbers = fleet.traits.get(column, np.full(len(fleet.units), np.nan))
        return np.array(["" if np.isnan(number) else f"{number:g}" for number in numbers])
    flags = np.stack([fleet.traits[f"{column}={word}"] == 1 for word in words])
    return np.where(flags.any(axis=0), np.array(words)[flags.argmax(axis=0)], "")


def _stated_column(fleet: Fleet, stated: str) -> str:
    for column in fleet.layout.traits:
        few = len(set(trait_values(fleet, column))) <= MOST_CATEGORIES
        if plain(column) == plain(stated) and few:
            return column
    raise WearwiseError(
        f"data.group: {stated!r} is no column of the machine list with at most {MOST_CATEGORIES} "
        f"values. Such columns are: {listing(fleet.layout.traits) or 'none'}.",
        key="data.group",
    )


def _split_by_a_column(fleet: Fleet) -> tuple[str | None, list[Bools]]:
    """The trait that explains the planned replacements best, if any does, and its groups."""
    everyone = np.ones(len(fleet.units), dtype=bool)
    best, groups, most = None, [everyone], 0.0
    for column in fleet.layout.traits:
        codes, values = pd.factorize(trait_values(fleet, column))
        if len(values) <= MOST_CATEGORIES:
            parts, evidence = _split(fleet, everyone, codes)
            if evidence > most:
                best, groups, most = column, parts, evidence
    return best, groups


def _split_by_lives(fleet: Fleet) -> tuple[str | None, list[Bools]]:
    """The trait whose values most clearly differ in how long they last, if any, and its groups.

    Without sensors no model sees the traits, so each kind needs an age of its own. A Weibull for
    each kind is set against one for all, by the Bayesian information criterion.
    """
    best, groups, most = None, [np.ones(len(fleet.units), dtype=bool)], 0.0
    known = fleet.age_known
    for column in fleet.layout.traits:
        kinds = _kinds_with_failures(fleet, trait_values(fleet, column))
        if len(kinds) > 1:
            apart = sum(
                CensoredLives.of(fleet, own & known).weibull().log_likelihood for own in kinds
            )
            gain = apart - CensoredLives.of(fleet, known).weibull().log_likelihood
            gain -= (len(kinds) - 1) * np.log(fleet.failed.sum())
            if gain > most:
                best, groups, most = column, kinds, gain
    return best, groups


def _kinds_with_failures(fleet: Fleet, values: NDArray[np.str_]) -> list[Bools]:
    """The lives of each value. One with few failures joins that with the nearest failure rate."""
    lives = pd.DataFrame({"failed": fleet.failed & fleet.age_known, "time": fleet.lengths})
    totals = lives.groupby(values).sum()
    rates = np.log((totals["failed"] + 0.5) / totals["time"])
    enough = rates[totals["failed"] >= _FAILURES_OF_A_KIND]
    if enough.empty:
        return []
    nearest = pd.Series(values).map(rates.map(lambda rate: (enough - rate).abs().idxmin()))
    return [(nearest == value).to_numpy() for value in nearest.unique()]


def _split(fleet: Fleet, lives: Bools, owner: Ints) -> tuple[list[Bools], float]:
    """These `lives` in groups, the earliest first, and the gain in log likelihood.

    `owner` is (units) the machine or the category that each life goes with.
    """
    splits = _clean_splits(fleet, lives & fleet.age_known, owner)
    gain, early_owners = max(splits, key=lambda split: split[0], default=(0.0, None))
    if early_owners is None or gain < _CLEAR_SPLIT:
        return [lives], 0.0
    first, first_gain = _split(fleet, lives & early_owners[owner], owner)
    second, second_gain = _split(fleet, lives & ~early_owners[owner], owner)
    return first + second, gain + first_gain + second_gain


def _clean_splits(fleet: Fleet, lives: Bools, owner: Ints) -> Iterator[tuple[float, Bools]]:
    """For each age that splits the owners cleanly, the gain and (owners) the early side.

    An owner with no life that tells is on the early side, which is the safer one.
    """
    ends = fleet.lives
    planned = lives & fleet.was_replaced
    if not planned.any():
        return
    quantiles = np.quantile(ends[planned], np.linspace(0, 1, _AGES_TRIED), method="higher")
    for age in np.unique(quantiles):
        early, late = planned & (ends <= age), lives & (ends > age)
        counts = np.stack([np.bincount(owner, early), np.bincount(owner, late)])
        side = counts[0] >= counts[1]
        one, other = counts[:, side].sum(axis=1), counts[:, ~side].sum(axis=1)
        if not (one.any() and other.any()):
            continue
        median, high = np.quantile(ends[planned & side[owner]], [0.5, 0.8])
        allowed = _EXCEPTIONS_TO_A_CALENDAR if high <= _BUNCHED * median else _EXCEPTIONS
        clean = max(one[1] / one.sum(), other[0] / other.sum()) <= allowed
        if clean and np.median(ends[late & ~side[owner]]) >= _LEAST_RATIO * median:
            # Choosing each owner's side has a price too, or any single lives would split cleanly.
            choice = _log_likelihood(np.bincount(side[counts.any(axis=0)]))
            apart = _log_likelihood(one) + _log_likelihood(other) + choice
            yield apart - _log_likelihood(one + other), side


def _log_likelihood(counts: Floats | Ints) -> float:
    """The multinomial log likelihood of these counts, at their own frequencies."""
    seen = counts[counts > 0]
    return float(seen @ np.log(seen / seen.sum()))


def _name(column: str, values: NDArray[np.str_]) -> str:
    """A group's name, such as `type heavy`, or `duty A` if the values say `duty` themselves."""
    words = sorted(set(values.tolist()), key=natural_key)
    text = ", ".join(word or "not given" for word in words)
    return text if plain(text).startswith(plain(column)) else f"{column} {text}"


def _note(fleet: Fleet, groups: NDArray[np.object_], stated: str | None) -> Note:
    machines = np.array(fleet.machines or fleet.units, dtype=object)
    each = (
        f"{name} ({listing(pd.unique(machines[groups == name]), most=3)})"
        for name in sorted(set(groups), key=natural_key)
    )
    how = "By data.group" if stated else "By the ages at which their lives end"
    return Note(f"{how}, these machines are planned as groups: {'; '.join(each)}.")
