"""A gated recurrent unit over a window of readings."""

from torch import Tensor, nn


class Gru(nn.Module):
    """The last hidden state goes through a dense layer."""

    def __init__(self, sensors: int, outputs: int, width: int = 32, dropout: float = 0.0) -> None:
        super().__init__()
        self.recurrent = nn.GRU(sensors, width, batch_first=True)
        self.dense = nn.Sequential(
            nn.Dropout(dropout),
            nn.Linear(width, 2 * width),
            nn.SiLU(),
            nn.Linear(2 * width, outputs),
        )

    def forward(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (batch, outputs)."""
        states, _ = self.recurrent(x)
        return self.dense(states[:, -1])
