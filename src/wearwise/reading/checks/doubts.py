"""Runs the cross-checks of a training table's lives and sensors."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from wearwise.fleet import Bools, Fleet
from wearwise.notes import Note
from wearwise.reading.checks import lengths, wear
from wearwise.reading.checks.frozen import frozen_stretches

_MARKER = re.compile(r"-?9{3,}(\.9+)?")


def doubt_lives(
    fleet: Fleet,
    limits: Mapping[str, int],
    current: Collection[str],
    worked: Bools,
    cite: Callable[[int], str | None],
) -> Iterator[Note]:
    """A warning for each sign that the lives are not those that the machines had.

    Args:
        limits: for the sensors that normally move, the rows of one value that are too many.
        current: the units whose last row is on the table's last date.
        worked: (rows) those that follow work on some component.
        cite: the file and row of one of the fleet's rows.
    """
    repaired = bool(fleet.layout.cut_by)
    yield from lengths.stubs(fleet, repaired)
    yield from wear.doubt_repairs(fleet, worked, cite)
    if frozen := frozen_stretches(fleet, limits):
        yield (
            Note.warning(
                f"{frozen[0]}, as from {cite(frozen[1])}. If a logger repeated its last "
                "value, empty those cells, or list the sensor in data.ignore.",
                "data.ignore",
            )
        )
    # Records that are cut so would set off the other checks, which name symptoms of it.
    if cut := list(lengths.cut_by_outcome(fleet)):
        yield from cut
        return
    latest = np.array([unit in current for unit in fleet.units])
    yield from wear.doubt_outcomes(fleet, latest)
    yield from wear.doubt_renewals(fleet)
    if fleet.layout.age_from == "first_row" and not (repaired or fleet.layout.installed):
        yield from list(lengths.meters_of_used_units(fleet)) or wear.doubt_first_rows(fleet)


def doubt_sensors(fleet: Fleet) -> Iterator[Note]:
    """A warning for each sensor that is mostly missing, or holds a logger's marker."""
    read = np.count_nonzero(~np.isnan(fleet.readings).all(axis=1))
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        values = column[~np.isnan(column)]
        if len(values) < read / 2:
            yield Note.warning(
                f"{name!r} is missing in {1 - len(values) / len(column):.0%} of rows."
            )
        if len(values) < 2:
            continue
        low, high = np.quantile(values, [0.01, 0.99])
        middle = (low + high) / 2
        wildest = values[np.abs(values - middle).argmax()]
        far = high > low and abs(wildest - middle) > 20 * (high - low)
        # A counter of faults rightly leaps from 0 to thousands, and a flow may dip towards 0.
        odd = abs(wildest - middle) >= abs(middle) and (np.diff(values) != 0).mean() > 0.5
        if far and (odd or _MARKER.fullmatch(f"{wildest:g}")):
            yield (
                Note.warning(
                    f"{name!r} holds {wildest:g}, far from its other readings, which spoils "
                    f"its scaling. If that is no reading, set data.missing={wildest:g}.",
                    "data.missing",
                )
            )
