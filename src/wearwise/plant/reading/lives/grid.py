"""Places the rows of each life on an even grid."""

import numpy as np

from wearwise.fleet import Floats, Ints
from wearwise.plant.reading.files.sheet import MOST_ROWS
from wearwise.plant.reading.lives.cutting import LifeSpans
from wearwise.plant.reading.shapes.columns import Column
from wearwise.plant.reading.shapes.records import Records

_SLACK = 1e-6
# With up to this many readings per step on average, the extra ones are jitter: the last in each
# step is kept. With more, they are averaged.
_CROWDED = 1.15
# A gap is taken for a mistyped time if it is over this many steps, and this many usual lives.
_LEAP_STEPS, _LEAP_LIVES = 1000, 10


class Grid:
    """Places each life's rows `step` apart from its first. A place is one row of the fleet.

    Args:
        step: in the unit of the timeline's times.
        origin: (lives) the time from which the ages of spells count.
        average: whether several readings in a step are averaged; if not, the last is kept.

    Attributes:
        lengths: (lives) places on the grid.
        offset: (lives) for spells, the steps from `origin` to the first place.
        source: (places) the sheet's last row at each place, or -1.
        repeats: how many rows repeated another.
        overwritten: how many readings gave way to a later one in their step.
        averaged: how many readings went into a mean.
    """

    def __init__(
        self, records: Records, lives: LifeSpans, step: float, origin: Floats, average: bool
    ) -> None:
        timeline = records.timeline
        self._records, self._average = records, average
        counts = lives.last - lives.first + 1
        starts = counts.cumsum() - counts
        life = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        sorted_rows = np.arange(len(life)) + (lives.first - starts)[life]
        self._rows, self._times = timeline.order[sorted_rows], timeline.times[sorted_rows]

        self.offset = np.zeros(len(counts))
        opening = None
        if timeline.begins is None:
            elapsed = (self._times - self._times[starts][life]) / step
            position = np.floor(elapsed + self._early_allowance(elapsed, step))
        else:
            begun = np.maximum(timeline.begins[sorted_rows] - origin[life], 0)
            opening = np.floor(begun / step + _SLACK)
            closing = np.ceil((self._times - origin[life]) / step - _SLACK) - 1
            self.offset = opening[starts]
            position = np.maximum(closing, opening) - self.offset[life]
            opening -= self.offset[life]
        lengths = position[starts + counts - 1] + 1 + _until_failure(lives, timeline.times, step)
        self._refuse_leaps(position if opening is None else np.zeros(1), lengths)
        self.lengths = np.where(lives.unread, 1, lengths).astype(np.int64)
        first = (self.lengths.cumsum() - self.lengths)[life]
        self._places = first + position.astype(np.int64)
        self._opening = None if opening is None else first + opening.astype(np.int64)
        if lives.unread.any():
            read = ~lives.unread[life]
            self._rows, self._times = self._rows[read], self._times[read]
            self._places = self._places[read]
            self._opening = None if self._opening is None else self._opening[read]
        self._rank: Ints | None = None
        self.source = np.full(self.lengths.sum(), -1)
        self._put(self.source, np.arange(len(self._rows)), self._rows)
        places, times = self._places, self._times
        together = (places[1:] == places[:-1]) & (times[1:] == times[:-1])
        ties_are_usual = timeline.allows_ties or timeline.typical_rows is not None
        self.repeats = 0 if ties_are_usual else int(together.sum())
        self.overwritten = self.averaged = 0
        self._distinct = bool((places[1:] > places[:-1]).all())

    def fill(self, column: Column) -> Floats:
        """(places) a column's values, NaN where it has none."""
        target = np.full(len(self.source), np.nan, dtype=np.float32)
        if column.rows is None and self._distinct and self._opening is None:
            target[self._places] = column.values[self._rows]
            return target
        at, values = self._in_order(column)
        places = self._places[at]
        duplicates = np.flatnonzero((np.diff(places) == 0) & (np.diff(self._times[at]) == 0))
        if len(duplicates) and column.words is None and not self._records.timeline.allows_ties:
            self._refuse_conflicts(column, at, values, duplicates)
            at, values, places = (np.delete(each, duplicates) for each in (at, values, places))
        opens = np.flatnonzero(np.diff(places, prepend=-1))
        numbers = column.words is None and self._opening is None
        if numbers and self._average and len(places) > _CROWDED * len(opens):
            sums = np.add.reduceat(values.astype(np.float64), opens)
            target[places[opens]] = sums / np.diff(opens, append=len(places))
            self.averaged += len(places)
        else:
            self._put(target, at, values)
            if numbers:
                self.overwritten += len(places) - len(opens)
        return target

    def place_of(self, rows: Ints) -> Ints:
        """The place of each of these rows of the timeline, or -1 if it is in none of the lives."""
        order = self._records.timeline.order
        places = np.full(len(order), -1)
        places[self._rows] = self._places
        return np.where(rows < len(order), places[order[rows % len(order)]], -1)

    def changes(self, column: Column) -> int:
        """In how many lives a column takes more than one value, even within a step."""
        at, values = self._in_order(column)
        life = np.searchsorted(self.lengths.cumsum(), self._places[at], "right")
        return len(np.unique(life[1:][(np.diff(values) != 0) & (np.diff(life) == 0)]))

    def _put(self, target: np.ndarray, at: Ints, values: np.ndarray) -> None:
        """Writes the values of these rows at their places, the later over the earlier."""
        places = self._places[at]
        if self._opening is not None:
            counts = places - self._opening[at] + 1
            places = np.repeat(places - counts.cumsum() + 1, counts) + np.arange(counts.sum())
            values = np.repeat(values, counts)
        latest = np.diff(places, append=-1) != 0
        target[places[latest]] = values[latest]

    def _in_order(self, column: Column) -> tuple[Ints, Floats]:
        """The grid's rows in which a column has a value, and those values."""
        if column.rows is None:
            values = column.values[self._rows]
            filled = np.flatnonzero(~np.isnan(values))
            return filled, values[filled]
        if self._rank is None:
            self._rank = np.full(len(self._records.timeline.order), -1, dtype=np.int32)
            self._rank[self._rows] = np.arange(len(self._rows))
        at = self._rank[column.rows]
        cells = np.flatnonzero((at >= 0) & ~np.isnan(column.values))
        cells = cells[np.argsort(at[cells], kind="stable")]
        return at[cells], column.values[cells]

    def _early_allowance(self, elapsed: Floats, step: float) -> float:
        """The share of a step by which a row may come early, and still belong to that step."""
        timeline = self._records.timeline
        if self._records.dated and self._average and step >= 1.5 * timeline.gap:
            return timeline.gap / 2 / step
        if timeline.typical_rows is None:
            return 0.5
        # Sensors that take turns stay together if steps start where no reading falls.
        seen = np.bincount((elapsed[:100_000] % 1 * 48).astype(int) % 48, minlength=48) > 0
        phases = np.flatnonzero(seen)
        quiet = np.diff(phases, append=phases[0] + 48)
        if quiet.max() <= 1:
            return 0.5
        return float(1 - (phases + (quiet + 1) / 2)[quiet.argmax()] / 48)

    def _refuse_conflicts(self, column: Column, at: Ints, values: Floats, duplicates: Ints) -> None:
        """Raises if rows of the same unit and time differ in this column."""
        duplicates = duplicates[values[duplicates] != values[duplicates + 1]]
        if not len(duplicates):
            return
        sheet = self._records.sheet
        duplicate = duplicates[0]
        one, other = self._rows[at[duplicate]], self._rows[at[duplicate + 1]]
        earlier = sheet.where(one) if sheet.files[1:] else f"row {sheet.rows[one]}"
        remedy = "Remove one of the two rows."
        if len(duplicates) >= 10:
            remedy = (
                f"{len(duplicates):,} rows do. If they are of different machines, set data.unit to "
                "the columns that tell those apart; if of different times, set data.cycle; if one "
                "export was added to another, remove the overlap."
            )
        problem = (
            f"{values[duplicate + 1]:g} conflicts with {values[duplicate]:g} in {earlier}, a "
            f"duplicate of the same unit and cycle. {remedy}"
        )
        cell = other if column.rows is None else np.searchsorted(column.rows, other)
        raise sheet.cell_error(int(cell), column.index, problem)

    def _refuse_leaps(self, position: Floats, lengths: Floats) -> None:
        """Raises if the grid would have a huge gap, or too many rows.

        One mistyped cycle would otherwise become a long life made of copies.
        """
        gaps = np.diff(position, prepend=0)
        longest = gaps.max()
        if longest > max(_LEAP_STEPS, _LEAP_LIVES * np.median(lengths)):
            problem = f"comes {longest:,.0f} steps after the row before. Mend it, or set data.step."
        elif lengths.sum() > MOST_ROWS:
            problem = f"at this step the table has {lengths.sum():,.0f} rows. Raise data.step."
        else:
            return
        row = int(self._rows[gaps.argmax()])
        raise self._records.sheet.cell_error(row, self._records.roles.cycle, problem)


def _until_failure(lives: LifeSpans, times: Floats, step: float) -> Floats:
    """(lives) the steps without a row between a life's last reading and its logged failure."""
    at, after = lives.ended.T
    since = np.ceil((after - times[lives.last]) / step - _SLACK) - 1
    # A bare date says that the life reached that day, and no more.
    unknown = np.maximum(np.ceil((after - at) / step - _SLACK), 1) - 1
    reached = np.floor((at - times[lives.last]) / step + _SLACK)
    return np.nan_to_num(np.maximum(since - unknown, reached)).clip(0)
