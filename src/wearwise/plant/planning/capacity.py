"""Shares out slots that hold only so many units."""

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats, Ints


def fit_capacity(
    expected_costs: Floats, wanted: Ints, capacity: int, limit: tuple[Ints, Floats] | None = None
) -> Ints:
    """(units) the slot of each, with at most `capacity` in a slot and the least added cost.

    No slot counts as cheaper than the one that the policy `wanted`. So a unit moves only to make
    room, and a capacity that does not bind changes nothing.

    Args:
        expected_costs: (units, slots).
        limit: (units) the last slot that the policy accepts, and (units, slots) risks. A unit goes
            later only if nothing else fits, and then so that units wait least in a failed state.
    """
    units, slots = expected_costs.shape
    if capacity * slots < units:
        raise WearwiseError(
            f"capacity: {slots} slots of {capacity} cannot hold {units} units. Set --capacity to "
            f"{-(-units // slots)} or more, or leave out units that are not due with --only-due."
        )
    if np.bincount(wanted, minlength=1).max() <= capacity:
        return wanted
    from scipy import sparse  # Most plans never come here, and start sooner without SciPy.
    from scipy.optimize import linprog

    own = expected_costs[np.arange(units), wanted][:, None]
    added = np.maximum(expected_costs.astype(np.float64) - own, 0)
    added = added / max(own.mean(), 1e-9) + 1e-6 * np.abs(np.arange(slots) - wanted[:, None])
    if limit is not None:
        # A late slot must cost more than any way of making room. That takes at most one move for
        # each slot, and no move costs over 1, hence `slots + 1`. The penalty adds up the risk over
        # all the late slots: with only the risk at the chosen one, it would cost nothing more to
        # put off a unit that is already certain to fail.
        latest, risks = limit
        penalty = ((np.arange(slots) > latest[:, None]) * (1 + 100 * risks)).cumsum(axis=1)
        added = added / max(added.max(), 1) + (slots + 1) * penalty
    # A transportation problem: its vertices are whole assignments, and simplex ends on a vertex.
    solution = linprog(
        added.ravel(),
        A_eq=sparse.kron(sparse.eye(units), np.ones((1, slots))),
        b_eq=np.ones(units),
        A_ub=sparse.kron(np.ones((1, units)), sparse.eye(slots)),
        b_ub=np.full(slots, capacity),
        method="highs-ds",
    )
    return solution.x.reshape(units, slots).argmax(axis=1)
