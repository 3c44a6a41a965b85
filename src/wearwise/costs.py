"""What maintenance costs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    """Money for a planned and an unplanned replacement, and for each unit of time lost.

    `holding` and `stockout` are for each unit of time that a spare part waits, or is waited for.
    """

    preventive: float = 50
    corrective: float = 200
    wasted_life: float = 1
    downtime: float = 5
    holding: float = 0
    stockout: float = 0
