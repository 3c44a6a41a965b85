"""Finds lives that are taken to start from new, though their first readings say otherwise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet
from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.wear import FEWEST_LIVES, wear_at_ends

# Units start worn if their first readings differ by this much wear, on a scale from 0 to 1,
# between these two quantiles.
_SPREAD, _LOW_QUANTILE, _HIGH_QUANTILE = 0.1, 0.1, 0.9
# That wear must go with a shorter life, by a correlation of this size and so many standard errors.
_CORRELATION, _ERRORS = 0.6, 3
# A sensor is a meter if its pace differs between units by under this share of the usual pace.
_EVEN_PACE = 0.1
# A meter falls on under this share of its rows. Only units with this many rows are looked at.
_FALLS, _FEWEST_ROWS = 0.01, 10


def ineffective_renewals(checked: CheckedFleet) -> Iterator[Note]:
    """Warns if machines are still worn after planned work, and then fail soon.

    A log may call routine work preventive, though it replaces nothing.
    """
    fleet = checked.fleet
    renewed = np.append(False, (np.diff(fleet.machine_of_unit) == 0) & ~fleet.failed[:-1])
    if _start_worn(fleet, fleet.failed & renewed):
        yield Note.warning(
            "machines are still worn after planned work, and then fail soon, so not all of it "
            "seems to renew them. List only the kinds that do in data.renewal_words, or name the "
            "part in data.component.",
            "data.renewal_words",
        )


def used_at_the_start(checked: CheckedFleet) -> Iterator[Note]:
    """Warns if ages count from the first row, though a meter or wear shows earlier use."""
    fleet, layout = checked.fleet, checked.fleet.layout
    if layout.age_from != "first_row" or layout.cut_by or layout.installed:
        return
    if meter := _meter_far_from_zero(fleet):
        name, start = meter
        yield Note.warning(
            f"{name!r} counts up with time and starts near {start:,.0f}, so the units were "
            f"not new at their first rows. If it is their running time, set data.cycle={name}.",
            "data.cycle",
        )
    elif _start_worn(fleet, fleet.failed):
        yield Note.warning(
            "the units' first readings differ in wear, and the more worn fail sooner, so records "
            "seem to start in mid-life. Ages count from the first row, so they and the fixed age "
            "are doubtful. Give dates of installation in data.assets, or earlier replacements in "
            "data.renewals.",
            "data.assets",
        )


def _meter_far_from_zero(fleet: Fleet) -> tuple[str, float] | None:
    """The name and usual first reading of a sensor that is a meter of earlier use, or None.

    Such a sensor counts up steadily, and starts above what it gains in half a usual record.
    """
    judged = fleet.lengths >= _FEWEST_ROWS
    if judged.sum() < FEWEST_LIVES:
        return None
    first, last = fleet.starts[judged], fleet.last_rows[judged]
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        pace = pd.Series((column[last] - column[first]) / (last - first))
        low, usual, high = pace.quantile([0.25, 0.5, 0.75])
        if usual > 0 and high - low < _EVEN_PACE * usual:
            falls = np.diff(column)[fleet.position[1:] > 0] < 0
            start = np.nanmedian(column[first])
            if falls.mean() < _FALLS and start / usual > np.median(fleet.lengths) / 2:
                return name, float(start)
    return None


def _start_worn(fleet: Fleet, judged: Bools) -> bool:
    """Whether, of these failed units, those whose first rows are worn fail much sooner."""
    wear = wear_at_ends(fleet, fleet.failed) if judged.sum() >= 2 * FEWEST_LIVES else None
    if wear is None:
        return False
    start, rows = pd.Series(wear.at_start[judged]), pd.Series(fleet.lengths[judged])
    spread = start.quantile(_HIGH_QUANTILE) - start.quantile(_LOW_QUANTILE)
    if not (spread > _SPREAD and rows.std() > 0):
        return False
    return bool(start.corr(rows) < -max(_CORRELATION, _ERRORS / np.sqrt(judged.sum())))
