"""Reasons to trust a unit's plan less."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.vq import vq

from wearwise.data.fleet import Bools
from wearwise.data.table.reader import Table
from wearwise.storage.model import SavedModel

# Training readings span [-1, 1], so 2 is half their range beyond it.
_FAR_READING = 2.0
# In standard deviations of the training settings.
_FAR_SETTING = 1.0


def caveats(model: SavedModel, table: Table) -> Iterator[tuple[str, Bools]]:
    """Each note, with the (units) that it applies to."""
    fleet, spec, scaler = table.fleet, model.spec, model.encoder.scaler
    timescale = spec.timescale
    window = timescale.window_rows
    yield "marked as failed in the file", fleet.failed & table.has_outcomes
    yield f"short history, under {window} rows", fleet.lengths < window
    late = fleet.first_cycle > spec.latest_start + window * timescale.step / 3
    yield "history starts in mid-life", late
    yield "older than any training unit", table.last_cycle > spec.oldest

    recent = np.flatnonzero(fleet.position >= fleet.lengths[fleet.unit_of_row] - window)
    starts = np.searchsorted(recent, fleet.starts)
    far = np.logical_or.reduceat(np.abs(scaler.transform(fleet)) > _FAR_READING, fleet.starts)
    silent = np.logical_and.reduceat(np.isnan(fleet.readings)[recent], starts)
    for index, name in enumerate(scaler.sensor_names):
        yield f"{name} far outside the training range", far[:, index]
        yield f"no recent reading of {name}", silent[:, fleet.sensor_names.index(name)]
    if len(scaler.centres) > 1:
        distance = vq(scaler.standard_settings(fleet)[recent], scaler.centres)[1]
        unseen = (distance > _FAR_SETTING) & ~np.isnan(fleet.settings[recent]).any(axis=1)
        yield (
            "operating settings far from those in training",
            np.logical_or.reduceat(unseen, starts),
        )
