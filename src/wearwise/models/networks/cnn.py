"""A convolutional network over a window of readings."""

from torch import Tensor, nn


class Cnn(nn.Module):
    """Two convolutions along time, of which the second halves it, and a dense layer."""

    def __init__(
        self, sensors: int, window: int, outputs: int, width: int = 32, dropout: float = 0.0
    ) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(sensors, width, kernel_size=5, padding=2),
            nn.SiLU(),
            nn.Conv1d(width, width, kernel_size=5, padding=2, stride=2),
            nn.SiLU(),
            nn.Flatten(),
            nn.Dropout(dropout),
            nn.Linear(width * ((window + 1) // 2), 2 * width),
            nn.SiLU(),
            nn.Linear(2 * width, outputs),
        )

    def forward(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (batch, outputs)."""
        return self.layers(x.transpose(1, 2))
