"""A transformer encoder over a window of readings."""

import torch
from torch import Tensor, nn


class Transformer(nn.Module):
    """Each step of the window is a token with a learned position. Their mean gives the outputs."""

    def __init__(
        self,
        sensors: int,
        window: int,
        outputs: int,
        width: int = 32,
        layers: int = 1,
        heads: int = 2,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.embed = nn.Linear(sensors, width)
        self.position = nn.Parameter(0.1 * torch.randn(window, width))
        blocks = [
            nn.TransformerEncoderLayer(
                width, heads, 2 * width, dropout, batch_first=True, norm_first=True
            )
            for _ in range(layers)
        ]
        self.encoder = nn.Sequential(*blocks)
        self.dense = nn.Sequential(nn.Linear(width, width), nn.SiLU(), nn.Linear(width, outputs))

    def forward(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (batch, outputs)."""
        return self.dense(self.encoder(self.embed(x) + self.position).mean(1))
