"""Runs the cross-checks of a training table. A check takes a `Subject` and yields warnings."""

from collections.abc import Iterator

from wearwise.notes import Note
from wearwise.reading.checks import frozen, lengths, outcomes, repairs, sensors, starts
from wearwise.reading.checks.checked_fleet import Subject

_ALWAYS = (lengths.stubs, repairs.unlogged_repairs, frozen.frozen_stretches)
# Records that were cut by their outcome would set these off, though they show only its symptoms.
_OF_WHOLE_RECORDS = (outcomes.wrong_outcomes, starts.idle_renewals, starts.used_at_the_start)


def cross_check(subject: Subject) -> Iterator[Note]:
    """A warning for each sign that the lives or readings are not those that the machines had."""
    for check in _ALWAYS:
        yield from check(subject)
    yield from (cut := list(lengths.cut_by_outcome(subject)))
    for check in () if cut else _OF_WHOLE_RECORDS:
        yield from check(subject)
    yield from sensors.faulty_sensors(subject)
