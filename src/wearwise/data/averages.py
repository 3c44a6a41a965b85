"""Exponential moving averages of each unit's readings."""

import numpy as np

from wearwise.fleet import Floats, Ints

_BLOCK = 16  # Rows that one small matrix product sums.


def average(values: Floats, position: Ints, half_life: float, rows: Ints) -> Floats:
    """(rows, columns) each unit's bias-corrected moving average so far, in one pass over all units.

    Args:
        values: (all rows, columns) one unit after another.
        position: (all rows) how many rows of its unit come before each.
        rows: where the averages are wanted.
    """
    decay = 0.5 ** (1 / half_life)
    start = rows - position[rows]
    faded = (decay ** (position[rows] + 1.0))[:, None]
    sums, earlier = _decayed_sums(values, decay, np.stack([rows, (start - 1) % len(values)]))
    # The sums run across units, so what is left of the earlier units' sum is subtracted.
    own = sums - earlier * (faded * (start > 0)[:, None])
    return own * ((1 - decay) / (1 - faded))


def _decayed_sums(values: Floats, decay: float, rows: Ints) -> Floats:
    """(..., columns) `sums[i] = values[i] + decay * sums[i - 1]` at (...) `rows`, block by block.

    `scipy.signal.lfilter` gives the same, but takes over a second to import.
    """
    count, columns = values.shape
    size = count + -count % _BLOCK  # Rounded up to whole blocks.
    blocks = np.zeros((size // _BLOCK, _BLOCK, columns))
    blocks.reshape(size, columns)[:count] = values
    place = np.arange(_BLOCK)
    weights = np.tril(decay ** np.abs(place[:, None] - place))
    if len(blocks) > 1:
        # The sums at the blocks' ends follow the same rule, and each is carried into the next.
        ends = weights[-1] @ blocks[:-1]
        blocks[1:, 0] += decay * _decayed_sums(ends, decay**_BLOCK, np.arange(len(ends)))
    wanted = np.zeros(len(blocks), dtype=bool)
    wanted[rows // _BLOCK] = True
    blocks[wanted] = weights @ blocks[wanted]
    return blocks.reshape(size, columns).take(rows, 0)
