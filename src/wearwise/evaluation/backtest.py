"""What a way of scheduling would have cost on units whose lives are on record."""

from dataclasses import dataclass

import numpy as np

from wearwise.decision.problem import Costs
from wearwise.reading.fleet import Fleet, Floats, Ints
from wearwise.timescale import Timescale


@dataclass(frozen=True)
class Outcome:
    cost_per_cycle: float
    failures: int
    replacements: int


def outcome(fleet: Fleet, ages: Floats | float, costs: Costs) -> Outcome:
    """The result of replacing each unit at its age in `ages`.

    A censored unit whose record ends first adds its cycles and no cost: it is never a failure.
    """
    replaced = ages <= fleet.lives + 1e-9
    failures, replacements = int((fleet.failed & ~replaced).sum()), int(replaced.sum())
    cost = costs.preventive * replacements + costs.corrective * failures
    return Outcome(cost / max(np.minimum(ages, fleet.lives).sum(), 1e-9), failures, replacements)


def best_fixed_age(fleet: Fleet, costs: Costs) -> float:
    """The cheapest age to replace every unit at, which is always just before some failure."""
    ages = np.unique(fleet.lives[fleet.failed])
    ages = ages[:: len(ages) // 1000 + 1]
    return float(min(ages, key=lambda age: outcome(fleet, age, costs).cost_per_cycle))


def baselines(fleet: Fleet, fixed_age: float, costs: Costs) -> dict[str, Outcome]:
    return {
        "run_to_failure": outcome(fleet, np.inf, costs),
        "fixed_age": outcome(fleet, fixed_age, costs),
        "perfect": outcome(fleet, np.where(fleet.failed, fleet.lives, np.inf), costs),
    }


def inspection_rows(fleet: Fleet, timescale: Timescale) -> Ints:
    """A row every inspection interval, from each unit's first full window on."""
    after = fleet.position - (timescale.window_rows - 1)
    return np.flatnonzero((after >= 0) & (after % (timescale.inspection * timescale.stride) == 0))


def replacement_ages(fleet: Fleet, rows: Ints, choice: Ints, timescale: Timescale) -> Floats:
    """(units) when each is replaced: at the first chosen slot that precedes the next inspection.

    The first slot always counts, since no inspection could book a sooner one.
    """
    slots = np.array(timescale.slots)[choice]
    acts = (slots < timescale.inspection * timescale.tick - 1e-9) | (choice == 0)
    ages = np.full(len(fleet.units), np.inf)
    np.minimum.at(ages, fleet.unit_of_row[rows[acts]], fleet.cycles[rows[acts]] + slots[acts])
    return ages
