"""Which group of a run each machine of a newer export is in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wearwise.data.folds import machine_digests
from wearwise.fleet import Fleet
from wearwise.plant.reading.groups import trait_values
from wearwise.plant.reading.reader import FleetTable

# A life may be this many times a group's oldest on record, and still be one of its kind.
_LEEWAY = 1.05
UNSURE = "its group is not known, so it is held to the youngest ages that fit its past lives"


@dataclass(frozen=True)
class KnownGroup:
    """A group of machines, as a run keeps it.

    Attributes:
        values: those that its machines had in the column of groups, if there is one.
        machines: the hashes of their ids.
        oldest: the 95% quantile of its lives.
    """

    values: list[str]
    machines: list[str]
    oldest: float


def known_groups(fleet: Fleet) -> dict[str, KnownGroup]:
    """The groups of a training fleet, the one with the shortest lives first."""
    if not fleet.groups:
        return {}
    lives = _lives(fleet).assign(group=fleet.groups)
    found = {
        str(name): KnownGroup(
            sorted(set(own["value"]) - {""}),
            sorted(set(own["machine"])),
            float(own["end"].quantile(0.95)),
        )
        for name, own in lives.groupby("group")
    }
    return dict(sorted(found.items(), key=lambda pair: pair[1].oldest))


def in_groups(table: FleetTable, groups: dict[str, KnownGroup], column: str | None) -> FleetTable:
    """The table with each unit's group.

    The machine list decides first, then what the run knew of the machine. Failing both, it is the
    group with the youngest ages that the machine's own past lives have not passed.
    """
    if not groups:
        return table
    fleet = table.fleet
    past = (table.past or table).fleet
    over = past.failed | past.was_replaced
    longest = _lives(past)[over].groupby("machine")["end"].max().to_dict()
    known = {machine: name for name, group in groups.items() for machine in group.machines}
    found, unsure = [], []
    for machine, value, _ in _lives(fleet, column).itertuples(index=False):
        possible = [name for name, group in groups.items() if value in group.values] or [*groups]
        if known.get(machine) in possible:
            possible = [known[machine]]
        reached = longest.get(machine, 0)
        fitting = (name for name in possible if reached <= _LEEWAY * groups[name].oldest)
        found.append(next(fitting, possible[-1]))
        unsure.append(found[-1] != possible[-1])
    doubts = table.doubts | {UNSURE: np.array(unsure)}
    return replace(table, fleet=replace(fleet, groups=tuple(found)), doubts=doubts)


def _lives(fleet: Fleet, column: str | None = None) -> pd.DataFrame:
    values = trait_values(fleet, column or fleet.layout.group or "")
    return pd.DataFrame({"machine": machine_digests(fleet), "value": values, "end": fleet.lives})
