"""What a plan says beside its figures: a note for each unit, and warnings for all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.data.scenario import FEW_FAILURES
from wearwise.fleet import Bools
from wearwise.notes import Note
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.planning.booking import Booking, SlotRequest
from wearwise.plant.planning.caveats import RISK_IGNORED, Doubt
from wearwise.plant.planning.saved_model import ModelSpec
from wearwise.plant.reading.names import listing

_KEEPS_PRACTICE = "keep making your present replacements: this plan does not list them."


def unit_notes(
    request: SlotRequest, booking: Booking, doubts: dict[Doubt, Bools], frame: pd.DataFrame
) -> list[str]:
    """The schedule's `note` column: why each unit was moved or is not due, and any doubts."""
    notes: list[list[str]] = [[] for _ in booking.choice]
    for unit in np.flatnonzero(booking.choice != booking.wanted):
        note = f"moved from slot {booking.slots[booking.wanted[unit]]:g} for capacity"
        if frame["due_cycle"][unit] > (request.spec.terms.max_age or np.inf) and booking.late[unit]:
            note += ", past max_age"
        elif booking.late[unit]:
            note += f", past the policy's limit, at a risk of {frame['failure_risk'][unit]:.1%}"
        notes[unit].append(note)
    limits = request.outlook.limits
    states = {
        "comes along, since the machine stops anyway": booking.joins,
        "marked as failed": ~booking.in_service,
        "not due: no sooner than the last slot": booking.in_service & ~booking.due,
    }
    for age in np.unique(limits.age[limits.lead]):
        leading = limits.lead & booking.in_service & (limits.age == age)
        states[f"leads the fleet: may run to age {age:.10g}"] = leading
    for remark, applies in (states | doubts).items():
        for unit in np.flatnonzero(applies):
            notes[unit].append(str(remark))
    return ["; ".join(note) for note in notes]


def model_warnings(spec: ModelSpec) -> Iterator[Note]:
    """Warnings of what the model learned from."""
    if spec.simulated:
        yield Note.warning("the model was trained on simulated data.", topic="simulated")
    if spec.near_failure:
        yield Note.warning(
            f"the model was trained on scenario={spec.scenario}, which filters rows by their true "
            "remaining life, so it has seen no young unit. Train with scenario=long_term to plan."
        )
    if not spec.failures:
        yield Note.warning("the model saw no failure, so its risks and lives are guesses.")
    elif spec.failures < FEW_FAILURES:
        yield Note.warning(f"the model saw only {spec.failures} failures, so its risks are rough.")
    yield from map(Note.warning, spec.cautions)


def _rule_warnings(rule: Rule, group: str, has_sensors: bool) -> Iterator[Note]:
    whose = f"for {group}, " if group else ""
    if rule.source == "practice" and not rule.books_a_calendar:
        text = f"{whose}{_KEEPS_PRACTICE} It adds none to them, since {rule.why}."
        yield Note.warning(text, topic="practice")
    elif rule.source != "practice" and rule.keeps_practice:
        text = f"{whose}{_KEEPS_PRACTICE} It adds only what they miss."
        yield Note.warning(text, topic="practice")
    if has_sensors and rule.source in ("fixed_age", "run_to_failure"):
        text = f"{whose}the plan falls back to {rule.words}, since {rule.why}."
        yield Note.warning(text, topic="fallback")


def plan_warnings(
    request: SlotRequest, booking: Booking, doubts: dict[Doubt, Bools], frame: pd.DataFrame
) -> Iterator[Note]:
    spec, table, rule = request.spec, request.table, request.outlook.rule
    yield from (Note.warning(text, topic="changed") for text in table.changes)
    yield from model_warnings(spec)
    for group, own in rule.groups.items() or [("", rule)]:
        yield from _rule_warnings(own, group, has_sensors=bool(spec.sensors))
    if spec.terms.explore and not rule.at_ceiling:
        yield Note.warning(
            "explore: no unit leads the fleet, since the ages on record do not limit this rule."
        )
    if rule.doubt:
        yield Note.warning(rule.doubt)
    if doubts[RISK_IGNORED].any():
        units = listing(frame["unit"][doubts[RISK_IGNORED]], most=10)
        yield Note.warning(
            f"look at {units} now: the rule leaves them be, but the model gives them a high risk."
        )
    yield from map(Note.warning, table.warnings)
    if booking.late.any():
        late = frame[booking.late].sort_values("failure_risk", ascending=False)
        yield Note.warning(
            "capacity: no slot within the policy's limit had room for "
            f"{listing(late['unit'], most=10)}. Their risk of failing first is up to "
            f"{max(late['failure_risk'].max(), 0.001):.1%}."
        )
    doubtful = np.any(list(doubts.values()), axis=0)
    if doubtful.any():
        units = listing(frame["unit"][doubtful], most=10)
        yield Note.warning(f"check the notes on these units' readings: {units}.", topic="doubts")
