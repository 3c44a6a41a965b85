"""Heads: families of distributions over the bins of the horizon."""

import torch
from torch import Tensor, nn

from wearwise.registry import Registry
from wearwise.timescale import PAPER_HORIZON


class Head(nn.Module):
    """Maps a network's output to parameters `theta`, and those to probabilities.

    A subclass sets `names`, and implements `forward` and `log_density`. `@HEADS.register("name")`
    gives it a name.

    >>> from wearwise.models.heads import HEADS
    >>> head = HEADS.build({"name": "weibull"}, 150, 75)
    >>> theta = head(torch.zeros(8, 2))  # (batch, parameters)
    >>> head.names, head.pmf(theta).shape  # (batch, bins)
    (('scale', 'shape'), torch.Size([8, 75]))

    Args:
        horizon: how far ahead life is predicted, in the user's unit of time.
        bins: the number of equal bins that the horizon is cut into.

    Attributes:
        names: the name of each parameter, which is also its column in `predictions.csv`.
        midpoints: (bins) the middle of each bin, in the user's unit of time.
        unit: a 150th of the horizon, the length that the paper's constants are written in.
        step: the time between two rows of a unit.
        given_survival: the distribution is conditional on the unit outliving the present row.
    """

    names: tuple[str, ...]
    midpoints: Tensor
    given_survival = False

    def __init__(self, horizon: float = PAPER_HORIZON, bins: int = PAPER_HORIZON) -> None:
        super().__init__()
        self.unit = horizon / PAPER_HORIZON
        self.step = horizon / bins
        midpoints = (torch.arange(bins) + 0.5) * (horizon / bins)
        self.register_buffer("midpoints", midpoints, persistent=False)

    def forward(self, raw: Tensor) -> Tensor:
        """(..., parameters) unbounded outputs -> (..., parameters) theta."""
        raise NotImplementedError

    def combine(self, raw: Tensor) -> Tensor:
        """(seeds, members, batch, parameters) an ensemble's outputs -> one theta for each seed."""
        return self(raw.mean(1))

    def start(self, rate: float) -> Tensor:
        """(parameters) outputs that suit a fleet with `rate` failures in each unit of time."""
        return torch.zeros(len(self.names))

    def log_density(self, theta: Tensor) -> Tensor:
        """(..., parameters) -> (..., bins) log density at the midpoints, up to a constant.

        It must accept any real `theta`, since a perturbation can leave the valid range.
        """
        raise NotImplementedError

    def perturbation(self, sigma: Tensor) -> Tensor:
        """The configured 2 x 2 Sigma as the matrix that multiplies noise on this head's theta."""
        return sigma * sigma.new_tensor([[self.unit], [1.0]])

    def log_pmf(self, theta: Tensor) -> Tensor:
        """(..., parameters) -> (..., bins) log probabilities, renormalised over the horizon."""
        return self.log_density(theta).log_softmax(-1)

    def pmf(self, theta: Tensor) -> Tensor:
        """(..., parameters) -> (..., bins) probabilities."""
        return self.log_density(theta).softmax(-1)

    def rough_pmf(self, theta: Tensor) -> Tensor:
        """`pmf` to within 1e-7, for choosing a slot under noise. A head may have a quicker way."""
        return self.pmf(theta)

    def first_bins(self, theta: Tensor, count: int) -> Tensor:
        """(..., parameters) -> (..., count) probabilities, of which the last holds all later bins.

        The risk of failing soon needs no more, and a head may have a quicker way than `pmf`.
        """
        pmf = self.pmf(theta)
        return torch.cat([pmf[..., : count - 1], pmf[..., count - 1 :].sum(-1, keepdim=True)], -1)


HEADS: Registry[Head] = Registry("head", __name__)
