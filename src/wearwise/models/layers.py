"""Layers whose first axis holds independent models."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn


class SeedLinear(nn.Module):
    """One linear layer for each generator, initialised as `nn.Linear` is."""

    def __init__(self, inputs: int, outputs: int, generators: Sequence[torch.Generator]) -> None:
        super().__init__()
        bound = 1 / math.sqrt(inputs)

        def uniform(rows: int) -> nn.Parameter:
            values = torch.empty(len(generators), rows, outputs)
            for model, generator in zip(values, generators, strict=True):
                model.uniform_(-bound, bound, generator=generator)
            return nn.Parameter(values)

        self.weight = uniform(inputs)
        self.bias = uniform(1)

    def forward(self, x: Tensor) -> Tensor:
        """(models, batch, inputs) -> (models, batch, outputs)."""
        return torch.baddbmm(self.bias, x, self.weight)


def seed_dropout(x: Tensor, rate: float, generators: Sequence[torch.Generator]) -> Tensor:
    """Dropout on (models, ...), each model's mask from its own generator.

    Drawing numbers is most of dropout's cost, so one 64-bit draw serves four elements. That
    rounds `rate` to a multiple of 1/65536.
    """
    count = x[0].numel()
    words = torch.empty(len(x), (count + 3) // 4, dtype=torch.int64, device=x.device)
    for row, generator in zip(words, generators, strict=True):
        row.random_(-(2**63), None, generator=generator)
    draws = words.view(torch.int16)[:, :count].reshape(x.shape)
    keep = draws.ge_(min(round(rate * 65536), 65535) - 32768).to(x.dtype)
    return x * keep.mul_(1 / (1 - rate))
