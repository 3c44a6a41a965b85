"""Which readings raise each unit's risk, according to the model."""

import math

import numpy as np
import torch
from torch import Tensor

from wearwise.fleet import Bools, Fleet, Floats
from wearwise.models.inference import predict
from wearwise.plant.planning.outlook import Outlook
from wearwise.plant.planning.saved_model import SavedModel

_MOST_REASONS = 3
# A sensor is named if its weight is at least this, and at least this share of the largest.
_LEAST_WEIGHT, _LEAST_SHARE = 0.1, 0.25


def weigh_sensors(model: SavedModel, fleet: Fleet, outlook: Outlook) -> Floats:
    """(units, sensors) how much longer each unit would seem to last had a sensor read healthy.

    The measure is the log odds of life lost to life left, up to the cap. Unlike a chance of
    failing, it still moves where failure is certain.
    """
    spec = model.spec
    risk_model = outlook.risk_model
    if not spec.sensors:
        return np.zeros((len(fleet.units), 0))
    cap = spec.timescale.cap_bin
    left = (torch.arange(spec.timescale.bins) + 0.5).clamp_max(cap)

    def log_odds(pmf: Tensor) -> Floats:
        return ((pmf @ (cap - left) + 1e-6).log() - (pmf @ left).log()).numpy()

    healthy = np.array(spec.healthy or np.mean(spec.when_new, axis=0))
    features = model.encoder.features
    steadied = features.without_each_sensor(fleet, outlook.scaled, fleet.last_rows, healthy)
    without = [log_odds(risk_model.head.pmf(predict(risk_model, inputs)[0])) for inputs in steadied]
    return log_odds(outlook.pmf)[:, None] - np.stack(without, axis=1)


def weightiest_sensors(weights: Floats) -> list[list[int]]:
    """For each unit, the few sensors that weigh most, the weightiest first."""
    order = np.argsort(-weights, axis=1)[:, :_MOST_REASONS]
    top = np.take_along_axis(weights, order, axis=1)
    counts = (top >= np.maximum(_LEAST_WEIGHT, _LEAST_SHARE * top[:, :1])).sum(axis=1)
    return [row[:count] for row, count in zip(order.tolist(), counts.tolist(), strict=True)]


def reasons(
    model: SavedModel, fleet: Fleet, reason_sensors: list[list[int]], due: Bools
) -> list[str]:
    """Each unit's reason in words: how its `reason_sensors` have moved, or else its age."""
    scaler, timescale = model.encoder.scaler, model.spec.timescale
    readings = scaler.filled(fleet)
    rows = max(3, timescale.inspection * timescale.stride)
    before = fleet.early_means(readings, rows)
    now = _late_means(fleet, readings, rows)
    low, high = model.spec.healthy_range or [[0.0] * readings.shape[1]] * 2
    in_own_units = len(scaler.centres) == 1  # With several regimes, the readings are scaled.

    def moved(unit: int, sensor: int) -> str:
        name = scaler.sensor_names[sensor]
        old, new = before.item(unit, sensor), now.item(unit, sensor)
        if abs(new - old) <= (high[sensor] - low[sensor]) / 4:
            side = "high" if new > (low[sensor] + high[sensor]) / 2 else "low"
            return f"{name} {side} at {new:.4g}" if in_own_units else f"{name} {side}"
        digits = min(7, max(3, int(2 + math.log10(max(abs(old), abs(new)) / abs(new - old)))))
        figures = f" from {_rounded(old, digits)} to {_rounded(new, digits)}"
        return f"{name} {'up' if new > old else 'down'}{figures if in_own_units else ''}"

    return [
        "; ".join(moved(unit, sensor) for sensor in sensors)
        or ("age" if due[unit] else "no reading raises its risk")
        for unit, sensors in enumerate(reason_sensors)
    ]


def _late_means(fleet: Fleet, values: Floats, rows: int) -> Floats:
    """(units, sensors) the mean of each unit's last `rows` rows."""
    counts = np.minimum(fleet.lengths, rows)
    late = values[fleet.position >= (fleet.lengths - counts)[fleet.unit_of_row]]
    return np.add.reduceat(late, counts.cumsum() - counts) / counts[:, None]


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.10g}"
