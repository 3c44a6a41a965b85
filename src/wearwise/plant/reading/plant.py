"""A simulated plant, kept as a real one is: readings, work orders and a list of machines."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearwise.datasets.simulator import SENSOR_NAMES, wear_out
from wearwise.fleet import Floats

_FIRST_DAY = pd.Timestamp("2024-01-01")
# The usual life of each type of pump, in days.
_LIFE = {"light": 130.0, "heavy": 190.0}
# The share of new pumps that fail early, from the day `shocks_from` on.
_SHOCKED_SHARE = 0.25
_CALENDAR_DAYS, _ALARM_VIBRATION, _DAYS_BETWEEN_ROUNDS = 115, 3.9, 7


def _by_calendar(rng: np.random.Generator, values: Floats) -> int:
    return round(_CALENDAR_DAYS * rng.uniform(0.96, 1.04))


def _on_condition(rng: np.random.Generator, values: Floats) -> int:
    """The age at which a weekly round first finds the vibration high, or else the full life."""
    rounds = np.arange(rng.integers(_DAYS_BETWEEN_ROUNDS), len(values), _DAYS_BETWEEN_ROUNDS)
    high = rounds[values[rounds, SENSOR_NAMES.index("vibration")] >= _ALARM_VIBRATION]
    return int(high[0]) + 1 if len(high) else len(values)


# Each gives the age at which the plant would replace a pump with these readings.
PRACTICES = {"calendar": _by_calendar, "condition": _on_condition}


@dataclass(frozen=True)
class Plant:
    """A plant's three tables, and the truth behind them.

    Attributes:
        lives: each one's `machine`, its age at its `first` and `last` reading, and if it `failed`.
    """

    readings: pd.DataFrame
    work_orders: pd.DataFrame
    machines: pd.DataFrame
    lives: pd.DataFrame


class _Component(NamedTuple):
    stream: int
    life: float


def simulate_plant(
    machines: int = 30,
    seed: int = 0,
    renewed: float = 0.2,
    days: int = 730,
    practice: str | None = None,
    component: _Component | None = None,
    shocks_from: int | None = None,
) -> Plant:
    """Pumps of two types that are read daily, and repaired under the same id.

    Args:
        renewed: the share of lives that a planned replacement ends, where there is no `practice`.
        days: a longer record begins with the shorter one.
        practice: one of `PRACTICES`, by which the plant replaces pumps before they fail.
        component: simulate this component of each pump, and not the pump as a whole.
        shocks_from: the day from which some new pumps fail early, in a way that no sensor shows.
    """
    readings, orders, listed, lives = [], [], [], []
    for number in range(1, machines + 1):
        rng = np.random.default_rng([seed, number])
        name = f"simulated-{number}"
        kind = list(_LIFE)[number % 2]
        # The day before a life's first; the record starts on day 0, in the middle of one.
        born = -int(rng.integers(1, 40))
        listed.append((name, kind, _FIRST_DAY + pd.Timedelta(days=born)))
        rng = np.random.default_rng([seed, number, component.stream]) if component else rng
        while born < days - 1:
            values = wear_out(rng, component.life if component else _LIFE[kind])
            failed = rng.random() >= renewed
            life = len(values) if failed else int(len(values) * rng.uniform(0.7, 0.95))
            if practice:
                life = min(len(values), PRACTICES[practice](rng, values))
                failed = life == len(values)
            shock = np.random.default_rng([seed, number, abs(born)]).random(2)
            if shocks_from is not None and born >= shocks_from and shock[0] < _SHOCKED_SHARE:
                life, failed = 10 + int(shock[1] * (life - 10) * 0.7), True
            day = np.arange(max(0, born + 1), min(days, born + life + 1))
            frame = pd.DataFrame(values[day - born - 1], columns=SENSOR_NAMES)
            frame.insert(0, "date", _FIRST_DAY + pd.to_timedelta(day, unit="D"))
            frame.insert(0, "machine", name)
            readings.append(frame)
            ended = born + life < days
            if ended:
                work = "corrective" if failed else "preventive"
                orders.append((name, frame["date"].iloc[-1], work))
            lives.append((name, day[0] - born, day[-1] - born, failed and ended))
            born += life
    log = pd.DataFrame(orders, columns=["machine", "date", "type"])
    log = log.sort_values("date", kind="stable")
    log.insert(0, "order", np.arange(1001, 1001 + len(log)))
    return Plant(
        pd.concat(readings, ignore_index=True),
        log.reset_index(drop=True),
        pd.DataFrame(listed, columns=["machine", "type", "installed"]),
        pd.DataFrame(lives, columns=["machine", "first", "last", "failed"]),
    )


# Each component's usual life in days, and the sensors in which its wear shows.
_COMPONENTS = {
    "bearing": (170.0, ("vibration", "bearing_temperature", "oil_particles")),
    "impeller": (240.0, ("flow", "efficiency", "current")),
    "seal": (110.0, ("discharge_pressure", "winding_temperature")),
}


def simulate_components(
    machines: int = 30,
    seed: int = 0,
    renewed: float = 0.2,
    days: int = 730,
    practice: str | None = None,
) -> Plant:
    """Like `simulate_plant`, for pumps whose three components wear and are replaced apart."""
    plants = {
        name: simulate_plant(machines, seed, renewed, days, practice, _Component(n + 1, life))
        for n, (name, (life, _)) in enumerate(_COMPONENTS.items())
    }
    first = next(iter(plants.values()))
    shown = {
        s: plants[name].readings[s] for name, (_, sensors) in _COMPONENTS.items() for s in sensors
    }
    orders = pd.concat(plant.work_orders.assign(component=name) for name, plant in plants.items())
    orders = orders.sort_values("date", kind="stable", ignore_index=True)
    return Plant(
        first.readings.assign(**shown),
        orders.assign(order=np.arange(1001, 1001 + len(orders))),
        first.machines.drop(columns="type"),
        pd.concat(plant.lives.assign(component=name) for name, plant in plants.items()),
    )
