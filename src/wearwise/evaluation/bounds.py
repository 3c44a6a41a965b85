"""The generalisation bounds, under the import path that earlier releases document."""

from wearwise.study.bounds import excess_risk, generalisation_gap

__all__ = ["excess_risk", "generalisation_gap"]
