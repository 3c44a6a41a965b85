"""What a user's own score adds to a fixed age, in words."""

import math

from wearwise.plant.pages.evidence import Evidence, Saving
from wearwise.plant.pages.words import sentence


def added_words(evidence: Evidence, added: Saving) -> str:
    """What the score is compared with, and whether it does better by more than chance."""
    rival = "replacing on failure, since no fixed age pays"
    if math.isfinite(evidence.calendar_age):
        rival = f"replacing at {evidence.time_unit.age(evidence.calendar_age)}"
    text = sentence(f"that is its cost against {rival}")
    return text if added.proven else f"{text} It is not shown to add anything."
