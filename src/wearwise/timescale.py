"""Every length of time in a job, derived from the horizon and the time between rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearwise.errors import WearwiseError

PAPER_HORIZON = 150
_FEWEST_BINS = 6
_MOST_BINS = 1000
# The paper's proportions: its horizon holds this many inspections, and this many windows.
_INSPECTIONS = 30
_WINDOWS = 5
# Where a horizon does not fit, the message suggests this share of a typical life.
_SUGGESTED_SHARE = 0.75


@dataclass(frozen=True)
class Timescale:
    """Lengths in the user's unit of time, except where a field says rows or ticks.

    Attributes:
        step: time between two rows of a unit.
        stride: rows in a tick, the width of one bin of the predicted distribution.
        bins: ticks in the horizon.
        window: ticks of readings that a unit needs before it is scored.
        slots: when maintenance can be booked, counted from now.
        cap: the longest remaining life that labels tell apart.
        inspection: ticks between two inspections of the backtest.
    """

    step: float
    stride: int
    bins: int
    window: int
    slots: tuple[float, ...]
    cap: float
    inspection: int

    @classmethod
    def derive(
        cls,
        horizon: float = PAPER_HORIZON,
        step: float = 1,
        slots: Sequence[float] | None = None,
        window: float | None = None,
        inspection: float | None = None,
    ) -> "Timescale":
        """The timescale for a horizon, in the paper's proportions wherever nothing is stated.

        At a horizon of 150 and a step of 1, the lengths are the paper's own.
        """
        stride = max(1, round(horizon / step / PAPER_HORIZON))
        if inspection is not None:
            stride = _stride_for(inspection, horizon, step, stride)
        tick = stride * step
        bins = math.ceil(round(horizon / tick, 6))
        if bins < _FEWEST_BINS:
            raise WearwiseError(
                f"horizon: {horizon:g} spans under {_FEWEST_BINS} rows, which are {step:g} apart. "
                f"Set horizon={_FEWEST_BINS * step:g} or more."
            )
        spacing = max(1, round(bins / _INSPECTIONS if inspection is None else inspection / tick))
        # The default slots are one inspection apart, up to five sixths of the horizon.
        slot_ticks = range(0, bins * 5 // 6 + 1, spacing)
        default_slots = tuple(round(float(n * tick), 9) for n in slot_ticks)
        chosen = default_slots if slots is None else tuple(map(float, slots))
        last = round((bins - 1) * tick, 9)
        if chosen[-1] > last:
            raise WearwiseError(
                f"slots: {chosen[-1]:g} is past the horizon, whose last bin is {last:g}. "
                "Drop the slot or raise horizon."
            )
        # A cap below the last slot would make that slot a certain failure.
        cap = max(default_slots[-1], round(math.ceil(round(chosen[-1] / tick, 6)) * tick, 9))
        width = max(1, round(bins / _WINDOWS if window is None else window / tick))
        return cls(float(step), stride, bins, width, chosen, float(cap), spacing)

    def capped_at(self, cap: float | None, keep_slots: bool = False) -> "Timescale":
        """This timescale with another cap. Slots past it are dropped, or with `keep_slots` refused.

        To a label that stops at the cap, a later slot would be a certain failure.
        """
        if cap is None:
            return self
        ticks = round(cap / self.tick)
        last = (self.bins - 1) * self.tick
        if not (1 <= ticks < self.bins and math.isclose(ticks * self.tick, cap)):
            raise WearwiseError(
                f"cap: should be a multiple of {self.tick:g} up to {last:g}, the horizon's last "
                f"bin, not {cap:g}."
            )
        slots = tuple(slot for slot in self.slots if slot <= cap)
        if len(slots) < (len(self.slots) if keep_slots else 2):
            raise WearwiseError(
                f"cap: {cap:g} is before the slot {self.slots[len(slots)]:g}, which would be a "
                "certain failure. Raise cap, or set earlier slots."
            )
        return replace(self, slots=slots, cap=round(float(cap), 9))

    @property
    def tick(self) -> float:
        return self.stride * self.step

    @property
    def horizon(self) -> float:
        return self.bins * self.tick

    @property
    def interval(self) -> float:
        """The time between two inspections."""
        return round(self.inspection * self.tick, 9)

    @property
    def cap_bin(self) -> int:
        return round(self.cap / self.tick)

    @property
    def window_rows(self) -> int:
        """Rows from the first reading of a window to its last."""
        return (self.window - 1) * self.stride + 1


def _stride_for(inspection: float, horizon: float, step: float, wanted: int) -> int:
    """The number of rows nearest to `wanted` that divides an inspection interval."""
    rows = max(1, round(inspection / step))
    if abs(rows * step - inspection) > 1e-6 * inspection:
        raise WearwiseError(
            f"inspection: {inspection:g} is not a whole number of rows, which are {step:g} apart. "
            f"Set inspection={rows * step:.10g}, or another data.step."
        )
    if not 3 * inspection <= horizon <= _MOST_BINS * inspection:
        raise WearwiseError(
            f"inspection: the horizon, {horizon:g}, should hold from 3 to {_MOST_BINS} inspections "
            f"of {inspection:g}. Change one of the two, or set horizon=null to have it worked out."
        )
    divisors = (n for n in range(1, rows + 1) if rows % n == 0 and horizon <= _MOST_BINS * n * step)
    return min(divisors, key=lambda n: abs(math.log(n / wanted)))


def check_horizon(horizon: float, life: float, step: float) -> str | None:
    """A warning if the horizon is doubtful for the typical `life`, and None if it fits.

    A horizon that is far too short or too long is refused.
    """
    if life / 4 <= horizon <= 2 * life:
        return None
    rows = max(_FEWEST_BINS, _SUGGESTED_SHARE * life / step)
    digit = 10 ** max(0, math.floor(math.log10(rows)) - 1)  # For two significant figures.
    message = (
        f"horizon: {horizon:g} does not fit units whose median record to failure is {life:g}. "
        f"Set horizon={round(rows / digit) * digit * step:.10g}, and give costs.wasted_life and "
        "costs.downtime for the same unit of time."
    )
    if life / 20 <= horizon <= 4 * life:
        return message
    raise WearwiseError(message)
