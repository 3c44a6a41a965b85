"""The share of cost that one way of maintaining saves over another, and how sure that is."""

from collections.abc import Sequence

import numpy as np

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.life_table import SERVED

_DRAWS = 1000
# A large fleet's machines are weighted in this many groups, which is as good and much quicker.
_MOST_GROUPS = 200
# Lives that age need not follow a Weibull. So the power of age by which its hazard grows has this
# further error, in its logarithm. Without it, young fleets of lognormal or gamma lives were
# promised more than their true saving one time in five.
_GROWTH_ERROR = 0.5
_SHAPES = (0.5, 40)  # The least and greatest that are drawn.


class Bootstrap:
    """A Bayesian bootstrap over (units) machines, with the same weights for every ledger.

    If `units` is given, only those count.
    """

    def __init__(self, machine: Ints, units: Bools | None = None, draws: int = _DRAWS) -> None:
        rng = np.random.default_rng(0)
        machines = int(machine.max()) + 1
        self._groups = min(machines, _MOST_GROUPS)
        self._group = (rng.permutation(machines) % self._groups)[machine]
        if units is not None:
            self._group[~units] = self._groups
        # The first draw is the fleet as it is.
        self._weights = rng.standard_exponential((draws + 1, self._groups))
        self._unseen = rng.standard_exponential((2, draws + 1))
        self._shape_errors = rng.normal(size=(2, draws + 1))
        self._weights[0], self._unseen[:, 0], self._shape_errors[:, 0] = 1, 0, 0
        self._drawn: dict[Ledger, tuple[Floats, Floats]] = {}

    def _rates(self, ledger: Ledger, side: int) -> Floats:
        """(draws + 1) a ledger's long-run cost under each draw of the weights.

        Reweighting cannot produce a failure that never happened, so each draw also adds about one
        failure at random. The two sides of a comparison draw theirs independently.
        """
        if ledger not in self._drawn:
            self._drawn[ledger] = self._draw(ledger)
        rates, served = self._drawn[ledger]
        one_failure = (ledger.costs.corrective - ledger.costs.preventive) / served.clip(1e-9)
        return rates + self._unseen[side] * one_failure

    def _draw(self, ledger: Ledger) -> tuple[Floats, Floats]:
        """(draws + 1) the long-run cost, and the time on record."""
        if ledger.strata:
            rates, served = np.stack([self._draw(each) for each in ledger.groups.values()], axis=1)
            shares = np.array([stratum.share for stratum in ledger.strata.values()])
            return shares @ rates, served.sum(axis=0)
        bands = ledger.bands
        tables = self._weights @ ledger.table(self._group, self._groups + 1)[:, :-1]
        of_fit, of_family = np.exp(self._shape_errors * [[bands.shape_error], [_GROWTH_ERROR]])
        shapes = 1 + (bands.shape * of_fit - 1) * of_family
        life = bands.expected(tables, ledger.age_limit, shapes.clip(*_SHAPES))
        return life.rate(ledger.costs), tables[SERVED].sum(axis=-1)

    def interval(self, ledger: Ledger) -> tuple[float, float]:
        """The 95% interval of a ledger's long-run cost."""
        low, high = np.quantile(self._rates(ledger, 0)[1:], [0.025, 0.975])
        return min(float(low), ledger.rate()), float(high)

    def savings(self, ledgers: Sequence[Ledger], base: Ledger, level: float = 0.95) -> Floats:
        """(ledgers, 3) each one's saving against `base`, with the ends of its interval."""
        rival = self._rates(base, 0)
        found = np.zeros((len(ledgers), 3))
        if not rival[0] > 0:
            return found + np.nan
        for row, ledger in zip(found, ledgers, strict=True):
            if ledger is not base:
                saved = 1 - self._rates(ledger, 1) / rival.clip(1e-300)
                low, high = np.quantile(saved[1:], [(1 - level) / 2, (1 + level) / 2])
                row[:] = saved[0], min(low, saved[0]), max(high, saved[0])
        return found
