"""Ordinary modules, as a user would write them outside the project."""

import torch
from torch import nn
from torch.nn.functional import dropout

from wearwise.models.networks import NETWORKS, Network


class Cnn(nn.Module):
    def __init__(self, sensors, outputs, width=8):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(sensors, width, 3, padding=1),
            nn.BatchNorm1d(width),
            nn.ReLU(),
            nn.Dropout(0.2),
            nn.AdaptiveAvgPool1d(2),
            nn.Flatten(),
            nn.Linear(2 * width, outputs),
        )

    def forward(self, x):
        return self.layers(x.transpose(1, 2))


class OneOutput(Cnn):
    def __init__(self, sensors):
        super().__init__(sensors, 1)


class AlwaysDrops(Cnn):
    def forward(self, x):
        return super().forward(dropout(x, 0.5))


class TimeFirst(nn.Module):
    def __init__(self, sensors, outputs):
        super().__init__()
        self.recurrent = nn.GRU(sensors, outputs)

    def forward(self, x):
        return self.recurrent(x)[0][:, -1]


class Masked(Cnn):
    """It has an infinite buffer, a layer that it never uses, and state that is no tensor."""

    def __init__(self, sensors, outputs):
        super().__init__(sensors, outputs)
        self.register_buffer("mask", torch.full((3,), -torch.inf))
        self.unused = nn.LazyLinear(2)
        self.unused(torch.zeros(1, 2))

    def get_extra_state(self):
        return {"version": 1}

    def set_extra_state(self, state):
        assert state == {"version": 1}


@NETWORKS.register("without_seed_axis")
class WithoutSeedAxis(Network):
    def __init__(self, inputs, outputs, generators):
        super().__init__()
        self.layer = nn.Linear(inputs, outputs)

    def forward(self, x, noise=None):
        return self.layer(x)


class Squeezes(Cnn):
    def forward(self, x):
        return super().forward(x).squeeze()


class TwoOutputs(Cnn):
    def __init__(self, sensors):
        super().__init__(sensors, 2)
