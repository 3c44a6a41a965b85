"""All that the evidence sees of a model: its scores at a fleet's inspections."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from wearwise.fleet import Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule

# A life that was replaced on condition is assumed to have had at most this many inspections left.
# A score that is a risk may assume more, since the life can then be made to fail on the way.
_SPARE_INSPECTIONS, _SPARE_AT_A_RISK = 2, 6


@dataclass(frozen=True, eq=False)
class Scores:
    """A way to schedule: a unit is replaced at the first slot whose score reaches a limit.

    A network's risks, a sensor and a user's own column are all judged in this form.

    Attributes:
        values: (rows, slots) for the slots that no later inspection could still book.
        delays: (slots) time from the inspection to each of those.
        stated: (rows) the chance of failing before the next inspection, if the scores are risks.
    """

    inspections: Inspections
    values: Floats
    delays: tuple[float, ...] = (0.0,)
    stated: Floats | None = None

    def ages(self, limit: Floats | float) -> Floats:
        """(units) ages at replacement, under one limit or (rows, 1) of them."""
        reached = self.values >= limit
        delay = np.array(self.delays)[reached.argmax(axis=1)]
        return self.inspections.first_ages(reached.max(axis=1), delay)

    def under(self, replay: Replay) -> "Scores":
        """These scores, with the last one extrapolated for each life replaced on condition.

        It is raised by the median rise of such lives' scores over their last few inspections.
        Without that, a rule would be charged a failure wherever it acts one inspection later than
        the plant did, and a plant that follows its plans would replace earlier every year.
        """
        inspections, unit = self.inspections, self.inspections.unit
        cut = replay.practice.on_condition[unit] & inspections.last & (not replay.keeps_practice)
        rows = np.flatnonzero(cut)
        spare = _SPARE_INSPECTIONS if self.stated is None else _SPARE_AT_A_RISK
        long_enough = rows[(rows >= spare) & (unit[(rows - spare).clip(0)] == unit[rows])]
        if not len(long_enough):
            return self
        values = self.values.astype(np.float64)
        if self.stated is None:
            values[rows] += max(0, np.median(values[long_enough] - values[long_enough - spare]))
        else:
            hazard = -np.log1p(-values.clip(1e-12, 1 - 1e-9))
            growth = max(1, np.median(hazard[long_enough] / hazard[long_enough - spare]))
            # Each life may fail before it gets there. One random draw decides at which hazard.
            draw = np.random.default_rng(0).standard_exponential(len(replay.counted))[unit[rows]]
            at_failure = hazard[rows] + (growth ** (1 / spare) - 1) * draw[:, None]
            values[rows] = -np.expm1(-np.minimum(hazard[rows] * growth, at_failure))
        return replace(self, values=values)


class Predictions(Protocol):
    """What one or more models say at a fleet's inspections, each of units that it never saw.

    Attributes:
        name: what a report calls them, such as `model`.
        models: their names, which become a rule's `source`. The first is the one to beat.
        fixed_limit: the score at which they replace a unit; None if that is to be tuned.
    """

    @property
    def inspections(self) -> Inspections: ...

    @property
    def name(self) -> str: ...

    @property
    def models(self) -> tuple[str, ...]: ...

    @property
    def fixed_limit(self) -> float | None: ...

    def scores(self, model: str) -> Scores: ...

    def sensor_gain(self) -> Floats | None:
        """(units) what the sensors add to each record's log likelihood, if that is known."""

    def order_scores(self, rule: Rule, lead_time: float) -> Floats | None:
        """(rows) the chance of needing a part that is ordered now, if the model sees so far."""
