"""Monte Carlo dropout: a network whose outputs are draws of the remaining life."""

import torch
from torch import Tensor

from wearwise.models.networks.lstm import Lstm


class DropoutLstm(Lstm):
    """An LSTM with one output, which is drawn `outputs` times under dropout, for `head=empirical`.

    In training, one draw stands for all. In eval mode each has a fixed mask, so a plan repeats.
    """

    gives_draws = True
    state_masks: Tensor
    hidden_masks: Tensor

    def __init__(self, sensors: int, outputs: int, width: int = 50, dropout: float = 0.2) -> None:
        super().__init__(sensors, 1, width, dropout)
        self.register_buffer("state_masks", self.dropout(torch.ones(outputs, width)))
        self.register_buffer("hidden_masks", self.dropout(torch.ones(outputs, 2 * width)))

    def forward(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (batch, draws)."""
        if self.training:
            return super().forward(x).expand(-1, len(self.state_masks))
        states, _ = self.recurrent(x)
        draws = [
            self.output(self.hidden(part[:, None] * self.state_masks).relu_() * self.hidden_masks)
            for part in states[:, -1].split(16)  # A few rows at a time stay in a CPU's cache.
        ]
        return torch.cat(draws).squeeze(-1)
