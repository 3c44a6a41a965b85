"""`wearwise.review`: whether a run's plans were right, and whether its model still holds."""

from collections.abc import Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearwise.components import Components
from wearwise.errors import WearwiseError
from wearwise.plant.planning.readings import read_for
from wearwise.plant.planning.retraining_command import retraining_command
from wearwise.plant.planning.retraining_reasons import BacktestPromise, reasons_to_retrain
from wearwise.plant.planning.saved_model import SavedModel, load_models
from wearwise.plant.planning.track_record import TrackRecord
from wearwise.plant.planning.unseen import UnseenRecords, When
from wearwise.plant.reading.plant_file import as_source
from wearwise.plant.reading.reader import FleetTable
from wearwise.storage.run import RunFolder

# Until this many lives have ended, finding no reason to retrain means "too early to tell".
_FEWEST_ENDS = 10
# Drift is also measured on this last share of the new rows, or a recent one would be missed.
_LATELY = 0.25
# A sensor whose share of the model's evidence is below the first of these matters only if it drifts
# by more than the second, in units of the spread between lives.
_LEAST_SHARE, _LARGE_DRIFT = 0.02, 2.5
_COUNTS = ("stated", "seen", "warned", "missed", "replaced", "unasked", "overdue")


def review(
    run: str | PathLike[str],
    readings: pd.DataFrame | str | PathLike[str] | None = None,
    *,
    since: When | None = None,
    data: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Replay a run's plans over what it never saw: later rows of known machines, and new machines.

    Args:
        run: the folder of a `wearwise train` job.
        readings: the newer records, as a DataFrame, a file or a plant file. They may include the
            old ones, and should hold each running life from its start.
        since: leave out what came before this date, or this number in the time column.
        data: how to read the table, by the keys of `data=table`, such as `{"events": log}`.

    Returns:
        What `review.json` holds. `retrain` says whether to train again, and `reasons` why.

    Raises:
        WearwiseError: if the model or the readings cannot be used.

    Example:
        With the run and the later export of the tutorial:

        >>> import wearwise
        >>> found = wearwise.review("run", "later/plant.yaml")  # doctest: +SKIP
        >>> found["verdict"], found["warned"], found["missed"]  # doctest: +SKIP
        ('keep', 9, 0)
    """
    folder = Path(run).expanduser()
    source = as_source(readings)
    models = Components(load_models(folder))
    if not models.first.problem().is_standard:
        raise WearwiseError(
            f"A review replays replacements in slots, and {folder} was trained for the problem "
            f"{models.first.spec.problem['name']}. Score newer data with init_from instead."
        )
    findings = RunFolder(folder).findings()
    tables = read_for(models, source, data or {}, current_only=False)
    parts = {n: _review(models[n], tables[n], findings.get(n, {}), since) for n in models}
    found = next(iter(parts.values()))
    if models.named:
        found = {key: sum(part[key] for part in parts.values()) for key in _COUNTS} | {
            "reasons": [f"{n}: {why}" for n, part in parts.items() for why in part["reasons"]],
            "anything_new": any(part["anything_new"] for part in parts.values()),
            "components": parts,
        }
    ended = found["seen"] + found["replaced"]
    verdict = "retrain" if found["reasons"] else "keep" if ended >= _FEWEST_ENDS else "too_early"
    if any(table.changes for table in tables.values()):
        verdict = "log_incomplete"
        for part in (found, *parts.values()):
            part["reasons"] = []
    log_alone = models.first.spec.table.shape == "log"
    components = list(models) if models.named else []
    command = None
    if found["reasons"]:
        command = retraining_command(folder, source, data or {}, components, log_alone)
    simulated = any(m.spec.simulated or tables[n].fleet.simulated for n, m in models.items())
    head = {"retrain": bool(found["reasons"]), "verdict": verdict, "command": command}
    return {"format": 1, "wearwise": version("wearwise"), "simulated": simulated, **head, **found}


def _review(
    model: SavedModel, table: FleetTable, findings: Mapping[str, Any], since: When | None
) -> dict[str, Any]:
    """The review of one fleet or component, as `review.json` holds it."""
    spec = model.spec
    fleet = table.fleet
    unseen = UnseenRecords.of(fleet, spec, since)
    record = TrackRecord.of(model, unseen, table.source)
    promise = BacktestPromise(**findings["promise"]) if "promise" in findings else None
    early = (fleet.lives - record.booked)[record.warned]
    warning_time = None
    if len(early):
        least, median, most = np.quantile(early, [0, 0.5, 1]).tolist()
        warning_time = {"least": least, "median": median, "most": most}
    running = unseen.lives & ~record.failed & ~record.replaced
    costs = dict.fromkeys(("followed", "followed_low", "followed_high", "as_practised"))
    if record.failed.sum() + record.replaced.sum() >= _FEWEST_ENDS:
        costs |= record.costs(model)
    found: dict[str, Any] = {
        "anything_new": bool(unseen.lives.any()),
        "stated": round(float(record.risks.sum()), 4),
        "seen": int(record.failed.sum()),
        "warned": int(record.warned.sum()),
        "missed": int((record.failed & ~record.warned).sum()),
        "warning_time": warning_time,
        "replaced": int(record.replaced.sum()),
        "unasked": int(record.unasked.sum()),
        "overdue": int((running & (record.booked < fleet.lives)).sum()),
        "cost": {"promised": promise.cost if promise else None, **costs},
        "drifted": [] if table.changes else _drifted(model, unseen, record, findings),
        "warnings": [*table.changes, *table.warnings],
        "left_out": list(table.left_out),
        "inspection": spec.timescale.interval,
        "layout": spec.table.as_json(),
        "lives": record.lives(),
    }
    if spec.sensors and not spec.profile:
        found["warnings"].append("drift was not checked, since the run is from an earlier release.")
    if spec.table.shape == "lives" and not spec.table.unit:
        found["warnings"].append("without ids, a life is taken to be the one that had its row.")
    reasons = list(reasons_to_retrain(record, spec, promise, found)) if unseen.lives.any() else []
    return found | {"reasons": reasons}


def _drifted(
    model: SavedModel, unseen: UnseenRecords, record: TrackRecord, findings: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """A record for each sensor that has drifted. It `matters` if the plans depend on it."""
    profile = model.spec.profile
    if not profile or not unseen.rows.any():
        return []
    fleet = unseen.fleet
    scaler = model.encoder.scaler
    rule = record.rule
    scaled = scaler.transform(fleet)
    periods = [unseen.rows]
    if fleet.first_time is not None:
        lately = unseen.times >= np.quantile(unseen.times[unseen.rows], 1 - _LATELY)
        periods.append(unseen.rows & lately)
    shifts = np.stack([profile.shifts(fleet, scaled, rows) for rows in periods])
    shares = {sensor["name"]: sensor["share"] for sensor in findings.get("sensors", ())}
    found = []
    for name, each in zip(scaler.sensor_names, shifts.T, strict=True):
        if shift := float(each[np.abs(each).argmax()]):
            used = shares.get(name, 1) >= _LEAST_SHARE or abs(shift) > _LARGE_DRIFT
            watched = rule.signal is not None and rule.signal.sensor == name
            matters = watched or (used and rule.risks != "age")
            drift = {"sensor": name, "direction": "higher" if shift > 0 else "lower"}
            found.append(drift | {"spreads": round(abs(shift), 2), "matters": matters})
    return found
