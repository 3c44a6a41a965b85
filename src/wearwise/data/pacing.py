"""Works out a fleet's lengths of time from its lives, where the user has not set them."""

from collections.abc import Sequence

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.survival import kaplan_meier
from wearwise.timescale import Timescale

_INSPECTIONS_IN_A_LIFE = 50
_FEWEST_FAILURES = 5
_FEWEST_INSPECTIONS, _MOST_INSPECTIONS = 12, 150


def mean_rows_to_failure(fleet: Fleet) -> float:
    """The restricted mean survival time in rows, by Kaplan-Meier, up to the longest record."""
    survival = kaplan_meier(fleet.lengths, fleet.failed)
    return float(survival.at(np.arange(fleet.lengths.max())).sum())


def typical_life(fleet: Fleet) -> float:
    """The median record of the units that failed; or of all, if too few did to tell."""
    failed = fleet.failed if fleet.failed.sum() >= _FEWEST_FAILURES else slice(None)
    return float(np.median(fleet.lengths[failed])) * fleet.step


def fit_timescale(
    fleet: Fleet,
    horizon: float | None = None,
    inspection: float | None = None,
    slots: Sequence[float] | None = None,
    window: float | None = None,
) -> Timescale:
    """The fleet's timescale, with whatever is not given taken from its lives.

    The horizon is then a mean life. Slots reach half as far, so that no new unit is due.
    """
    step = fleet.step
    typical = typical_life(fleet)
    if inspection is not None and inspection >= typical:
        raise WearwiseError(
            f"inspection: {inspection:g} is longer than the lives: half of the units that failed "
            f"did so within {typical:g}, before any inspection. Set a shorter one, in the same "
            "unit of time as the data."
        )
    if horizon is not None:
        return Timescale.derive(horizon, step, slots, window, inspection)
    life = mean_rows_to_failure(fleet) * step
    inspection = inspection or max(1, round(life / step / _INSPECTIONS_IN_A_LIFE)) * step
    count = int(np.clip(round(life / inspection), _FEWEST_INSPECTIONS, _MOST_INSPECTIONS))
    if slots is not None:
        count = max(count, int(np.ceil(1.2 * slots[-1] / inspection)))
    return Timescale.derive(
        count * inspection,
        step,
        slots or [round(n * inspection, 9) for n in range(count // 2 + 1)],
        window or min(count * inspection / 5, typical / 2),
        inspection,
    )
