"""Any reader of the rul-datasets library as a Fleet: each run is a unit, and each window a row."""

from typing import Any

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Floats, Snapshots
from wearwise.notes import Note

_SPLITS = ("dev", "val", "test")
_WINDOWS_AT_ONCE = 16


def read_runs(reader: Any) -> Fleet:
    """The runs of all three splits, with ids such as `dev-1`.

    The windows are the fleet's snapshots. Their means and standard deviations are its readings.
    """
    simulated = type(reader).__name__ == "DummyReader"
    prefix = "simulated-" if simulated else ""
    runs = {}
    last_targets = []
    for split in _SPLITS:
        for number, (run, targets) in enumerate(zip(*reader.load_split(split), strict=True), 1):
            name = f"{prefix}{split}-{number}"
            _check_run(name, run, np.asarray(targets))
            runs[name] = np.asarray(run, np.float32)
            last_targets.append(targets[-1])
    shapes = {run.shape[1:] for run in runs.values()}
    if len(shapes) != 1:
        raise WearwiseError(
            f"data.reader: its windows should have one shape, not {sorted(shapes)}."
        )
    units = tuple(runs)
    lengths = np.array([len(run) for run in runs.values()])
    values, readings = _joined(runs, shapes.pop())
    if not np.isfinite(readings).all():
        unit = np.repeat(units, lengths)[np.isfinite(readings).all(axis=1).argmin()]
        raise WearwiseError(f"data.reader: the run {unit} holds a NaN or an infinite value.")

    life_left = np.array(last_targets, dtype=float)
    channels = range(1, values.shape[2] + 1)
    account = (
        f"Read {type(reader).__name__}: {len(units)} runs, {len(values):,} windows of "
        f"{values.shape[1]:,} samples and {values.shape[2]} channels."
    )
    return Fleet(
        units=units,
        lengths=lengths,
        first_cycle=np.ones(len(units)),
        # A last target at the reader's own cap says only that the life is at least that long.
        failed=life_left < (getattr(reader, "max_rul", None) or np.inf),
        life_left=life_left,
        sensor_names=tuple(f"{kind}_{n}" for kind in ("mean", "std") for n in channels),
        readings=readings,
        setting_names=(),
        settings=np.empty((len(values), 0), np.float32),
        notes=(Note(f"{account} They are simulated." if simulated else account),),
        snapshots=Snapshots(values, np.arange(len(values))),
    )


def units_of(fleet: Fleet, split: str) -> tuple[str, ...]:
    """The ids of the runs that the reader has in this split."""
    return tuple(unit for unit in fleet.units if split in unit.split("-"))


def _check_run(name: str, run: Floats, targets: Floats) -> None:
    if run.ndim != 3 or targets.shape != run.shape[:1] or not len(run):
        raise WearwiseError(
            f"data.reader: the run {name} should be (windows, samples, channels) with a target for "
            f"each window, but it is {run.shape} with targets of {targets.shape}."
        )
    counted_back = targets[-1] + np.arange(len(run))[::-1]
    normalised = len(run) > 2 and targets.max() <= 1
    if normalised or not np.allclose(targets, np.minimum(counted_back, targets.max())):
        raise WearwiseError(
            f"data.reader: the targets of the run {name} should fall by 1 with each window, since "
            "costs need the life in windows. Leave norm_rul unset."
        )


def _joined(runs: dict[str, Floats], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """All windows as one array, and their summaries. `runs` is emptied, so none is held twice."""
    count = sum(map(len, runs.values()))
    values = np.empty((count, *shape), np.float32)
    start = 0
    for name in list(runs):
        end = start + len(runs[name])
        values[start:end] = runs.pop(name)
        start = end
    readings = []
    for start in range(0, count, _WINDOWS_AT_ONCE):
        part = values[start : start + _WINDOWS_AT_ONCE]
        readings.append(np.hstack([part.mean(axis=1), part.std(axis=1)]))
    return values, np.vstack(readings)
