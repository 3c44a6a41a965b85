"""Layers whose first axis holds independent models."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from wearwise.seeding import has_a_stream_each

# The fused optimiser works on vectors of this length, and rounds a tensor's leftover elements
# differently. Training magnifies that last bit. Padding each model's part to whole vectors keeps a
# seed's result independent of its place in the block.
_VECTOR = 16


def seed_parameter(values: Tensor) -> nn.Parameter:
    """(models, count) values as a parameter, padded at the end with zeros."""
    return nn.Parameter(nn.functional.pad(values, (0, -values.shape[1] % _VECTOR)).clone())


class SeedLinear(nn.Module):
    """An independent linear layer for each model of a block, initialised as `nn.Linear` is.

    Args:
        inputs, outputs: the sizes of one model's layer.
        generators: one for each model, from which its weights are drawn.

    >>> layer = SeedLinear(4, 2, [torch.Generator().manual_seed(seed) for seed in range(3)])
    >>> layer(torch.zeros(3, 8, 4)).shape  # (models, batch, outputs)
    torch.Size([3, 8, 2])
    """

    def __init__(self, inputs: int, outputs: int, generators: Sequence[torch.Generator]) -> None:
        super().__init__()
        self.inputs, self.outputs = inputs, outputs
        bound = 1 / math.sqrt(inputs)

        def uniform(count: int) -> nn.Parameter:
            values = [torch.empty(count).uniform_(-bound, bound, generator=g) for g in generators]
            return seed_parameter(torch.stack(values))

        self.weight = uniform(inputs * outputs)
        self.bias = uniform(outputs)

    def forward(self, x: Tensor) -> Tensor:
        """(models, batch, inputs) -> (models, batch, outputs)."""
        return torch.baddbmm(self._matrix(self.bias, 1), x, self._matrix(self.weight, self.inputs))

    def _matrix(self, values: Tensor, rows: int) -> Tensor:
        """(models, rows, outputs) a view of a parameter without its padding."""
        count = rows * self.outputs
        return (values[:, :count] if count % _VECTOR else values).view(-1, rows, self.outputs)


def seed_dropout(x: Tensor, rate: float, generators: Sequence[torch.Generator]) -> Tensor:
    """Dropout on (models, ...), with masks from the models' generators.

    Drawing numbers is most of dropout's cost, so one 64-bit draw serves four elements. That
    rounds `rate` to a multiple of 1/65536.
    """
    count = x[0].numel()
    words = torch.empty(len(x), (count + 3) // 4, dtype=torch.int64, device=x.device)
    if has_a_stream_each(x, generators):
        for row, generator in zip(words, generators, strict=True):
            row.random_(-(2**63), None, generator=generator)
    else:
        words.random_(-(2**63), None, generator=generators[0])
    draws = words.view(torch.int16)[:, :count].reshape(x.shape)
    keep = draws.ge_(min(round(rate * 65536), 65535) - 32768).to(x.dtype)
    return x * keep.mul_(1 / (1 - rate))
