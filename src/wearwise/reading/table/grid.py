"""Sorts a table's rows by unit and time, and places them on an even grid."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wearwise.reading.fleet import Floats, Ints
from wearwise.reading.table.sheet import MOST_ROWS, Sheet


class Grid:
    """Each unit's rows, `step` apart from its first. With no `step`, the commonest gap.

    Args:
        column: the sheet's cycle column, for messages.
        unit, times: (rows) in the sheet's order.

    Attributes:
        order: the sheet's rows, sorted, and without repeats of a unit and time.
        unit: the unit of each of those.
        first, last: (units) the sheet's rows that start and end each unit.
        lengths: (units) places on the grid.
        repeats, replaced, skipped: how many rows repeat another, how many share their place with
            a later one, and how many places have no row.
    """

    def __init__(
        self, sheet: Sheet, column: int, unit: Ints, times: Floats, step: float | None
    ) -> None:
        self._sheet, self._column = sheet, column
        order = np.lexsort((times, unit))
        repeats = np.flatnonzero((np.diff(unit[order]) == 0) & (np.diff(times[order]) == 0))
        self._twins = order[repeats], order[repeats + 1]
        self.order = np.delete(order, repeats)
        self.unit = unit[self.order]
        starts = np.flatnonzero(np.diff(self.unit, prepend=-1))
        ends = np.append(starts[1:], len(self.unit)) - 1
        self.first, self.last = self.order[starts], self.order[ends]

        elapsed = times[self.order] - times[self.first][self.unit]
        self.step = step or self._usual_step(elapsed)
        position = np.floor(elapsed / self.step + 0.5)
        self._refuse_leaps(position, position[ends] + 1)
        self.lengths = position[ends].astype(np.int64) + 1
        place = (self.lengths.cumsum() - self.lengths)[self.unit] + position.astype(np.int64)
        latest = np.append(np.diff(place) != 0, True)
        self._places, self._rows = place[latest], self.order[latest]
        self.repeats, self.replaced = len(repeats), int((~latest).sum())
        self.skipped = int(self.lengths.sum()) - len(self._places)

    def fill(self, target: Floats, values: Floats) -> None:
        """Put a column's values at their places in `target`."""
        target[self._places] = values[self._rows]

    def refuse_conflicts(self, column: int, values: Floats | pa.ChunkedArray) -> None:
        """Rows of the same unit and time must agree."""
        one, other = (np.asarray(values.take(rows)) for rows in self._twins)
        if (differ := (one != other) & ~(pd.isna(one) & pd.isna(other))).any():
            at = int(differ.argmax())
            earlier = self._sheet.rows[self._twins[0][at]]
            problem = (
                f"{other[at]} conflicts with {one[at]} in row {earlier}, "
                "a duplicate of the same unit and cycle. Remove one of the two rows."
            )
            raise self._sheet.fault(int(self._twins[1][at]), column, problem)

    def _usual_step(self, elapsed: Floats) -> float:
        """The commonest or the least gap between a unit's rows, if all are multiples of it."""

        def off_grid(step: float) -> Floats:
            return np.abs(elapsed / step - (elapsed / step).round())

        gaps = np.diff(elapsed).round(9)
        if not len(gaps := gaps[gaps > 0]):
            return 1.0
        values, counts = np.unique(gaps, return_counts=True)
        for step in (values[counts.argmax()], values[0]):
            # A step that most gaps skip would fill the table with copies.
            if off_grid(step).max() < 1e-3 and np.median(gaps) <= 2 * step:
                return float(step)
        step = float(f"{np.median(gaps):.3g}")
        problem = (
            f"rows are unevenly spaced. Set data.step={step:g} to move each to the nearest step."
        )
        raise self._sheet.fault(int(self.order[off_grid(step).argmax()]), self._column, problem)

    def _refuse_leaps(self, position: Floats, lengths: Floats) -> None:
        """One mistyped cycle would otherwise become a long life made of copies."""
        gaps = np.diff(position, prepend=0)
        if gaps.max() > max(1000, 10 * np.median(lengths)) or lengths.sum() > MOST_ROWS:
            problem = (
                f"comes {gaps.max():,.0f} steps after the row before. Mend it, or set data.step."
            )
            raise self._sheet.fault(int(self.order[gaps.argmax()]), self._column, problem)
