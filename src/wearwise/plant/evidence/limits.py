"""The long-run cost of a score, or of an age, at every limit at once; and the limit to use."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, ndtr

from wearwise.costs import Costs
from wearwise.data.folds import FOLDS, Folds
from wearwise.fleet import Floats
from wearwise.plant.evidence.life_table import EXTRA, AgeBands, Expected, LifeEnd
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.scores import Scores

# Limits on a risk lie evenly in log hazard.
_SPACING = 0.05
RISKS = -np.expm1(-np.exp(np.arange(-16, 2.5, _SPACING))).astype(np.float32)
# The cheapest limit on record always lies just short of some failure. Gaussian smoothing of the
# costs finds one with room to spare.
RISK_BLUR = 0.3 / _SPACING
# A limit at which no unit happened to fail is not thereby safe. So a limit's failures are a blend
# of those on record and those that the model expected on the way, which have this weight. Where
# many limits cost the same on record, this takes their safe side.
_PREDICTED_RISK_WEIGHT = 0.2
# Limits on any other score lie at these of its quantiles, closer together in the upper tail.
_QUANTILES = expit(np.linspace(-3, 10, 200))
_MOST_AGES, _FEWEST_AGES, _AGES_TIMES_LIVES = 200, 40, 200_000
# The costs of fixed ages are blurred over this share of the spread of the ages at failure.
_AGE_BLUR = 0.4


class BestLimit(NamedTuple):
    limit: float
    rate: float


@dataclass(frozen=True, eq=False)
class CostCurve:
    """Life tables for each fold and each limit. The last limit is the most lenient.

    Attributes:
        tables: (6, folds, limits, bands). `EXTRA` counts failures beyond those that happened.
        age_limits: (limits) the age that no life passes under each.
        blur: the standard deviation of the Gaussian that smooths the costs, in limits.
        spread: failures are spread over neighbouring limits, for a score with no scale of its own.
    """

    limits: Floats
    tables: Floats
    age_limits: Floats
    bands: AgeBands
    blur: float = 0.0
    spread: bool = False
    _expected: dict[Folds, Expected] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        scores: Scores,
        replay: Replay,
        age_limit: float = np.inf,
        quantiles: Floats = _QUANTILES,
    ) -> "CostCurve":
        """The curve over limits that suit the scores. The last is infinite, and never acts."""
        if scores.stated is not None:
            return cls.at_limits(scores, replay, RISKS, age_limit, RISK_BLUR)
        values = np.sort(scores.values[:, 0])
        if not len(values):
            return cls.at_limits(scores, replay, values, age_limit)
        levels = values[(quantiles * len(values)).astype(int)]
        # Just above a value that most rows share, such as a counter's zero.
        above = values[np.searchsorted(values, levels, side="right").clip(max=len(values) - 1)]
        common = np.searchsorted(values, above) - np.searchsorted(values, levels) > 1
        limits = np.unique([*levels, *above[common]])
        return replace(cls.at_limits(scores, replay, limits, age_limit), spread=True)

    @classmethod
    def at_limits(
        cls,
        scores: Scores,
        replay: Replay,
        limits: Floats,
        age_limit: float = np.inf,
        blur: float = 0.0,
    ) -> "CostCurve":
        """The curve over these limits, in one pass over the inspections.

        An inspection whose score is its life's highest so far ends that life under every limit
        between the previous highest and its own.
        """
        inspections = scores.inspections
        size = len(limits) + 1
        base = replay.ledger(np.inf, min(age_limit, replay.age_limit))
        folds = inspections.folds
        rows = (inspections.ages <= base.end[inspections.unit]) & base.counted[inspections.unit]
        unit, ages = inspections.unit[rows], inspections.ages[rows]
        reached = np.searchsorted(limits, scores.values[rows].max(axis=1), side="right")
        peak = np.maximum.accumulate(reached + unit * size) - unit * size
        before = np.where(np.diff(unit, prepend=-1) == 0, np.roll(peak, 1), 0)
        highest = np.zeros(len(folds), dtype=np.int64)
        rises = peak > before
        np.maximum.at(highest, unit[rises], peak[rises])

        # Each entry counts from one limit on; a negative one ends what an earlier one began.
        counted = base.counted.astype(float)
        replaced = np.full(rises.sum(), LifeEnd.REPLACED)
        ones = np.ones(rises.sum())
        risen = folds[unit[rises]] * size
        entries = (
            (base.entry, np.full(len(folds), LifeEnd.UNSEEN), -counted, folds * size),
            (ages[rises], replaced, ones, risen + before[rises]),
            (ages[rises], replaced, -ones, risen + peak[rises]),
            (base.end, base.ending, counted, folds * size + highest),
        )
        at, ending, weight, group = map(np.concatenate, zip(*entries, strict=True))
        steps = base.bands.tally(at, ending, weight, group, FOLDS * size)
        if scores.stated is not None:
            stated = scores.stated[rows] * (ages < base.end[unit])
            risked = base.bands.sums(ages, stated, folds[unit] * size + peak, FOLDS * size)
            steps[EXTRA] = _PREDICTED_RISK_WEIGHT * (risked - steps[LifeEnd.FAILED])
        tables = steps.reshape(6, FOLDS, size, -1).cumsum(axis=2)
        age_limits = np.full(size, base.age_limit)
        return cls(np.append(limits, np.inf), tables, age_limits, base.bands, blur)

    @classmethod
    def by_age(cls, replay: Replay) -> "CostCurve":
        """The curve over fixed ages of replacement, which may fall on any row."""
        base = replay.ledger(np.inf, replay.age_limit)
        fleet = replay.inspections.fleet
        bands = base.bands
        count = len(fleet.units)
        youngest, coverage = replay.inspections.interval, replay.coverage
        oldest = min(replay.age_limit, coverage.age if coverage.open_ended else bands.edges[-1])
        tried = int(np.clip(_AGES_TIMES_LIVES // count, _FEWEST_AGES, _MOST_AGES))
        steps = np.linspace(youngest, max(youngest, oldest), tried) / fleet.step
        limits = (np.unique(steps.round()) * fleet.step).round(9)
        limits = np.append(limits[limits < oldest], replay.age_limit)

        each = limits[:, None]
        early = (each < base.end - 1e-9) | ((each < base.end + 1e-9) & ~base.failed)
        ending = np.where(early, LifeEnd.FOR_AGE, base.ending).ravel()
        weight = (base.counted & (base.entry < each)).ravel().astype(float)
        group = (replay.inspections.folds * len(limits) + np.arange(len(limits))[:, None]).ravel()
        groups = FOLDS * len(limits)
        entries = np.tile(base.entry, len(limits))
        tables = bands.tally(np.minimum(each, base.end).ravel(), ending, weight, group, groups)
        tables -= bands.tally(entries, LifeEnd.UNSEEN, weight, group, groups)
        failures = fleet.lives[base.counted & (replay.endings == LifeEnd.FAILED)]
        blur = 0.0
        if len(failures) > 1 and len(limits) > 2:
            blur = _AGE_BLUR * (failures.std() / np.diff(limits[:-1]).mean())
        return cls(limits, tables.reshape(6, FOLDS, len(limits), -1), limits, bands, blur)

    def table(self, folds: Folds) -> Floats:
        """(6, limits, bands) the life table of these folds together."""
        return self.tables[:, list(folds)].sum(axis=1)

    def rates(self, costs: Costs, folds: Folds) -> Floats:
        """(limits) the cost of each unit of time."""
        if folds not in self._expected:
            table = self.table(folds)
            life = self.bands.expected(table, self.age_limits)
            if self.spread:
                more = _spread_failures(table[LifeEnd.FAILED].sum(axis=-1)) * life.failed[-1]
                life = life._replace(failed=life.failed + more, replaced=life.replaced - more)
            self._expected[folds] = life
        life = self._expected[folds]
        totals = np.stack([life.cost(costs) + costs.corrective * life.extra, life.length])
        if self.blur:
            totals[:, :-1] = gaussian_filter1d(totals[:, :-1], self.blur, axis=1, mode="nearest")
        return totals[0] / np.maximum(totals[1], 1e-9)

    def cheapest(self, costs: Costs, folds: Folds) -> int:
        """The index of the cheapest limit. The most lenient one wins a tie."""
        rates = self.rates(costs, folds)
        if rates[-1] <= rates.min() * (1 + 1e-9):
            return len(rates) - 1
        return int(rates.argmin())

    def best(self, costs: Costs, folds: Folds) -> BestLimit:
        """The limit to use by these folds, and its cost for each unit of time."""
        index = self.cheapest(costs, folds)
        return BestLimit(float(self.limits[index]), float(self.rates(costs, folds)[index]))


def _spread_failures(missed: Floats) -> Floats:
    """(limits) the share of all failures to add at each limit, given how many it `missed`.

    The next failure will not come at just the score that one on record did. So each is spread over
    the limits nearby, and the more widely the farther it lies from the others (a kernel estimate
    with a nearest-neighbour width). Few failures, or scattered ones, then ask for a wide margin.
    """
    counts = np.diff(missed.round(), prepend=0).clip(0).astype(np.int64)
    places = np.repeat(np.arange(len(counts)), counts)
    more = np.zeros(len(counts))
    if len(places) > 1:
        at = np.flatnonzero(counts)
        neighbours = min(int(len(places) ** 0.5), len(places) - 1)
        first = np.minimum(np.searchsorted(places, at), len(places) - 1 - neighbours)
        width = places[first + neighbours] - places[first] + 0.25
        gap = np.arange(len(counts) - 1)[:, None] - (at - 0.5)
        more[:-1] = (ndtr(gap / width) - (gap > 0)) @ counts[at] / len(places)
    return more
