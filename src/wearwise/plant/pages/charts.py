"""Charts as plain figures, which `templates/charts.jinja` draws.

Positions are percentages of a chart's box, so a chart fits any width and its text keeps its size.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Floats
from wearwise.plant.pages.words import number, percent

# A long series is drawn as this many stretches, of two points each.
_BUCKETS = 50


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] = ()
    log: bool = False

    @classmethod
    def over(cls, values: Iterable[float], spell: Callable[[float], str] = number) -> "Axis":
        """An axis that covers zero and all finite `values`, with ticks at round numbers."""
        finite = [0.0, *filter(math.isfinite, values)]
        low, high = min(finite), max(finite)
        high = high if high > low else 1.0
        digit = 10 ** math.floor(math.log10((high - low) / 4))
        gap = next(n * digit for n in (1, 2, 5, 10) if (high - low) / (n * digit) <= 5)
        ticks = range(math.ceil(low / gap), math.floor(high / gap + 1e-9) + 1)
        return cls(low, high, tuple((n * gap, spell(n * gap)) for n in ticks))

    @classmethod
    def of_chances(cls) -> "Axis":
        return cls(1e-4, 1, tuple((10.0**-n, percent(10.0**-n)) for n in (4, 2, 0)), log=True)

    def at(self, value: float) -> float:
        """The position of a value, in percent of the axis. One outside it goes to the end."""
        low = self.low
        high = self.high
        value = min(max(value, self.low), self.high)
        share = math.log(value / low, high / low) if self.log else (value - low) / (high - low)
        return round(100 * share, 2)


@dataclass(frozen=True)
class BarRow:
    """One line of a chart of bars.

    Attributes:
        tone: a colour of `page.css`.
        bar, faint, interval: from and to, for a full bar, a pale one and a whisker.
        marks: a value for each of the shapes `dot`, `ring` and `cross`.
    """

    label: str
    text: str = ""
    tone: str = "plain"
    bar: tuple[float, float] | None = None
    faint: tuple[float, float] | None = None
    interval: tuple[float, float] | None = None
    marks: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class BarChart:
    title: str
    axis: Axis
    rows: list[BarRow]
    note: str = ""


@dataclass(frozen=True)
class Histogram:
    label: str
    tone: str
    counts: list[int]


@dataclass(frozen=True)
class HistogramChart:
    """Histograms, one above the other, whose columns are `width` wide on one axis.

    Attributes:
        line: a value to mark with a dashed line, and its label.
    """

    title: str
    axis: Axis
    width: float
    series: list[Histogram]
    line: tuple[float, str] | None
    note: str


@dataclass(frozen=True)
class CurveChart:
    """A share as it was `seen` and as it is `fitted`, each as points in a box of 100 by 100."""

    title: str
    label: str
    axis: Axis
    seen: str
    fitted: str
    note: str


@dataclass(frozen=True)
class Trace:
    """A small chart of one value over a unit's life, in a box of 1000 by 100.

    Attributes:
        top, bottom: the values at the box's edges.
        band, level: the heights of a shaded range and of a dashed line.
    """

    title: str
    latest: str
    tone: str
    points: str
    end: int
    top: str
    bottom: str
    band: tuple[int, int] | None
    level: int | None


def trace(
    title: str,
    tone: str,
    positions: Floats,
    values: Floats,
    *,
    spell: Callable[[float], str],
    band: tuple[float, float] | None = None,
    level: float | None = None,
    must_include: tuple[float, ...] = (),
) -> Trace:
    """A small line chart of `values` at `positions`, which run from 0 to 1.

    Its vertical range covers the values, the band, the level and those in `must_include`.
    """
    latest = spell(float(values[-1]))
    positions, values = _thinned(positions, values)
    held = [float(values.min()), float(values.max()), *(band or ()), *must_include]
    held += [] if level is None else [level]
    low, high = min(held), max(held)

    def height(value: Floats | float) -> Floats:
        return np.rint(100 * (high - value) / (high - low) if high > low else value * 0 + 50)

    pairs = np.column_stack([np.rint(1000 * positions), height(values)]).astype(int)
    return Trace(
        title=title,
        latest=latest,
        tone=tone,
        points=" ".join(map(str, pairs.ravel().tolist())),
        end=int(pairs[-1, 1]),
        top=spell(high),
        bottom=spell(low) if high > low else "",
        band=(int(height(band[1])), int(height(band[0]))) if band else None,
        level=None if level is None else int(height(level)),
    )


def _thinned(positions: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Fewer points of a long series, chosen so that no spike is lost.

    The two ends are kept, and the least and the greatest value of each stretch.
    """
    count = len(values)
    if count <= 2 * _BUCKETS:
        return positions, values
    size = -(-count // _BUCKETS)
    starts = np.arange(0, count, size)
    stretches = values[np.minimum(starts[:, None] + np.arange(size), count - 1)]
    extremes = (starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    kept = np.unique(np.concatenate([[0, count - 1], *extremes]))
    return positions[kept], values[kept]
