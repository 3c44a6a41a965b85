"""A sensor as an alarm sees it: raw or smoothed, rising or falling."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwise.data.averages import average
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.plant.evidence.inspections import Inspections


@dataclass(frozen=True)
class Signal:
    """`sign` times a sensor, or times its average with a `half_life` in rows. High means worn."""

    sensor: str
    sign: int
    half_life: int | None = None

    def values(self, fleet: Fleet, readings: Floats, rows: Ints) -> Floats:
        """(rows) from this sensor's `readings` at every row of the fleet."""
        if not self.half_life:
            return self.sign * readings[rows].astype(np.float64)
        smooth = average(readings[:, None], fleet.position, self.half_life, rows)
        return self.sign * smooth[:, 0].round(9)

    def reaches(self, limit: float) -> str:
        """A clause such as `vibration is 4.2 or more`."""
        name = self.sensor
        if self.half_life:
            name += f", averaged with a half-life of {self.half_life} rows,"
            if 0 < limit < 1e-6:  # A counter's average never quite returns to 0.
                return f"{name} is no longer 0"
        side = "more" if self.sign > 0 else "less"
        return f"{name} is {self.sign * limit + 0:.5g} or {side}"


def every_signal(inspections: Inspections, rows: Ints) -> Iterator[tuple[Signal, Floats]]:
    """Each signal of a fleet, with its values at these rows."""
    fleet = inspections.fleet
    for sensor, readings in inspections.readings.items():
        for half_life in (None, max(2, round(inspections.interval / fleet.step))):
            rising = Signal(sensor, 1, half_life).values(fleet, readings, rows)
            yield Signal(sensor, 1, half_life), rising
            yield Signal(sensor, -1, half_life), -rising
