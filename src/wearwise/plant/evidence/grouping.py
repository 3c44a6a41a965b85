"""Which components to replace as well when a machine stops anyway, and what that saves.

Records cannot replay such a policy, since an early replacement starts a life that never ran. So
machines are simulated: each component's lives are drawn from its held-out ones, independently.
Time moves in inspections. A component calls a stop where its own rule ends its life, and joins
another's stop if its expected life is then under its joining limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.life_table import LifeEnd

_MACHINES, _STOPS, _DRAWS = 400, 40, 100
_LIMITS_TRIED, _ROUNDS, _MOST_LIVES = 14, 2, 2000
# Grouping has to save this share, or the components are planned apart.
_LEAST_SAVING = 0.005


@dataclass(frozen=True, eq=False)
class LifePool:
    """One component's lives under its own rule. Every array has an entry for each life.

    Attributes:
        weight: how often it is drawn.
        length: in inspections.
        price: of its end, without the setup.
        planned: whether its end is a stop that the plan knows of, so that others can join it.
        left: (lives, inspections) its expected life at each; inf where it cannot join.
        machine: whose life it was; -1 for one that stands in for ages beyond the records.
    """

    weight: Floats
    length: Ints
    price: Floats
    planned: Bools
    left: Floats
    machine: Ints
    preventive: float

    @classmethod
    def of(cls, ledger: Ledger, inspections: Inspections, left: Floats, setup: float) -> "LifePool":
        """The lives of a `ledger`, whose costs include the `setup`.

        `left` is (inspections) the expected remaining life.
        """
        interval = inspections.interval
        bands = ledger.bands
        life = ledger.expected()
        ended = ledger.counted & (ledger.ending != LifeEnd.UNSEEN)
        table = ledger.table(np.zeros(len(ended), np.int64), 1)[:, 0]
        weight = bands.weights(table, ledger.age_limit)[bands.band_of(ledger.end)] * ended
        failed = ledger.ending == LifeEnd.FAILED
        lives = np.flatnonzero(ended)
        lives = np.random.default_rng(0).permutation(lives)[:_MOST_LIVES]
        scale = weight.sum() / max(weight[lives].sum(), 1e-300)

        # Two more lives make up the failures and replacements that lie beyond the records.
        beyond = np.array([life.failed - weight @ failed, 1 - life.failed - weight @ ~failed])
        beyond = beyond.clip(1e-12)
        their_age = (life.length - weight @ ledger.end) / beyond.sum()
        their_age = np.clip(their_age, interval, min(ledger.age_limit, 1e6 * interval))
        length = np.rint(np.append(ledger.end[lives], [their_age] * 2) / interval).clip(1)
        preventive = ledger.costs.preventive - setup
        corrective = ledger.costs.corrective - setup
        fails = np.append(failed[lives], [True, False])

        place = np.full(len(ended), -1)
        place[lives] = np.arange(len(lives))
        table = np.full((len(length), int(length[:-2].max(initial=0)) + 2), np.inf)
        rows = ended[inspections.unit] & (place[inspections.unit] >= 0)
        rows &= inspections.ages <= ledger.end[inspections.unit]
        when = np.rint(inspections.ages[rows] / interval).astype(np.int64)
        table[place[inspections.unit[rows]], when.clip(0, table.shape[1] - 2)] = left[rows]
        by_plant = inspections.fleet.was_replaced & ~ledger.replaced & ~failed
        by_plant &= ledger.end < ledger.age_limit
        return cls(
            weight=np.append(weight[lives] * scale, beyond),
            length=length.astype(np.int64),
            price=np.where(fails, corrective, preventive),
            planned=np.append(~by_plant[lives], [True, True]),
            left=table,
            machine=np.append(inspections.fleet.machine_of_unit[lives], [-1, -1]),
            preventive=preventive,
        )

    def draw(self, uniforms: Floats, machines: Floats | None = None) -> Ints:
        """The life for each number from 0 to 1, where `machines` have these extra weights."""
        weight = self.weight
        if machines is not None:
            weight = weight * np.where(self.machine < 0, 1, machines[self.machine])
        return np.searchsorted(weight.cumsum() / weight.sum(), uniforms).clip(max=len(weight) - 1)


@dataclass(frozen=True)
class Grouping:
    """When components should join a stop, and what that saves on simulated machines.

    Attributes:
        limits: for each component, the expected life under which it joins a stop; 0 for never.
        saving, low, high: the share saved over separate plans, with its 95% interval.
        apart, grouped: the cost of one machine for each unit of time.
        fewer_stops: the share by which stops become fewer.
    """

    limits: list[float]
    saving: float
    low: float
    high: float
    apart: float
    grouped: float
    fewer_stops: float


def find_grouping(pools: Sequence[LifePool], setup: float, interval: float) -> Grouping:
    rng = np.random.default_rng(0)
    count = len(pools)
    uniforms = rng.random((count, _MACHINES, _STOPS + 1))
    lives = np.stack([pool.draw(own) for pool, own in zip(pools, uniforms, strict=True)])[:, None]
    longest = [pool.left[np.isfinite(pool.left)].max(initial=0) for pool in pools]

    def cheapest(tried: Floats) -> Floats:
        """The best of (candidates, components) limits, by costs smoothed over neighbours."""
        rates = _simulate(pools, lives, tried, setup)[0]
        return tried[np.convolve(np.pad(rates, 1, mode="edge"), [1, 4, 1], "valid").argmin()]

    # One limit for all comes first, since a component gains little unless the others join too.
    best = cheapest(np.minimum(np.linspace(0, max(longest), _LIMITS_TRIED)[:, None], longest))
    for part in list(range(count)) * _ROUNDS:
        tried = np.tile(best, (_LIMITS_TRIED, 1))
        tried[:, part] = np.linspace(0, longest[part], _LIMITS_TRIED)
        best = cheapest(tried)

    # The saving is measured on fresh draws, not on those that tuned the limits.
    uniforms = rng.random(uniforms.shape)
    machines = max(pool.machine.max() for pool in pools) + 1
    lives = np.stack([pool.draw(own) for pool, own in zip(pools, uniforms, strict=True)])[:, None]
    (apart, grouped), stops = _simulate(pools, lives, np.stack([0 * best, best]), setup)
    if not grouped < (1 - _LEAST_SAVING) * apart:
        return Grouping([0.0] * count, 0.0, 0.0, 0.0, apart / interval, apart / interval, 0.0)
    weights = rng.standard_exponential((_DRAWS, machines))
    few = uniforms[:, : _MACHINES // 4]
    redrawn = np.array(
        [[pool.draw(own, w) for w in weights] for pool, own in zip(pools, few, strict=True)]
    )
    each = [_simulate(pools, redrawn, limits[None], setup)[0] for limits in (0 * best, best)]
    saving = 1 - grouped / apart
    low, high = np.quantile(1 - each[1] / each[0], [0.025, 0.975])
    figures = [saving, min(low, saving), max(high, saving), apart / interval, grouped / interval]
    return Grouping(best.tolist(), *map(float, [*figures, 1 - stops[1] / stops[0]]))


def _simulate(pools: Sequence[LifePool], lives: Ints, limits: Floats, setup: float) -> Floats:
    """(2, runs) the cost and the stops for each inspection that a machine runs.

    Args:
        lives: (components, runs or 1, machines, turns) those that each machine gets, in turn.
        limits: (runs or 1, components).
    """
    size = (max(lives.shape[1], len(limits)), lives.shape[2])
    lives = np.broadcast_to(lives, (len(pools), *size, lives.shape[-1]))
    turn, age = np.zeros((2, len(pools), *size), dtype=np.int64)
    spent = np.zeros(size)
    time = np.zeros(size)
    parts = list(enumerate(pools))
    for _ in range(_STOPS):
        life = np.take_along_axis(lives, turn[..., None], -1)[..., 0]
        wait = np.stack([pool.length[life[n]] for n, pool in parts]) - age
        passed = wait.min(axis=0)
        age = age + passed
        time = time + passed
        ends = wait == passed
        known = np.any([ends[n] & pool.planned[life[n]] for n, pool in parts], axis=0)
        for n, pool in parts:
            left = pool.left[life[n], age[n].clip(max=pool.left.shape[1] - 1)]
            joins = known & ~ends[n] & (left < limits[:, n, None])
            spent += ends[n] * pool.price[life[n]] + joins * pool.preventive
            turn[n] += ends[n] | joins
            age[n] *= ~(ends[n] | joins)
    # The lives that are still running are charged their share.
    life = np.take_along_axis(lives, turn[..., None], -1)[..., 0]
    spent += sum(age[n] / pool.length[life[n]] * pool.price[life[n]] for n, pool in parts)
    stops = _STOPS / time.mean(axis=1)
    return np.stack([spent.mean(axis=1) / time.mean(axis=1) + setup * stops, stops])
