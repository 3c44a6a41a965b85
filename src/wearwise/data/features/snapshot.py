"""The samples within a row, such as those of one flight or one burst of vibration."""

import torch

from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Floats, Ints


@FEATURES.register("snapshot")
class Snapshot(Features):
    """A row's own (samples, channels), as its reader scaled them."""

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        if fleet.snapshots is None:
            raise WearwiseError(
                "features: snapshot needs the samples within each row, which only "
                "data=rul_datasets has."
            )
        values = torch.from_numpy(fleet.snapshots.values)
        starts = torch.from_numpy(fleet.snapshots.rows[rows] * values.shape[1])
        return Inputs(values.flatten(0, 1), starts, span=values.shape[1], stays_on_host=True)
