"""Finds records that are too short to be lives, or too alike in length to be whole."""

from collections.abc import Iterator

import numpy as np

from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.dead_rows import follows_a_failure
from wearwise.plant.reading.shapes.times import duration, spelled

# A life is very short if it is under this share of a usual one.
_VERY_SHORT = 1 / 20
# Very short records are not suspect if some other record is under this share of a usual one too.
_SHORT = 1 / 5
# Records seem to be cut if this share of the failed ones, and at least this many, have one length.
_ALIKE, _FEWEST = 0.6, 5
# That length is this quantile of them all, give or take a row or one part in so many.
_CUT_QUANTILE, _ONE_PART_IN = 0.9, 100
# Records under this many rows are often alike by chance, so then all of them must be alike.
_LONG_ROWS = 20
# Records under this many rows are never taken to be cut.
_FEWEST_ROWS = 4


def cut_by_outcome(checked: CheckedFleet) -> Iterator[Note]:
    """Warns if most failed units have records of the same length.

    That happens when only the last so many days before each failure were exported. A row's place in
    its record then gives away when the failure will come.
    """
    fleet = checked.fleet
    lengths = fleet.lengths[fleet.failed]
    if len(lengths) < _FEWEST:
        return
    longest = np.quantile(lengths, _CUT_QUANTILE)
    alike = np.abs(lengths - longest) <= max(1, longest / _ONE_PART_IN)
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
    """Warns of lives that are far shorter than the usual one.

    Without a log, the likely cause is a mistyped id, which makes a unit of its own. With a log, it
    is a second order for one failure, which makes a life of its own.
    """
    fleet = checked.fleet
    if not fleet.layout.cut_by:
        brief = fleet.lengths <= np.median(fleet.lengths) * _VERY_SHORT
        short = fleet.lengths <= np.median(fleet.lengths) * _SHORT
        if brief.any() and not (short & ~brief).any():
            ids = checked.ids(brief)
            yield Note.warning(f"these units have very few rows; check their ids: {ids}.")
        return
    usual = np.median(fleet.lives[fleet.failed]) if fleet.failed.any() else 0
    ended = (fleet.failed | fleet.was_replaced) & follows_a_failure(fleet)
    brief = ended & (fleet.lives <= usual * _VERY_SHORT)
    if brief.any():
        longest = fleet.lives[brief].max()
        step = fleet.layout.dated_step
        within = spelled(longest * duration(step).total_seconds()) if step else f"{longest:g}"
        yield Note.warning(
            f"{brief.sum()} lives ({checked.ids(brief)}) end just after the failure before them. "
            f"If that is one failure logged twice, set data.same_event={within}.",
            "data.same_event",
        )
