"""Warns where a machine is not as good as new after a failure, as every cost here assumes."""

from collections.abc import Iterator

import numpy as np

from wearwise.fleet import Fleet
from wearwise.notes import Note
from wearwise.survival import CensoredLives

# Lives after a failure are clearly shorter if their scale is under this share of the others', and
# telling the two apart gains this much in log likelihood (p < 0.01 on one side).
_SHORTER, _CLEAR = 0.85, 2.7
_FEWEST_FAILURES = 5


def imperfect_repairs(fleet: Fleet) -> Iterator[Note]:
    same_machine = np.diff(fleet.machine_of_unit, prepend=-1) == 0
    repaired = same_machine & np.roll(fleet.failed, 1)
    groups = np.array(fleet.groups or [""] * len(fleet.units))
    for group in dict.fromkeys(groups.tolist()):
        own = (groups == group) & fleet.age_known
        sides = [CensoredLives.of(fleet, own & side) for side in (repaired, ~repaired)]
        if min(side.failed.sum() for side in sides) < _FEWEST_FAILURES:
            continue
        whole = CensoredLives.of(fleet, own).weibull()
        after, others = (side.weibull(whole.shape) for side in sides)
        gain = after.log_likelihood + others.log_likelihood - whole.log_likelihood
        if gain > _CLEAR and after.scale < _SHORTER * others.scale:
            after, others = (side.weibull() for side in sides)
            whose = f"for {group}, " if group else ""
            unit = f" (in steps of {fleet.layout.dated_step})" if fleet.layout.dated_step else ""
            yield Note.warning(
                f"{whose}a repair is not as good as new: lives after a failure have a Weibull "
                f"scale of {_rounded(after.scale)}, against {_rounded(others.scale)} for the "
                f"others{unit}. The advice treats all lives alike, so a repaired machine is at "
                "more risk than its plan says.",
                topic="assumption",
            )


def _rounded(age: float) -> str:
    return f"{float(f'{age:.3g}'):,g}"
