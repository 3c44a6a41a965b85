"""The paper's network: a multilayer perceptron."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from wearwise.models.layers import SeedLinear, seed_dropout
from wearwise.models.networks import NETWORKS, Network


@NETWORKS.register("mlp")
class Mlp(Network):
    """An activation and dropout follow each hidden layer."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        generators: Sequence[torch.Generator],
        *,
        hidden: Sequence[PositiveInt] = (400, 100),
        activation: Literal["relu", "silu"] = "relu",
        dropout: Annotated[float, Field(ge=0, lt=1)] = 0.1,
    ) -> None:
        super().__init__()
        widths = pairwise([inputs, *hidden, outputs])
        self.layers = nn.ModuleList(SeedLinear(a, b, generators) for a, b in widths)
        self.activation = {"relu": torch.relu_, "silu": nn.functional.silu}[activation]
        self.dropout = dropout

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        *hidden, last = self.layers
        for layer in hidden:
            x = self.activation(layer(x))
            if noise is not None and self.dropout:
                x = seed_dropout(x, self.dropout, noise)
        return last(x)
