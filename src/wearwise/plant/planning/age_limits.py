"""How old each unit may get: the rule's age limit, or more for a unit that leads the fleet."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.exploration import LEAD_FACTOR, machine_hashes
from wearwise.plant.planning.saved_model import ModelSpec
from wearwise.plant.planning.unit_rules import UnitRules


@dataclass(frozen=True)
class AgeLimits:
    """Each unit's age limit, and when it will reach it. Every array is (units).

    Attributes:
        age: by which each is to be replaced; inf if there is no limit.
        lead: whether it leads the fleet, and so may run past the ceiling.
        wait: the time from its last row to that replacement.
        slot: the index of the last slot that does not come after it.
    """

    age: Floats
    lead: Bools
    wait: Floats
    slot: Ints


def age_limits(rules: UnitRules, spec: ModelSpec, machines: list[str], ages: Floats) -> AgeLimits:
    oldest, slots, step = rules.each(lambda r: r.oldest), spec.timescale.slots, spec.timescale.step
    lead = rules.each(lambda rule: rule.at_ceiling and spec.lead_below > 0)
    if lead.any():
        lead &= machine_hashes(machines) < spec.lead_below
    age = np.where(lead, np.minimum(LEAD_FACTOR * oldest, spec.terms.max_age or np.inf), oldest)
    wait = (np.floor((age - ages) / step + 1e-6) * step).clip(slots[0]).round(9)
    slot = np.searchsorted(slots, wait, side="right") - 1
    return AgeLimits(age, lead, wait if spec.terms.any_day else np.array(slots)[slot], slot)
