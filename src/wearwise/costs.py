"""What maintenance costs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    """The prices of maintenance, in any one currency. The defaults are the paper's.

    Attributes:
        preventive: a planned replacement.
        corrective: a replacement after a failure.
        wasted_life: each unit of time that a replaced unit could still have run.
        downtime: each unit of time from a failure to the booked slot.
        holding: each unit of time that a spare part waits in stock.
        stockout: each unit of time that a machine waits for its spare part.

    >>> costs = Costs(preventive=800, corrective=6000)
    >>> costs.corrective / costs.preventive
    7.5
    """

    preventive: float = 50
    corrective: float = 200
    wasted_life: float = 1
    downtime: float = 5
    holding: float = 0
    stockout: float = 0
