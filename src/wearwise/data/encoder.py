"""From a fleet's readings to a network's inputs: the same path for training and for planning."""

from dataclasses import dataclass

from wearwise.data.features import Features, Inputs
from wearwise.data.samples import Labels, Samples
from wearwise.data.scaling import Scaler
from wearwise.fleet import Fleet, Ints


@dataclass(frozen=True)
class Encoder:
    scaler: Scaler
    features: Features

    @classmethod
    def fit(cls, fleet: Fleet, features: Features, regimes: int | None) -> "Encoder":
        scaler = Scaler.fit(fleet, regimes, features.robust)
        features.fit(fleet, scaler.transform(fleet))
        return cls(scaler, features)

    def inputs(self, fleet: Fleet, rows: Ints) -> Inputs:
        return self.features.encode(fleet, self.scaler.transform(fleet), rows)

    def samples(self, fleet: Fleet, rows: Ints) -> Samples:
        return Samples(self.inputs(fleet, rows), Labels.of(fleet, rows, self.features.timescale))
