"""Estimates the lives of the units whose failure was never seen."""

from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor, nn

from wearwise.data.samples import Labels, Samples
from wearwise.models.inference import predict_each
from wearwise.models.predictor import Predictor

# Steps of the warm start before the first estimate, and between two estimates.
_FIRST_ESTIMATE, _INTERVAL = 100, 50


class CensoredLives(nn.Module):
    """What the likelihood-trained model expects of each censored unit.

    It is asked at the unit's last row, where it knows most, and given that the unit outlived that
    row. An earlier row has the same life left, plus the time in between. That says more than the
    earlier row's own bound, which only ever pushes a prediction up.
    """

    theta: Tensor
    last_bin: Tensor

    def __init__(self, model: Predictor, samples: Samples, cap_bin: int) -> None:
        super().__init__()
        self.head, self.cap_bin = model.head, cap_bin
        unit = samples.labels.unit
        rows = torch.arange(len(unit), device=unit.device)
        last = samples[unit.new_zeros(int(unit.max()) + 1).scatter_reduce(0, unit, rows, "amax")]
        self._last_inputs = last.inputs
        self.register_buffer("theta", predict_each(model, last.inputs), persistent=False)
        self.register_buffer("last_bin", last.labels.bin, persistent=False)

    def estimate(self, model: Predictor) -> None:
        self.theta = predict_each(model, self._last_inputs)

    def forward(self, labels: Labels) -> Tensor:
        """(seeds, batch, bins) the distribution of each row's capped life."""
        units = labels.unit.unsqueeze(-1).expand(-1, -1, self.theta.shape[-1])
        density = self.head.log_density(self.theta.gather(1, units))
        bins = torch.arange(density.shape[-1], device=density.device)
        first = self.last_bin[labels.unit].unsqueeze(-1)
        at_end = density.masked_fill(bins < first, -torch.inf).softmax(-1)
        shifted = (bins + labels.bin.unsqueeze(-1) - first).clamp(0, self.cap_bin)
        return torch.zeros_like(at_end).scatter_add_(-1, shifted, at_end)


class Reestimate(Callback):
    """Expectation-maximisation during the warm start, once the model is worth asking."""

    def __init__(self, samples: Samples, cap_bin: int) -> None:
        self.samples, self.cap_bin = samples, cap_bin

    def on_train_batch_start(
        self, trainer: Trainer, module: Any, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx >= _FIRST_ESTIMATE and batch_idx % _INTERVAL == 0:
            if module.objective.censored is None:
                module.objective.censored = CensoredLives(module.model, self.samples, self.cap_bin)
            else:
                module.objective.censored.estimate(module.model)
