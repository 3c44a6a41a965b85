"""A head that gives lives, and not the parameters of a distribution."""

import torch
from pydantic import PositiveInt
from torch import Tensor
from torch.nn.functional import softplus

from wearwise.models.heads import HEADS, Head


@HEADS.register("empirical")
class Empirical(Head):
    """theta = equally likely `draws` of the remaining life. One draw is a point estimate.

    It trains on their squared error, and its distribution is their histogram.
    """

    def __init__(self, horizon: float, bins: int, *, draws: PositiveInt = 1) -> None:
        super().__init__(horizon, bins)
        self.names = tuple(f"life_{n}" for n in range(1, draws + 1)) if draws > 1 else ("life",)
        self.tick = horizon / bins

    def forward(self, raw: Tensor) -> Tensor:
        return 100 * self.unit * softplus(raw)

    def pmf(self, theta: Tensor) -> Tensor:
        shares = torch.full_like(theta, 1 / theta.shape[-1])
        empty = theta.new_zeros(*theta.shape[:-1], len(self.midpoints))
        return empty.scatter_add_(-1, self.bin_of(theta), shares)

    def bin_of(self, life: Tensor) -> Tensor:
        return (life / self.tick).nan_to_num().clamp(0, len(self.midpoints) - 1).long()

    def log_density(self, theta: Tensor) -> Tensor:
        return self.pmf(theta).clamp_min(1e-12).log()

    def perturbation(self, sigma: Tensor) -> Tensor:
        """The noise moves all draws together, by as much as it would move a Weibull's scale."""
        return (sigma[0, 0] * self.unit).expand(len(self.names), 1).clone()
