"""Runs the cross-checks of a training table. A check takes a `CheckedFleet` and yields warnings."""

from collections.abc import Iterator

from wearwise.notes import Note
from wearwise.plant.reading.checks import frozen, lengths, outcomes, repairs, sensors, starts
from wearwise.plant.reading.checks.changed_practice import changed_practice
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet

_OF_LIVES = (lengths.very_short_lives, changed_practice)
_ALWAYS = (*_OF_LIVES, repairs.unlogged_repairs, frozen.frozen_stretches)
# These are skipped for records that were cut by their outcome, which would set them off too.
_UNLESS_CUT = (outcomes.wrong_outcomes, starts.ineffective_renewals, starts.used_at_the_start)


def cross_check(checked: CheckedFleet) -> Iterator[Note]:
    """A warning for each sign that the lives or readings are not those that the machines had."""
    if checked.fleet.layout.without_sensors:
        for check in _OF_LIVES if checked.fleet.layout.cut_by else ():
            yield from check(checked)
        return
    for check in _ALWAYS:
        yield from check(checked)
    cut = list(lengths.cut_by_outcome(checked))
    yield from cut
    for check in () if cut else _UNLESS_CUT:
        yield from check(checked)
    yield from sensors.faulty_sensors(checked)
