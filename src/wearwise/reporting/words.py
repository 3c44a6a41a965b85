"""Times, money and shares, as a user would say them."""

import math
import re
from dataclasses import dataclass

from wearwise.layout import Layout
from wearwise.reading.shapes.times import duration

_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}
_MEASURES = re.compile(
    r"(?<![a-z])(cycle|second|minute|hour|day|week|month|year|mile|shift|flight)s?(?![a-z])"
)


def printable(text: str) -> str:
    """Without the control characters by which a cell could steer a terminal or a page."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:].removesuffix('.')}."


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'s' * (count != 1)}"


def number(value: float, digits: int = 4) -> str:
    """To so many digits, but with all those of its whole part."""
    if not math.isfinite(value):
        return "n/a"
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value + 0:,.{digits}g}"


def percent(share: float) -> str:
    """Never rounded to none or all, unless it is."""
    if not math.isfinite(share):
        return "n/a"
    if 0 < abs(share) < 1e-4:
        return "<0.01%"
    if 0.995 <= share < 1:
        return ">99%"
    return f"{100 * share + 0:.2g}%" if abs(share) < 0.1 else f"{share:,.0%}"


def chance(risk: float) -> str:
    """A stated risk, which is never certain either way."""
    return percent(min(max(risk, 1e-9), 0.999))


@dataclass(frozen=True)
class TimeUnit:
    """The user's measure of time.

    Attributes:
        noun: such as `day`; empty if the time column's name does not tell.
        fallback_noun: what stands in for an empty noun, before the `column`'s name.
        scale: how many of those one unit of the data's time is.
    """

    noun: str = "cycle"
    scale: float = 1.0
    column: str = ""
    fallback_noun: str = "unit"
    dated: bool = False

    @classmethod
    def of(cls, layout: Layout, inspection: float) -> "TimeUnit":
        """From the layout of a table, and the time between two inspections."""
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
        return number(time * self.scale, 5)

    def span(self, time: float) -> str:
        one = self.noun or f"{self.fallback_noun} of {self.column}"
        return f"{(figure := self.figure(time))} {one if figure == '1' else self.plural}"

    def age(self, time: float) -> str:
        return f"age {self.span(time) if self.noun else self.figure(time)}"

    def period(self, rate: float) -> tuple[float, str]:
        """A length of time over which a cost at this `rate` is a handy sum, and its name."""
        if self.dated:
            return 365.25 * _SECONDS["day"] / _SECONDS[self.noun] / self.scale, "year"
        length = 10.0 ** max(0, 2 - math.floor(math.log10(rate))) if 0 < rate < math.inf else 1.0
        return length, self.span(length).removeprefix("1 ")
