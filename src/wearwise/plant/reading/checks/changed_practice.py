"""Warns where a plant's practice changed within its records, so that they do not show today's."""

from collections.abc import Iterator

import numpy as np

from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet

# The latest quarter of the lives that ended is set against the rest. Their shares of failures must
# differ by this much, and by this many standard errors.
_LATEST, _LEAST_CHANGE, _CLEAR = 0.25, 0.3, 4.0


def changed_practice(checked: CheckedFleet) -> Iterator[Note]:
    fleet = checked.fleet
    ended = fleet.failed | fleet.was_replaced
    if fleet.last_time is None or not fleet.was_replaced.any() or ended.sum() * _LATEST < 5:
        return
    failed = fleet.failed[ended][np.argsort(fleet.last_time[ended], kind="stable")]
    earlier, latest = np.split(failed, [round((1 - _LATEST) * len(failed))])
    error = failed.std() * (1 / len(earlier) + 1 / len(latest)) ** 0.5
    if abs(earlier.mean() - latest.mean()) > max(_LEAST_CHANGE, _CLEAR * error):
        yield Note.warning(
            f"the practice seems to have changed: {latest.mean():.0%} of the latest lives ended in "
            f"a failure, against {earlier.mean():.0%} before. A saving over what you do today is "
            "measured against the average of both, so you may already have it."
        )
