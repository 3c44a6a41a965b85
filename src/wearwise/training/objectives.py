"""The two losses: each maps (seeds, batch, parameters) and labels to (seeds, batch)."""

import torch
from torch import Tensor, nn

from wearwise.data.samples import Labels, Samples
from wearwise.decision.perturbation import Estimator
from wearwise.evaluation.inference import predict
from wearwise.models.heads import Head
from wearwise.models.predictor import Predictor
from wearwise.models.summaries import label_log_prob


class Likelihood(nn.Module):
    """The negative log likelihood; of the tail, for a censored label.

    Args:
        open_cap: read a capped label as "the cap or more", not as the cap exactly.
        any_censored: False skips the tail's arithmetic.
    """

    def __init__(self, head: Head, open_cap: bool = False, any_censored: bool = True) -> None:
        super().__init__()
        self.head = head
        self.open_cap = open_cap
        self.has_tails = open_cap or any_censored

    def forward(self, theta: Tensor, labels: Labels) -> Tensor:
        tails = labels.censored | labels.capped if self.open_cap else labels.censored
        return -label_log_prob(
            self.head.log_pmf(theta), labels.bin, tails if self.has_tails else None
        )

    def known_loss(self, theta: Tensor, labels: Labels) -> Tensor:
        """The loss of labels that are not censored, for any number of seeds."""
        return self(theta, labels)


class CensoredLives(nn.Module):
    """What the likelihood-trained model expects of the units whose failure was never seen.

    It is asked once for each unit, at the last row, where it knows most, and given that the unit
    outlived that row. An earlier row has the same life left, plus the time in between.
    """

    theta: Tensor
    last_bin: Tensor

    def __init__(self, model: Predictor, samples: Samples, cap_bin: int) -> None:
        super().__init__()
        self.head, self.cap_bin = model.head, cap_bin
        unit = samples.labels.unit
        rows = torch.arange(len(unit), device=unit.device)
        last = samples[unit.new_zeros(int(unit.max()) + 1).scatter_reduce(0, unit, rows, "amax")]
        self.register_buffer("theta", predict(model, last.inputs))
        self.register_buffer("last_bin", last.labels.bin)

    def forward(self, labels: Labels) -> Tensor:
        """(seeds, batch, bins) the distribution of each row's capped life."""
        units = labels.unit.unsqueeze(-1).expand(-1, -1, self.theta.shape[-1])
        density = self.head.log_density(self.theta.gather(1, units))
        bins = torch.arange(density.shape[-1], device=density.device)
        first = self.last_bin[labels.unit].unsqueeze(-1)
        at_end = density.masked_fill(bins < first, -torch.inf).softmax(-1)
        shifted = (bins + labels.bin.unsqueeze(-1) - first).clamp(0, self.cap_bin)
        return torch.zeros_like(at_end).scatter_add_(-1, shifted, at_end)


class DecisionCost(nn.Module):
    """The cost of the policy's slot; for a censored label, its expected cost."""

    def __init__(self, estimator: Estimator, censored: CensoredLives | None = None) -> None:
        super().__init__()
        self.estimator = estimator
        self.censored = censored

    def forward(self, theta: Tensor, labels: Labels) -> Tensor:
        problem = self.estimator.policy.problem
        costs = problem.slot_costs(labels.rul)
        if self.censored is not None:
            expected = problem.expected_costs(self.censored(labels))
            costs = torch.where(labels.censored.unsqueeze(-1), expected, costs)
        return self.estimator(theta, costs)

    def known_loss(self, theta: Tensor, labels: Labels) -> Tensor:
        """The loss of labels that are not censored, for any number of seeds."""
        return self.estimator(theta, self.estimator.policy.problem.slot_costs(labels.rul))
