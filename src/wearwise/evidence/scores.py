"""All that the evidence sees of a model: its scores at a fleet's inspections."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wearwise.evidence.inspections import Inspections, Ledger
from wearwise.evidence.rule import Rule
from wearwise.fleet import Floats


@dataclass(frozen=True, eq=False)
class Scores:
    """A way to schedule: a unit is replaced at the first slot whose score reaches a limit.

    Attributes:
        values: (rows, slots) for the slots that no later inspection could still book.
        delays: (slots) time from the inspection to each of those.
        stated: (rows) the likelihood-trained model's chance of failing before the next inspection.
    """

    inspections: Inspections
    values: Floats
    delays: tuple[float, ...] = (0.0,)
    stated: Floats | None = None

    def ages(self, limit: Floats | float) -> Floats:
        """(units) ages at replacement, under one limit or (rows, 1) of them."""
        reached = self.values >= limit
        delay = np.array(self.delays)[reached.argmax(axis=1)]
        return self.inspections.replacement_ages(reached.max(axis=1), delay)

    def ledger(self, limit: float) -> Ledger:
        return self.inspections.ledger(self.ages(limit))


class Predictions(Protocol):
    """What one or more models say at a fleet's inspections, each of units that it never saw.

    Attributes:
        models: their names, which become a rule's `source`. The first is the one to beat.
        fixed_limit: the score at which they replace a unit; None if that is to be tuned.
    """

    @property
    def inspections(self) -> Inspections: ...

    @property
    def models(self) -> tuple[str, ...]: ...

    @property
    def fixed_limit(self) -> float | None: ...

    def scores(self, model: str) -> Scores: ...

    def sensor_gain(self) -> Floats | None:
        """(units) what the sensors add to each record's log likelihood, if that is known."""

    def order_scores(self, rule: Rule, lead_time: float) -> Floats | None:
        """(rows) the chance of needing a part that is ordered now, if the model sees so far."""
