"""The paper's motivating example: an estimate's error does not tell its decision's cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import gammaln, softmax

from wearwise.costs import Costs
from wearwise.decision.problem import Problem
from wearwise.study.style import BLUE, GREY, ORANGE, styled

_LIVES = np.arange(30)
_RATE = 20
_PROBLEM = Problem(Costs(10, 100, 1, 5), _LIVES.tolist(), horizon=30, bins=30)


@dataclass(frozen=True)
class Estimate:
    """A wrong distribution of life, and the slot that it leads to.

    `error` is the share by which its cross-entropy exceeds the truth's. `gap` is the share by which
    its slot's true expected cost exceeds the best slot's.
    """

    name: str
    pmf: np.ndarray
    slot: int
    error: float
    gap: float


def _poisson(rate: float) -> np.ndarray:
    return softmax(_LIVES * np.log(rate) - gammaln(_LIVES + 1))


TRUTH = _poisson(_RATE)


def expected_costs(pmf: np.ndarray) -> np.ndarray:
    return _PROBLEM.expected_costs(torch.from_numpy(pmf)).numpy()


def _tilted_tail(tilt: float) -> np.ndarray:
    """The truth with its long lives rearranged among themselves, far from any good slot."""
    pmf, tail = TRUTH.copy(), _LIVES >= 17
    pmf[tail] = softmax(np.log(TRUTH[tail]) + tilt * _LIVES[tail]) * TRUTH[tail].sum()
    return pmf


def _estimate(
    name: str, family: Callable[[float], np.ndarray], end: float, error: float
) -> Estimate:
    """The member of `family` that has this `error`. It is sought from 0, the truth, to `end`."""

    def excess(shift: float) -> float:
        return float((TRUTH @ np.log(family(shift))) / (TRUTH @ np.log(TRUTH)) - 1)

    shift = brentq(lambda s: excess(s) - error, 0, end)
    slot = int(expected_costs(family(shift)).argmin())
    costs = expected_costs(TRUTH)
    return Estimate(name, family(shift), slot, excess(shift), costs[slot] / costs.min() - 1)


def estimates() -> list[list[Estimate]]:
    """Two estimates that are 1% wrong, and two that are 2% wrong."""

    def shifted(shift: float) -> np.ndarray:
        return _poisson(_RATE + shift)

    high_rate = _estimate("rate too high", shifted, 5, 0.01)
    low_rate = _estimate("rate too low", shifted, -5, 0.01)
    long_tail = _estimate("tail too long", _tilted_tail, 1, 0.02)
    short_tail = _estimate("tail too short", _tilted_tail, -1, 0.02)
    return [[high_rate, low_rate], [long_tail, short_tail]]


@styled
def poisson_figure() -> Figure:
    figure = Figure((12, 7.5))
    costs = expected_costs(TRUTH)
    morals = ("Equal errors, different gaps", "Twice the error, and better decisions")
    for (left, right), pair, moral in zip(figure.subplots(2, 2), estimates(), morals, strict=True):
        left.bar(_LIVES, TRUTH, color=GREY, alpha=0.4, label=f"truth: Poisson({_RATE})")
        right.plot(_LIVES, 100 * (costs / costs.min() - 1), "k.-", label="under the truth")
        for estimate, colour, size in zip(pair, (BLUE, ORANGE), (15, 9), strict=True):
            left.plot(_LIVES, estimate.pmf, ".-", color=colour, label=estimate.name)
            label = f"{estimate.name}: slot {estimate.slot}, gap {estimate.gap:.2%}"
            right.plot(estimate.slot, 100 * estimate.gap, "o", ms=size, color=colour, label=label)
        left.set_title(f"Cross-entropy {pair[0].error:.0%} above the truth's")
        left.set(xlabel="remaining life", ylabel="probability", ylim=(0, 0.16))
        right.set(title=moral, xlabel="slot", xlim=(7.7, 14.3))
        right.set(ylabel="expected cost above the best slot (%)", ylim=(-1, 14))
        left.legend(loc="upper left")
        right.legend(loc="upper center")
    return figure
