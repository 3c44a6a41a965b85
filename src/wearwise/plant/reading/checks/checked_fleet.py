"""What every cross-check of a training table is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Fleet
from wearwise.plant.reading.names import listing


@dataclass(frozen=True)
class CheckedFleet:
    """The fleet that is being checked, with some facts about the table that it came from.

    Attributes:
        repeat_limits: for each sensor that moves, how many equal readings mean it is frozen.
        ends_on_last_date: (units) whether each one's last row is on the table's last date.
        worked: (rows) those that follow work on some component, which explains a jump.
        cite: gives the file and row of one of the fleet's rows.
    """

    fleet: Fleet
    repeat_limits: Mapping[str, int]
    ends_on_last_date: Bools
    worked: Bools
    cite: Callable[[int], str | None]

    def ids(self, units: Bools) -> str:
        """The ids of the first few of the marked units, for a message."""
        return listing((self.fleet.units[n] for n in np.flatnonzero(units)), most=5)
