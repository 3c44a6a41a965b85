"""Networks: features in, a head's raw parameters out."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from wearwise.registry import Registry


class Network(nn.Module):
    """A stack of independent models, built as `cls(inputs, outputs, generators, **options)`.

    There is one model for each generator, and every parameter has the models as its first axis.
    """

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, inputs) -> (models, batch, outputs).

        `noise` holds each model's generator while training, and is None while predicting.
        """
        raise NotImplementedError


NETWORKS: Registry[Network] = Registry("network", __name__)
