"""Works out how old each life is at its first row."""

from dataclasses import dataclass

import numpy as np

from wearwise.reading import names
from wearwise.reading.files.dates import DAY
from wearwise.reading.fleet import Bools, Floats
from wearwise.reading.lives.cutting import Lives
from wearwise.reading.table.meters import counts_from_new
from wearwise.reading.table.records import Records


@dataclass(frozen=True)
class Ages:
    """(lives) arrays.

    Attributes:
        first: the age at the first row, in the fleet's unit of time.
        origin: the timeline's time at age 0.
        known: false where the age only counts from the first row.
    """

    first: Floats
    origin: Floats
    known: Bools


def age_from(records: Records, lives: Lives, repaired: bool, planning: bool) -> str:
    """`zero` if the cycle column is an age, and `first_row` if it is a calendar."""
    timeline, header = records.timeline, records.header(records.roles.cycle)
    stem = names.stem(header)
    if records.clock.dates:
        return "first_row"
    if records.options.age_from:
        return records.options.age_from
    if stem in names.CALENDAR:
        return "first_row"
    if planning:
        return "zero"
    if repaired and stem in names.PERIOD and timeline.restarts is None:
        return "first_row"
    starts = (timeline.times if timeline.begins is None else timeline.begins)[lives.first]
    own = timeline.fresh[lives.first]
    spans = (timeline.times[lives.last] - starts)[own]
    is_age = counts_from_new(header, starts[own], spans, lives.failed[own], records.sheet.notes)
    return "zero" if is_age else "first_row"


def find_ages(
    records: Records, lives: Lives, step: float, is_age: bool, assume_new: bool, installed: Floats
) -> Ages:
    """Ages count from the event that began a life, the meter's zero, or the installation.

    Args:
        assume_new: whether a life with none of those is taken to be new at its first row.
        installed: (units) the time of installation, NaN where unknown.
    """
    timeline, dated = records.timeline, bool(records.clock.dates)
    start = (timeline.times if timeline.begins is None else timeline.begins)[lives.first]
    if is_age and (negative := timeline.times < 0).any():
        problem = "is negative. Count up from when the unit was new, not down to its failure."
        row = int(timeline.order[negative].min())
        raise records.sheet.fault(row, records.roles.cycle, problem)
    at, after = lives.born.T.copy()
    unborn = np.isnan(at) & (lives.first == timeline.bounds[lives.unit])
    since = installed[lives.unit]
    if dated and (late := unborn & (since > start + DAY)).any():
        ids = names.listing((records.ids[unit] for unit in lives.unit[late]), most=5)
        records.sheet.notes.append(
            f"Warning: these machines have readings from before their date of installation, which "
            f"is therefore not used: {ids}."
        )
        unborn &= ~late
    if dated:
        at[unborn], after[unborn] = since[unborn], since[unborn] + DAY
    if is_age:
        at[np.isnan(at)] = 0
    known = ~np.isnan(at)
    first = np.floor((start - after) / step + 1e-9).clip(0) + 1 if dated else (start - at).round(9)
    first = np.where(known, first, 1.0 if dated else step)
    return Ages(first, np.where(known, at, start), known | assume_new)
