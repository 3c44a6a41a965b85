"""A network and its head."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.models.heads import HEADS, Head
from wearwise.models.networks import NETWORKS, Network
from wearwise.seeding import generators
from wearwise.timescale import Timescale


class Predictor(nn.Module):
    """Features to distribution parameters, for a block of seeds."""

    def __init__(self, network: Network, head: Head) -> None:
        super().__init__()
        self.network = network
        self.head = head

    @classmethod
    def build(
        cls,
        network: Mapping[str, Any],
        head: Mapping[str, Any],
        inputs: int,
        timescale: Timescale,
        seeds: Sequence[int],
    ) -> "Predictor":
        """A new model from the names and options of its parts."""
        family = HEADS.build(head, timescale.horizon, timescale.bins)
        streams = generators(seeds, "weights")
        return cls(NETWORKS.build(network, inputs, len(family.names), streams), family)

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(seeds, batch, inputs) -> (seeds, batch, parameters), in float32 even under autocast."""
        return self.head(self.network(x, noise).float())

    def snapshot(self) -> dict[str, Tensor]:
        """A copy of the weights on the CPU."""
        return {name: w.to("cpu", copy=True) for name, w in self.state_dict().items()}
