"""Compares the outcomes that were read with the wear that the last readings show."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.wear import FEWEST_LIVES, wear_at_ends

# Wear is on a scale from 0, for a new unit, to 1. Outcomes seem to be swapped if this share of the
# failed units end less worn than this quantile of the censored ones.
_BEHIND, _LOW_QUANTILE = 0.7, 0.1
# The failed units must also end with a median wear under this.
_LITTLE_WORN = 0.6
# Failures on the table's last date are suspect if there are this many, they are this share of all
# failures, and their median wear is under this.
_FEWEST_AT_THE_END, _SHARE_AT_THE_END, _HALF_WORN = 3, 0.1, 0.5


def wrong_outcomes(checked: CheckedFleet) -> Iterator[Note]:
    """Warns if failed and censored seem to be swapped, or running units are read as failed."""
    fleet, failed = checked.fleet, checked.fleet.failed
    wear = wear_at_ends(fleet, ~failed) if failed.sum() >= FEWEST_LIVES else None
    if wear:
        ends = pd.Series(wear.at_end)
        behind = (ends[failed] < ends[~failed].quantile(_LOW_QUANTILE)).mean()
        if behind >= _BEHIND and ends[failed].median() < _LITTLE_WORN:
            yield Note.warning(
                "the units that are read as censored end worn, and those read as failed do not. If "
                "the outcome means the opposite, name its column in data.censored instead of "
                "data.failed, or swap data.failure_words and data.renewal_words.",
                "data.censored",
            )
            return
    suspect = failed & checked.ends_on_last_date
    if suspect.sum() < max(_FEWEST_AT_THE_END, failed.sum() * _SHARE_AT_THE_END):
        return
    wear = wear_at_ends(fleet, failed & ~suspect)
    if wear and np.median(wear.at_end[suspect]) < _HALF_WORN:
        yield Note.warning(
            f"{suspect.sum()} units are read as failing on the table's last date, with little wear "
            f"({checked.ids(suspect)}). If they are still running, say so in a column for "
            "data.failed, or give the failures in data.events.",
            "data.failed",
        )
