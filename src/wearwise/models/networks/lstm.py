"""A long short-term memory over a window of readings."""

from torch import Tensor, nn


class Lstm(nn.Module):
    """The last hidden state goes through a dense layer, with dropout before and after it."""

    def __init__(self, sensors: int, outputs: int, width: int = 32, dropout: float = 0.0) -> None:
        super().__init__()
        self.recurrent = nn.LSTM(sensors, width, batch_first=True)
        self.hidden = nn.Linear(width, 2 * width)
        self.output = nn.Linear(2 * width, outputs)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (batch, outputs)."""
        states, _ = self.recurrent(x)
        hidden = self.hidden(self.dropout(states[:, -1])).relu()
        return self.output(self.dropout(hidden))
