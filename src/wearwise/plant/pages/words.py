"""Times, money and shares, as a user would say them."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from wearwise.layout import Layout
from wearwise.plant.reading.shapes.times import duration

_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}
_MEASURES = re.compile(
    r"(?<![a-z])(cycle|second|minute|hour|day|week|month|year|mile|shift|flight)s?(?![a-z])"
)
# A saving below this reads "the same".
_NEGLIGIBLE_SAVING = 5e-4


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:].removesuffix('.')}."


def counted(count: float, noun: str, plural: str | None = None) -> str:
    plural = plural or f"{noun}s"
    return f"{number(count)} {noun if count == 1 else plural}"


def number(value: float, digits: int = 4) -> str:
    """The value to `digits` significant digits, except that its whole part is never cut short."""
    if not math.isfinite(value):
        return "n/a"
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value + 0:,.{digits}g}"


def percent(share: float) -> str:
    """A share as a percentage. It reads 0% only if it is 0, and just under 1 it reads >99%."""
    if not math.isfinite(share):
        return "n/a"
    if 0 < abs(share) < 1e-4:
        return "<0.01%"
    if 0.995 <= share < 1:
        return ">99%"
    return f"{100 * share + 0:.2g}%" if abs(share) < 0.1 else f"{share:,.0%}"


def chance(risk: float) -> str:
    """A predicted risk as a percentage. It never reads 0% or 100%, as no prediction is certain."""
    return percent(min(max(risk, 1e-9), 0.999))


class Saving(NamedTuple):
    """A share of cost saved, with its 95% interval. All are NaN if the yardstick costs nothing."""

    share: float
    low: float
    high: float

    @classmethod
    def of(cls, *values: float | None) -> "Saving":
        return cls(*(v if v is not None and math.isfinite(v) else math.nan for v in values))

    @property
    def proven(self) -> bool:
        return self.low > 0

    @property
    def unclear(self) -> bool:
        return self.low <= 0 <= self.high and self.low < self.high

    @property
    def negligible(self) -> bool:
        return abs(self.share) < _NEGLIGIBLE_SAVING

    @property
    def words(self) -> str:
        if math.isnan(self.share):
            return "not known"
        return "the same" if self.negligible else _change(self.share)

    @property
    def interval(self) -> str:
        if not self.low < self.high:
            return ""
        if self.low > 0:
            return f"{percent(self.low)} to {_change(self.high)}"
        if self.high < 0:
            return f"{percent(-self.high)} to {_change(self.low)}"
        return f"{_change(self.low)} to {_change(self.high)}"


def _change(share: float) -> str:
    """A saving in words, such as `12% less` or `30% more`."""
    # `percent` would write ">99%" here, as if an extra cost could not pass 100%.
    size = "100%" if -1 < share <= -0.995 else percent(abs(share))
    return f"{size} {'less' if share >= 0 else 'more'}"


@dataclass(frozen=True)
class TimeUnit:
    """The unit in which times are shown to the user.

    Attributes:
        noun: such as `day`; empty if the time column's name does not tell.
        fallback_noun: used with the `column`'s name if the noun is empty: `steps of t`.
        scale: the length of one unit of the data's time, in this unit.
    """

    noun: str = "cycle"
    scale: float = 1.0
    column: str = ""
    fallback_noun: str = "unit"
    dated: bool = False

    @classmethod
    def of(cls, layout: Layout, inspection: float) -> "TimeUnit":
        """The unit that suits a table's layout, and the time between two inspections."""
        if step := layout.dated_step:
            seconds = duration(step).total_seconds()
            fitting = (noun for noun, size in _SECONDS.items() if size <= seconds * inspection)
            noun = next(fitting, "second")
            return cls(noun, seconds / _SECONDS[noun], dated=True)
        column = layout.cycle or "cycle"
        found = _MEASURES.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())
        fallback_noun = "step" if layout.step == 1 else "unit"
        return cls(found[1] if found else "", column=column, fallback_noun=fallback_noun)

    @property
    def plural(self) -> str:
        return f"{self.noun}s" if self.noun else f"{self.fallback_noun}s of {self.column}"

    def figure(self, time: float) -> str:
        """A time of the data as a bare number, such as `7`."""
        return number(time * self.scale, 5)

    def span(self, time: float) -> str:
        """A time of the data with its unit, such as `7 days`."""
        one = self.noun or f"{self.fallback_noun} of {self.column}"
        figure = self.figure(time)
        return f"{figure} {one if figure == '1' else self.plural}"

    def age(self, time: float) -> str:
        return f"age {self.span(time) if self.noun else self.figure(time)}"

    def period(self, rate: float) -> tuple[float, str]:
        """A length of time over which a cost at this `rate` is a handy sum, and its name."""
        if self.dated:
            return 365.25 * _SECONDS["day"] / _SECONDS[self.noun] / self.scale, "year"
        length = 10.0 ** max(0, 2 - math.floor(math.log10(rate))) if 0 < rate < math.inf else 1.0
        return length, self.span(length).removeprefix("1 ")
