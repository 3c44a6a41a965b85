"""Doubts that come from where records start and how long they are."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.fleet import Fleet
from wearwise.notes import Note
from wearwise.reading.checks.stops import follows_a_failure
from wearwise.reading.names import listing
from wearwise.reading.shapes.times import duration, spelled

# A life under this share of a usual one is suspect.
_STUB = 1 / 20


def cut_by_outcome(fleet: Fleet) -> Iterator[Note]:
    """An export of the last so many days before each failure tells when each will come."""
    lengths = fleet.lengths[fleet.failed]
    if not len(lengths):
        return
    longest = np.quantile(lengths, 0.9)
    alike = np.abs(lengths - longest) <= max(1, longest / 100)
    # Short records are alike by chance.
    if alike.sum() >= 5 and alike.mean() >= (0.6 if longest >= 20 else 1) and longest > 3:
        yield (
            Note.warning(
                f"{alike.sum()} of the {len(lengths)} failed units have records of the same "
                f"length, {longest * fleet.step:g}. The records seem to be cut by their outcome, "
                "which makes a failure look foreseeable by age alone and every saving doubtful. "
                "Export whole records, with the machines that did not fail, and name the log in "
                "data.events. If the export only ended there, set data.failed to a column that "
                "says so.",
                "data.events",
            )
        )


def stubs(fleet: Fleet, repaired: bool) -> Iterator[Note]:
    """A mistyped id makes a unit of its own, and a second order for one failure a life."""
    if repaired:
        usual = np.median(fleet.lives[fleet.failed]) if fleet.failed.any() else 0
        brief = (
            (fleet.failed | fleet.was_replaced)
            & follows_a_failure(fleet)
            & (fleet.lives <= usual * _STUB)
        )
        longest = fleet.lives[brief].max(initial=0)
        step = fleet.layout.dated_step
        within = spelled(longest * duration(step).total_seconds()) if step else f"{longest:g}"
        key = "data.same_event"
        problem = (
            f"{brief.sum()} lives end just after the failure before them. If that is one failure "
            f"logged twice, set {key}={within}. They are"
        )
    else:
        brief = fleet.lengths <= np.median(fleet.lengths) * _STUB
        # Where many come and go, a short record is one of many. Else it stands apart.
        brief &= not ((fleet.lengths <= np.median(fleet.lengths) / 5) & ~brief).any()
        problem, key = "these units have very few rows; check their ids", None
    if brief.any():
        ids = listing((fleet.units[n] for n in np.flatnonzero(brief)), 5)
        yield Note.warning(f"{problem}: {ids}.", key)


def meters_of_used_units(fleet: Fleet) -> Iterator[Note]:
    """A sensor that counts up steadily, from far above zero, shows that units were not new."""
    judged = fleet.lengths >= 10
    if judged.sum() < 5:
        return
    first, last = fleet.starts[judged], fleet.last_rows[judged]
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        rate = pd.Series((column[last] - column[first]) / (last - first))
        low, usual, high = rate.quantile([0.25, 0.5, 0.75])
        if not (usual > 0 and high - low < 0.1 * usual):
            continue
        changes = np.diff(column)[fleet.position[1:] > 0]
        head_start = np.nanmedian(column[first]) / usual
        if (changes < 0).mean() < 0.01 and head_start > np.median(fleet.lengths) / 2:
            yield (
                Note.warning(
                    f"{name!r} counts up with time and starts near "
                    f"{np.nanmedian(column[first]):,.0f}, so the units were not new at their first "
                    f"rows. If it is their running time, set data.cycle={name}.",
                    "data.cycle",
                )
            )
            return
