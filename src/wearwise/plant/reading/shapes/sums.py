"""Sums of readings over spans of time, by Arrow. The spans widen whenever they grow too many.

A table of sums has the columns `span`, in seconds, and `first`, the place of a span's first row.
Those whose names start with `sum` or `count` are added up, and the rows are grouped by the rest.
"""

import pyarrow as pa
import pyarrow.compute as pc

# Grouping takes several times its rows' memory, so a larger table is grouped in pieces.
ROWS_AT_ONCE = 10**6


class SpanSums:
    """The sums so far.

    Attributes:
        spans: the lengths of span that may still be used, in seconds. The first is in use.
    """

    def __init__(self, spans: list[int]) -> None:
        self.spans = spans
        self._kept = 0
        self._parts: list[pa.Table] = []

    def can_shrink(self, rows: pa.Table) -> bool:
        """Whether some length of span halves these rows. Shorter ones that do not are dropped."""
        while self.spans and 2 * len(self._grouped([rows])) > len(rows):
            self.spans.pop(0)
        return bool(self.spans)

    def add(self, rows: pa.Table, most: int) -> int:
        """Adds rows to the sums, and returns how many rows the sums had at the last merge."""
        self._parts.append(self._grouped([rows]))
        # Merging waits until it has much to gain, which keeps the whole work linear.
        if sum(map(len, self._parts)) > 1.25 * max(most, self._kept):
            self._kept = len(self.merged(most))
        return self._kept

    def merged(self, most: int) -> pa.Table:
        """All the sums, over the shortest span that leaves at most `most` rows, or the longest."""
        self._parts = [self._grouped(self._parts)]
        while len(self._parts[0]) > most and self.spans[1:]:
            self.spans.pop(0)
            self._parts = [self._grouped(self._parts)]
        pa.default_memory_pool().release_unused()
        return self._parts[0]

    def _grouped(self, parts: list[pa.Table]) -> pa.Table:
        table = pa.concat_tables(parts, promote_options="default")
        span = self.spans[0]
        number = pc.divide(table["span"], span)
        table = table.drop_columns("span").append_column("span", pc.multiply(number, span))
        sums = [name for name in table.column_names if name.startswith(("sum ", "count "))]
        keys = [name for name in table.column_names if name not in (*sums, "first")]
        wanted = [("first", "min"), *((name, "sum") for name in sums)]
        count = max(1, len(table) // ROWS_AT_ONCE)
        piece = number.fill_null(0).to_numpy() % count
        pieces = (table.filter(piece == n) for n in range(count)) if count > 1 else [table]
        found = [each.group_by(keys, use_threads=False).aggregate(wanted) for each in pieces]
        return pa.concat_tables(found).rename_columns([*keys, "first", *sums])
