"""Imputes the remaining life of censored units, as a distribution over the bins."""

import torch
from torch import Tensor, nn
from torch.func import functional_call

from wearwise.data.samples import Labels, Samples
from wearwise.models.heads import Head
from wearwise.models.inference import predict_each
from wearwise.models.ordinary import evaluating
from wearwise.models.predictor import Predictor


class ImputedLives(nn.Module):
    """What the likelihood-trained model expects of each censored unit.

    1. Predict at the unit's last row, where the model knows most.
    2. Condition that distribution on the unit having outlived the row.
    3. For an earlier row, add the time from there to the last row.

    That says more than the earlier row's own lower bound, which only ever pushes a prediction up.
    """

    theta: Tensor
    last_bin: Tensor

    def __init__(self, model: Predictor, samples: Samples, cap_bin: int) -> None:
        super().__init__()
        self.head = model.head
        self.cap_bin = cap_bin
        unit = samples.labels.unit
        rows = torch.arange(len(unit), device=unit.device)
        last_rows = unit.new_zeros(int(unit.max()) + 1).scatter_reduce(0, unit, rows, "amax")
        last = samples[last_rows]
        theta = predict_each(model, last.inputs)
        self.register_buffer("theta", theta, persistent=False)
        self.register_buffer("last_bin", last.labels.bin.to(theta.device), persistent=False)

    def forward(self, x: Tensor, labels: Labels) -> Tensor:
        """(models, batch, bins) the distribution of each row's capped life."""
        units = labels.unit.unsqueeze(-1).expand(-1, -1, self.theta.shape[-1])
        theta = self.theta.gather(1, units)
        return _given_survival(self.head, theta, self.last_bin[labels.unit], labels, self.cap_bin)


class ImputedRows:
    """The same for rows whose units are not known: it predicts at the row itself.

    It keeps a copy of the present weights, since training on decisions will distort the model's.
    """

    def __init__(self, model: Predictor, cap_bin: int) -> None:
        self.model = model
        self.cap_bin = cap_bin
        state = model.state_dict()
        self.weights = {name: v.clone() for name, v in state.items() if isinstance(v, Tensor)}

    @torch.no_grad()
    def __call__(self, x: Tensor, labels: Labels) -> Tensor:
        with evaluating(self.model):
            theta = functional_call(self.model, self.weights, (x,), tie_weights=False)
        return _given_survival(self.model.head, theta, labels.bin, labels, self.cap_bin)


def _given_survival(
    head: Head, theta: Tensor, first: Tensor, labels: Labels, cap_bin: int
) -> Tensor:
    """The life under `theta`, given that it reaches the bin `first`, moved to the labels' rows."""
    density = head.log_density(theta)
    first = first.unsqueeze(-1)
    bins = torch.arange(density.shape[-1], device=density.device)
    at_end = density.masked_fill(bins < first, -torch.inf).softmax(-1)
    shifted = (bins + labels.bin.unsqueeze(-1) - first).clamp(0, cap_bin)
    return torch.zeros_like(at_end).scatter_add_(-1, shifted, at_end)
