"""Each due unit's readings and risk over its record, for the plan's page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Floats
from wearwise.plant.planning.schedule import Schedule

_SENSORS_SHOWN, _RISKS_SHOWN = 3, 60


@dataclass(frozen=True)
class SensorHistory:
    """One sensor's (rows) readings, its healthy range, and whether the unit's reason names it."""

    name: str
    values: Floats
    healthy: tuple[float, float] | None
    is_reason: bool


@dataclass(frozen=True)
class UnitHistory:
    """A unit's (rows) `ages` and `sensors`, and its `risks` at some of those rows."""

    ages: Floats
    sensors: list[SensorHistory]
    risk_ages: Floats
    risks: Floats


@dataclass(frozen=True)
class UnitHistories:
    """What the plan's page draws for its most urgent units.

    Attributes:
        units: by their place in the fleet.
        limit: the risk at which the plan replaces, if it goes by the risk that is drawn.
        scaled: readings are scaled within their operating regime.
    """

    units: Mapping[int, UnitHistory]
    limit: float | None
    scaled: bool


def gather_histories(schedule: Schedule, places: Sequence[int]) -> UnitHistories:
    """The histories of the units at these `places` in the fleet, in that order."""
    outlook, scaler = schedule.outlook, schedule.model.encoder.scaler
    rule = outlook.rule
    # The IEO model's limit applies to its own risks, not to the stated ones, so it is not drawn.
    by_limit = outlook.policy.acts_on_risk and rule.source == rule.risks and not rule.groups
    units = _histories(schedule, sorted(places)) if places else {}
    limit = rule.limit if by_limit and rule.limit and rule.limit <= 1 else None
    return UnitHistories({place: units[place] for place in places}, limit, len(scaler.centres) > 1)


def _histories(schedule: Schedule, places: list[int]) -> dict[int, UnitHistory]:
    spec, scaler = schedule.model.spec, schedule.model.encoder.scaler
    fleet = schedule.readings.fleet.select(places)
    picks = [
        np.linspace(start, last, min(last - start + 1, _RISKS_SHOWN)).round().astype(np.int64)
        for start, last in zip(fleet.starts, fleet.last_rows, strict=True)
    ]
    rows = np.concatenate(picks)
    stated = schedule.outlook.risks_at(schedule.model.encoder.inputs(fleet, rows))
    ends = np.cumsum([len(each) for each in picks])
    risks = np.split(stated.nan_to_num(1).clamp(0, 1).numpy(), ends[:-1])
    readings = scaler.filled(fleet)
    names = scaler.sensor_names
    healthy = dict(enumerate(zip(*spec.healthy_range, strict=True)))
    # If a unit's reason names too few sensors, chart those that other units' reasons name most.
    often = Counter(sensor for sensors in schedule.reason_sensors for sensor in sensors)
    usual = sorted(range(len(names)), key=lambda sensor: -often[sensor])

    histories = {}
    for unit, place in enumerate(places):
        own = slice(fleet.starts[unit], fleet.last_rows[unit] + 1)
        named = schedule.reason_sensors[place]
        shown = list(dict.fromkeys([*named, *usual]))[:_SENSORS_SHOWN]
        sensors = [
            SensorHistory(names[s], readings[own, s], healthy.get(s), s in named) for s in shown
        ]
        risk_ages = fleet.cycles[picks[unit]]
        histories[place] = UnitHistory(fleet.cycles[own], sensors, risk_ages, risks[unit])
    return histories
