"""Finds the values of a score that stand for "no data", such as 0 or -9999."""

import re

import numpy as np

from wearwise.fleet import Fleet, Floats

_CODE = re.compile(r"0|-1|-?9{2,}(\.9+)?|255|-?3276[78]|65535")
_FEWEST_ROWS = 3
# Rows come late if, on average, this share of their life's record lies before them.
_LATE = 0.65
# A value is compared with this share of the other scores: those that lie nearest to it.
_NEAREST = 0.02
# Among fewer different scores than this, 0 is one more grade.
_GRADES = 10


def find_markers(fleet: Fleet, values: Floats) -> list[float]:
    """The usual codes for a gap that lie beyond the other (rows) `values`, and are no real score.

    A real end of the scale is approached by the other scores, or else tells when lives end.
    """
    progress = (fleet.position + 0.5) / fleet.lengths[fleet.unit_of_row]
    distinct = np.unique(values[~np.isnan(values)])
    codes = [value for value in distinct if _CODE.fullmatch(f"{value + 0:g}")]
    real = ~np.isnan(values) & ~np.isin(values, codes)
    others = values[real]
    found = []
    if not real.any() or progress[real].mean() > _LATE:
        return []
    for code in codes:
        own = progress[values == code]
        if len(own) < _FEWEST_ROWS or own.mean() > _LATE or others.min() < code < others.max():
            continue
        distance = np.abs(others - code)
        nearest, usual = np.quantile(distance, [_NEAREST, 0.5])
        apart = nearest > usual / 2 and (code != 0 or len(distinct) > _GRADES)
        beyond_worn = progress[real][distance <= nearest].mean() > max(_LATE, own.mean() + 0.2)
        if apart or beyond_worn or code < 0 <= others.min():
            found.append(float(code) + 0)
    return found
