"""Finds records that are too short to be lives, or too alike in length to be whole."""

from collections.abc import Iterator

import numpy as np

from wearwise.notes import Note
from wearwise.reading.checks.checked_fleet import CheckedFleet
from wearwise.reading.checks.stops import follows_a_failure
from wearwise.reading.shapes.times import duration, spelled

# A life under the first share of a usual one is suspect, unless others are under the second.
_STUB, _SHORT = 1 / 20, 1 / 5
# Records were cut if this share of the failed ones, and at least so many, have one length.
_ALIKE, _FEWEST = 0.6, 5
# Records under this many rows are often alike by chance, so then all of them must be.
_LONG_ROWS, _FEWEST_ROWS = 20, 4


def cut_by_outcome(checked: CheckedFleet) -> Iterator[Note]:
    """An export of the last so many days before each failure tells when each will come."""
    fleet = checked.fleet
    if len(lengths := fleet.lengths[fleet.failed]) < _FEWEST:
        return
    longest = np.quantile(lengths, 0.9)
    alike = np.abs(lengths - longest) <= max(1, longest / 100)
    share = _ALIKE if longest >= _LONG_ROWS else 1
    if alike.sum() >= _FEWEST and alike.mean() >= share and np.ceil(longest) >= _FEWEST_ROWS:
        yield Note.warning(
            f"{alike.sum()} of the {len(lengths)} failed units have records of the same length, "
            f"{longest * fleet.step:g}. The records seem to be cut by their outcome, which makes a "
            "failure look foreseeable by age alone and every saving doubtful. Export whole "
            "records, with the machines that did not fail, and name the log in data.events. If the "
            "export only ended there, set data.failed to a column that says so.",
            "data.events",
        )


def very_short_lives(checked: CheckedFleet) -> Iterator[Note]:
    """A mistyped id makes a unit of its own, and a second order for one failure a life."""
    fleet = checked.fleet
    if not fleet.layout.cut_by:
        brief, short = (fleet.lengths <= np.median(fleet.lengths) * n for n in (_STUB, _SHORT))
        if brief.any() and not (short & ~brief).any():
            yield Note.warning(
                f"these units have very few rows; check their ids: {checked.ids(brief)}."
            )
        return
    usual = np.median(fleet.lives[fleet.failed]) if fleet.failed.any() else 0
    ended = (fleet.failed | fleet.was_replaced) & follows_a_failure(fleet)
    if (brief := ended & (fleet.lives <= usual * _STUB)).any():
        longest, step = fleet.lives[brief].max(), fleet.layout.dated_step
        within = spelled(longest * duration(step).total_seconds()) if step else f"{longest:g}"
        yield Note.warning(
            f"{brief.sum()} lives ({checked.ids(brief)}) end just after the failure before them. "
            f"If that is one failure logged twice, set data.same_event={within}.",
            "data.same_event",
        )
