"""Wrappers with which a network learns from age first, and lets the sensors in as they help."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from wearwise.models.layers import seed_parameter
from wearwise.models.networks import Network


class Gated(Network):
    """A network with a `gate`, which is frozen while it learns from age, and an `offset`."""

    gate: Tensor
    offset: Tensor

    def __init__(self, inner: Network, outputs: int) -> None:
        super().__init__()
        self.inner = inner
        self.outputs = outputs


class GatedInputs(Gated):
    """A gate for each input. All start shut but those of age.

    A gate is a learned factor, which grows as fast as its input helps. With early stopping, that
    selects features: the informative sensors are let in, and little else.

    Args:
        age_inputs: how many of the last inputs say nothing but the unit's age.
    """

    def __init__(
        self, inner: Network, inputs: int, outputs: int, models: int, age_inputs: int
    ) -> None:
        super().__init__(inner, outputs)
        self.inputs = inputs
        # However many gates are shut, the few open ones should give a layer its usual size.
        self.gain = math.sqrt(inputs / 8)
        opened = (torch.arange(inputs) >= inputs - age_inputs).float()
        self.gate = seed_parameter(opened.expand(models, -1))
        self.offset = seed_parameter(torch.zeros(models, outputs))

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        gated = x * (self.gain * self.gate[:, None, : self.inputs])
        return self.inner(gated, noise) + self.offset[:, None, : self.outputs]


class GatedOutputs(Gated):
    """A linear model of age, plus an ordinary module's outputs behind gates that start shut.

    Shut gates on its inputs would feed it zeros, on which BatchNorm has no variance to divide by.
    """

    def __init__(self, inner: Network, outputs: int, models: int, age_inputs: int) -> None:
        super().__init__(inner, outputs)
        self.age_inputs = age_inputs
        self.gate = seed_parameter(torch.zeros(models, outputs))
        self.offset = seed_parameter(torch.zeros(models, outputs))
        self.slope = seed_parameter(torch.zeros(models, max(1, age_inputs) * outputs))

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        raw = self.offset[:, None, : self.outputs]
        slope = self.slope[:, : self.age_inputs * self.outputs]
        age = x[:, :, -1, x.shape[-1] - self.age_inputs :]
        raw = raw + age @ slope.reshape(len(x), self.age_inputs, self.outputs)
        if self.training and not self.gate.requires_grad:  # It is learning from age alone.
            return raw
        return raw + self.gate[:, None, : self.outputs] * self.inner(x, noise)
