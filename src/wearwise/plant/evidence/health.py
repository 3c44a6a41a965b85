"""How a fleet's sensors read while its units are healthy."""

import numpy as np

from wearwise.fleet import Fleet, Floats

_MOST_ROWS = 200_000


def healthy_levels(fleet: Fleet, values: Floats) -> Floats:
    """(3, sensors) the 5%, 50% and 95% quantiles of (rows, sensors) values, early in life."""
    rows = np.flatnonzero(3 * fleet.position < fleet.lengths[fleet.unit_of_row])
    return np.quantile(values[rows[:: len(rows) // _MOST_ROWS + 1]], [0.05, 0.5, 0.95], axis=0)
