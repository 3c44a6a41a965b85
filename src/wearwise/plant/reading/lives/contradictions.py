"""Compares the outcomes that were read with what other columns say of them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools
from wearwise.notes import Note
from wearwise.plant.reading import endings, names
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.lives.cutting import LifeSpans
from wearwise.plant.reading.lives.dating import read_event_times
from wearwise.plant.reading.shapes.records import Records

_REMAINING = re.compile(r"^rul|^tt[fe]|remaining|left|(to|until|till)fail")
_WHEN = re.compile(r"fail(ure|ed)?(date|time|at|on|cycles?|age|hours)|(date|time)offail")


def contradictions(records: Records, lives: LifeSpans) -> Iterator[Note]:
    """A warning for each column that tells of other failures than those read."""
    for index in records.roles.other_outcomes:
        try:
            found = None if index in records.sheet.subsets else _disagreement(records, lives, index)
        except WearwiseError:
            continue  # A column that cannot be read contradicts nothing, and is no input.
        wrong, how = found or (np.zeros(0, dtype=bool), "")
        if wrong.any():
            ids = records.listed(dict.fromkeys(lives.unit[wrong]))
            where = records.sheet.where(records.timeline.order[lives.last[wrong.argmax()]])
            yield Note.warning(
                f"{records.header(index)!r} {how} for {wrong.sum()} lives ({ids}), as at {where}. "
                "Set data.failed or data.events to what tells the failures, or list this column in "
                "data.ignore.",
                "data.failed",
                topic="events",
            )


def _disagreement(records: Records, lives: LifeSpans, index: int) -> tuple[Bools, str] | None:
    """(lives) those that the column contradicts, and how."""
    sheet, timeline = records.sheet, records.timeline
    stem = names.stem(records.header(index))
    last = timeline.order[lives.last]
    if _WHEN.search(stem) and len(lives.unit) == len(records.ids):
        if holds_dates(sheet, index) != records.dated:
            return None
        at, after, _ = read_event_times(sheet, index, records)
        end = timeline.times[lives.last]
        slack = 3 * timeline.gap
        early = after[last] + slack < end
        if early.any():
            return early, "puts the failure before the last rows"
        seen = at[last] <= end + slack
        return seen != lives.failed, "disagrees on whether the record ends in a failure"
    if _REMAINING.search(stem):
        if (values := records.numbers.read(index)) is None:
            return None
        left = values[last]
        slack = np.nanmax(np.abs(np.nan_to_num(values))) / 20
        # Many count what is left of the record, which is 0 at a censored end too.
        wrong = lives.failed & (np.abs(left) > max(slack, 1))
        return wrong, "is not 0 on the last row, where the unit is read as failed,"
    means = "failed" if stem in names.FAILED else "censored" if stem in names.CENSORED else None
    if means is None and stem not in names.STATUS:
        return None
    cells, codes = sheet.words(index)
    meanings = pd.Series([endings.of_flag(cell, means) for cell in cells], dtype=float)
    last_kind = meanings.to_numpy()[codes[last]]
    # A `status` that never says failed is about something else.
    if not (meanings == EventKind.FAILURE).any():
        return None
    opposite = (last_kind == EventKind.FAILURE) != lives.failed
    return (last_kind >= 0) & opposite, "tells the opposite outcome"
