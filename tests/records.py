"""Lives on record and made-up scores for them, to test the evidence without a network."""

from dataclasses import dataclass, replace

import numpy as np

from wearwise.costs import Costs
from wearwise.data.folds import mixed_folds
from wearwise.fleet import Fleet
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Terms
from wearwise.plant.evidence.scores import Scores
from wearwise.plant.evidence.selection import Selection
from wearwise.timescale import Timescale

COSTS = Costs(100, 500)


def fleet_of(ends, failed=True, entry=0, replaced=False, ageless=False):
    """Records from the ages `entry` to the ages `ends`, with a row for each cycle and no sensor."""
    ends = np.array(ends)
    entry, failed, replaced, ageless = (
        np.broadcast_to(part, ends.shape) for part in (entry, failed, replaced, ageless)
    )
    names, nothing = np.arange(len(ends)).astype(str), np.empty(((ends - entry).sum(), 0))
    lives = (ends - entry, entry + 1.0, failed.astype(bool), np.zeros(len(ends)))
    fleet = Fleet(tuple(names.tolist()), *lives, (), nothing, (), nothing)
    marked = {"replaced": replaced, "ageless": ageless}
    return replace(
        fleet, **{k: frozenset(names[v.astype(bool)].tolist()) for k, v in marked.items()}
    )


def with_sensors(fleet, **sensors):
    readings = np.stack(list(sensors.values()), axis=1).astype(np.float32)
    return replace(fleet, sensor_names=tuple(sensors), readings=readings)


def maintained(lives, habit, seed=0):
    """Whole `lives`, cut where the plant replaces them. `wear` rises towards the true end."""
    rng, habit = np.random.default_rng(seed), np.broadcast_to(habit, lives.shape)
    fleet = fleet_of(np.minimum(lives, habit).astype(int), lives <= habit, replaced=lives > habit)
    left = lives[fleet.unit_of_row] - fleet.cycles
    wear = 3 * np.exp(-left / 20) + rng.normal(0, 0.05, len(left))
    return with_sensors(fleet, noise=rng.normal(size=len(left)), wear=wear)


def replay_of(fleet, costs=COSTS, **terms):
    """Inspected every 5 cycles."""
    inspections = Inspections.of(
        fleet, Timescale.derive(), mixed_folds(fleet), cross_validated=True
    )
    return Replay.of(inspections, costs, Terms(**terms))


def left_at(inspections, lives=None):
    return (inspections.fleet.lives if lives is None else lives)[
        inspections.unit
    ] - inspections.ages


def risks(inspections, noise=0.1, lives=None, seed=0):
    """Risks from the true life left, blurred by this share of noise."""
    left = left_at(inspections, lives)
    risk = np.exp(-left * np.random.default_rng(seed).lognormal(0, noise, len(left)) / 4)
    return Scores(inspections, risk[:, None], stated=risk.clip(max=0.999))


@dataclass
class Given:
    """Scores by the name of their model, as `Predictions`."""

    by_model: dict
    fixed_limit: float | None = None
    gain: np.ndarray | None = None
    name = "model"

    @property
    def models(self):
        return tuple(self.by_model)

    @property
    def inspections(self):
        return self.by_model["eto"].inspections

    def scores(self, model):
        return self.by_model[model]

    def sensor_gain(self):
        return self.gain


def selection_of(replay, limit=None, gain=None, **scores):
    return Selection(Given(scores, limit, gain), Baselines(replay))


def backtest_of(selection):
    """`backtest.csv` by framework."""
    backtest = Backtest(selection.replay, selection.baselines)
    backtest.add_planned(selection.choose, selection.predictions)
    backtest.add_baselines()
    return backtest.table().set_index("framework")
