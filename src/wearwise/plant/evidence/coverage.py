"""Which ages a fleet's records cover, and whether its hazard grows with age."""

from dataclasses import dataclass, replace

import numpy as np

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.life_table import AT_RISK, AgeBands, LifeEnd
from wearwise.plant.evidence.weibull import WeibullFit
from wearwise.survival import kaplan_meier

# An age is covered once this many lives have reached it. A fleet of thousands needs this share,
# since each of ten lives would stand for hundreds. A small fleet needs at most the last share.
_ENOUGH_LIVES, _ENOUGH_SHARE, _MOST_SHARE = 10, 0.02, 0.25
# The records are open-ended if this share of all lives would pass the covered age unseen.
_UNSEEN_SHARE = 0.25
# Ageing shows if a Weibull beats a constant hazard by this much in log likelihood (a likelihood
# ratio test, p < 0.01), and has at least this shape.
_CLEAR_AGEING, _LEAST_SHAPE = 3.3, 1.5
# It must also show without this first share of the covered ages. That test has fewer failures to go
# by, and only guards the first, so it asks for less (p < 0.05).
_QUIET_START, _LATER_AGEING = 0.25, 1.92
_STEEPEST = 30.0
# A band's empirical hazard gets full weight against the Weibull's once its effective sample size is
# this share of the fullest band's. Where machines age, this many lives are enough, since the
# Weibull may miss a sudden rise.
_TRUSTED_SHARE, _TRUSTED_LIVES = 0.25, 50
# A life table has bands at up to this many ages of each kind: even, of starts, and of stops.
_BANDS_OF_A_KIND = 12


@dataclass(frozen=True, eq=False)
class AgeCoverage:
    """How far in age the records reach, and the bands of their life table.

    Attributes:
        age: the oldest age that enough lives have reached.
        open_ended: much of the fleet would outlive that age, by an unknown time.
        oldest: (units) the lives that reached it.
    """

    age: float
    open_ended: bool
    oldest: Bools
    bands: AgeBands

    @classmethod
    def of(
        cls, entry: Floats, end: Floats, ending: Ints, worn_out: Bools, step: float
    ) -> "AgeCoverage":
        """From (units) ages at which records start and end.

        Args:
            worn_out: the lives that failed, or were about to.
            step: the time between two rows. A failure came half of it before its row, on average.
        """
        count = len(end)
        unseen = ending == LifeEnd.UNSEEN
        enough = int(min(max(_ENOUGH_LIVES, _ENOUGH_SHARE * count), max(1, _MOST_SHARE * count)))
        age = float(np.sort(end)[-enough])
        oldest = end >= age
        reaching = kaplan_meier(end, ~unseen & ~oldest, entry).at(age)
        passed_on = reaching - oldest.mean()
        open_ended = bool(unseen.any() and passed_on > _UNSEEN_SHARE)
        open_ended |= bool(unseen[oldest].mean() > 0.5)
        first, last = min(0.0, entry.min()), end.max()
        edges = [[first, last]]
        if unseen.any() or entry.max() > first:
            even = np.linspace(first, last, _BANDS_OF_A_KIND)
            edges += [[age], list(even), _edges_at(entry), _edges_at(end[unseen])]
        cuts = np.unique(np.concatenate(edges).round(9))
        quiet = np.floor(_QUIET_START * age / step) * step
        exact = end - worn_out * step / 2
        shape = _ageing(entry, exact, worn_out, quiet)
        bands = AgeBands(cuts, np.ones(len(cuts) - 1), *shape)
        return cls(age, open_ended, oldest, replace(bands, trust=_trust(bands, entry, end, ending)))

    @property
    def ageing(self) -> bool:
        """Whether the risk clearly grows with age."""
        return self.bands.shape > 1


def _trust(bands: AgeBands, entry: Floats, end: Floats, ending: Ints) -> Floats:
    """(bands) the weight of each band's empirical hazard: 1, or less where few are at risk."""
    everyone = np.zeros(len(end), np.int64)
    ends = bands.tally(end, ending, 1.0, everyone, 1)[:, 0]
    at_risk = ends[AT_RISK] - bands.tally(entry, LifeEnd.UNSEEN, 1.0, everyone, 1)[AT_RISK, 0]
    passing = 1 - ends[:3].sum(axis=0) / ends[AT_RISK].clip(1e-9)
    # The number of uncensored lives, watched from new, that would tell as much about the band.
    effective_size = at_risk / np.append(1, passing[:-1]).cumprod().clip(1e-9)
    needed = min(_TRUSTED_SHARE * at_risk.max(), _TRUSTED_LIVES if bands.shape > 1 else np.inf)
    return (effective_size / needed).clip(0, 1)


def _edges_at(ages: Floats) -> list[float]:
    """All the distinct ages if they are few, and else evenly spaced quantiles of them."""
    distinct = np.unique(ages)
    if len(distinct) <= _BANDS_OF_A_KIND:
        return list(distinct)
    return list(np.quantile(ages, np.linspace(0, 1, _BANDS_OF_A_KIND), method="nearest"))


def _ageing(entry: Floats, end: Floats, worn_out: Bools, quiet: float) -> tuple[float, float]:
    """A Weibull's shape and the standard error of its logarithm; 1 and 0 if no ageing shows.

    It has to show both over all ages and past the `quiet` ones. Else a quiet start would pass for
    it, and so would a recovery from early failures.
    """
    late = end > quiet
    whole = WeibullFit.of(entry, end, worn_out)
    lately = WeibullFit.of(entry[late].clip(quiet), end[late], worn_out[late])
    clear = whole.log_ratio >= _CLEAR_AGEING and lately.log_ratio >= _LATER_AGEING
    if not clear or min(whole.shape, lately.shape) < _LEAST_SHAPE:
        return 1.0, 0.0
    return min(lately.shape, _STEEPEST), lately.shape_error
