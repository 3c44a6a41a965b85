"""A network and its head."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.models.heads import HEADS, Head
from wearwise.models.layers import seed_parameter
from wearwise.models.networks import NETWORKS, Network
from wearwise.seeding import generators, model_names
from wearwise.timescale import Timescale

# Tensors by name, each with the models of a block as its first axis.
Weights = dict[str, Tensor]


class AgeFirst(Network):
    """A network behind a gate for each input. All gates start shut but those of age.

    A gate opens as fast as its input helps, so that training which stops early has let in the
    informative sensors and little else.

    Args:
        age_inputs: how many of the last inputs say nothing but the unit's age.
    """

    def __init__(
        self, inner: Network, inputs: int, outputs: int, models: int, age_inputs: int
    ) -> None:
        super().__init__()
        self.inner, self.inputs, self.outputs = inner, inputs, outputs
        # However many gates are shut, the few open ones should give a layer its usual size.
        self.gain = math.sqrt(inputs / 8)
        opened = (torch.arange(inputs) >= inputs - age_inputs).float()
        self.gate = seed_parameter(opened.expand(models, -1))
        self.offset = seed_parameter(torch.zeros(models, outputs))

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        gated = x * (self.gain * self.gate[:, None, : self.inputs])
        return self.inner(gated, noise) + self.offset[:, None, : self.outputs]


class Predictor(nn.Module):
    """Features to distribution parameters, for a block of seeds with `members` models each."""

    def __init__(self, network: Network, head: Head, members: int = 1) -> None:
        super().__init__()
        self.network, self.head, self.members = network, head, members

    @classmethod
    def build(
        cls,
        network: Mapping[str, Any],
        head: Mapping[str, Any],
        inputs: int,
        timescale: Timescale,
        seeds: Sequence[int],
        members: int = 1,
        age_inputs: int | None = None,
    ) -> "Predictor":
        """A new model from the names and options of its parts; gated, if `age_inputs` is given."""
        family = HEADS.build(head, timescale.horizon, timescale.bins)
        family.step = timescale.step
        return cls.around(family, network, inputs, seeds, members, age_inputs)

    @classmethod
    def around(
        cls,
        family: Head,
        network: Mapping[str, Any],
        inputs: int,
        seeds: Sequence[int],
        members: int,
        age_inputs: int | None,
    ) -> "Predictor":
        streams, outputs = generators(model_names(seeds, members), "weights"), len(family.names)
        body = NETWORKS.build(network, inputs, outputs, streams)
        if age_inputs is not None:
            body = AgeFirst(body, inputs, outputs, len(streams), age_inputs)
        return cls(body, family, members)

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, inputs) -> (models, batch, parameters), float32 even under autocast."""
        return self.head(self.network(x, noise).float())

    def combined(self, x: Tensor) -> Tensor:
        """(batch, inputs) -> (seeds, batch, parameters) by the mean of each seed's members."""
        models = len(next(self.parameters()))
        raw = self.network(x.expand(models, -1, -1)).float().unflatten(0, (-1, self.members))
        return self.head.combine(raw) if self.members > 1 else self.head(raw[:, 0])

    @torch.no_grad()
    def start_at(self, rate: float) -> None:
        """Have a gated model begin near a fleet's failures for each unit of time."""
        if isinstance(self.network, AgeFirst):
            self.network.offset[:, : len(self.head.names)] = self.head.start(rate)

    def snapshot(self) -> dict[str, Tensor]:
        """A copy of the weights on the CPU."""
        return {name: w.to("cpu", copy=True) for name, w in self.state_dict().items()}
