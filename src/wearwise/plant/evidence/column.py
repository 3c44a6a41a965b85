"""A user's own column of scores or predicted lives, as predictions for the evidence to judge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.notes import Note
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Scores

# A score between 0 and 1 is taken for a risk if its sum is within this factor of the failures.
_CALIBRATED = 2.0
# A score at less than this share of the inspections is warned of.
_WELL_COVERED = 0.9


@dataclass(frozen=True, eq=False)
class ScoreColumn:
    """A column as two rival models: one in which high means worn, and one in which low does.

    Attributes:
        latest: (inspections) the newest score since the inspection before; NaN if there is none.
    """

    inspections: Inspections
    latest: Floats
    name = "score"
    models = ("high_score", "low_score")
    fixed_limit = None

    @classmethod
    def of(cls, inspections: Inspections, name: str, values: Floats) -> "ScoreColumn":
        """From (rows) `values`, which may have gaps."""
        fleet, rows = inspections.fleet, inspections.rows
        read = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))[rows]
        interval_rows = round(inspections.interval / fleet.step)
        fresh = read >= rows - np.minimum(fleet.position[rows], interval_rows - 1)
        if fresh.sum() <= len(rows) / 2:
            raise WearwiseError(
                f"score: {name!r} is missing at {1 - fresh.sum() / max(len(rows), 1):.0%} of the "
                f"inspections, which are {inspections.interval:g} apart. If it is worked out less "
                "often, set a longer inspection."
            )
        return cls(inspections, np.where(fresh, values[read].astype(np.float64), np.nan))

    def coverage(self, name: str, whole: Inspections) -> Note:
        """How much of the `whole` fleet has a score. It is a warning if much has none."""
        scored = self.inspections.fleet.machine_of_unit.max() + 1
        machines = whole.fleet.machine_of_unit.max() + 1
        share = np.count_nonzero(~np.isnan(self.latest)) / len(whole.rows)
        text = f"{name!r} covers {scored:,} of {machines:,} machines, "
        text += f"and {share:.0%} of inspections."
        if scored < machines:
            return Note.warning(f"{text} The advice and the costs are for those machines alone.")
        if share < _WELL_COVERED:
            return Note.warning(f"{text} At the others it replaces nothing.")
        return Note(text)

    @cached_property
    def _is_a_risk(self) -> bool:
        failures = self.inspections.fleet.failed.sum()
        known = self.latest[~np.isnan(self.latest)]
        adds_up = failures / _CALIBRATED <= known.sum() <= failures * _CALIBRATED
        return bool(known.min() >= 0 and known.max() <= 1 and adds_up)

    def scores(self, model: str) -> Scores:
        """An inspection without a score replaces nothing."""
        values = self.latest if model == "high_score" else -self.latest
        values = np.nan_to_num(values, nan=float(np.nanmin(values)))
        stated = values if model == "high_score" and self._is_a_risk else None
        return Scores(self.inspections, values[:, None], stated=stated)

    def sensor_gain(self) -> None:
        return None

    def order_scores(self, rule: Rule, lead_time: float) -> None:
        return None
