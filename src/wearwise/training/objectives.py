"""The two losses: each maps (seeds, batch, parameters) and labels to (seeds, batch)."""

import torch
from torch import Tensor, nn

from wearwise.data.samples import Labels
from wearwise.decision.perturbation import Estimator
from wearwise.models.heads import Head
from wearwise.models.summaries import label_log_prob
from wearwise.training.censoring import CensoredLives


class Likelihood(nn.Module):
    """The negative log likelihood.

    For a censored label it is that of the tail, or its mean over the `censored` lives.

    Args:
        open_cap: read a capped label as "the cap or more", not as the cap exactly.
        any_censored: False skips the tail's arithmetic.
    """

    def __init__(
        self,
        head: Head,
        open_cap: bool = False,
        any_censored: bool = True,
        censored: CensoredLives | None = None,
    ) -> None:
        super().__init__()
        self.head, self.open_cap, self.censored = head, open_cap, censored
        self.has_tails = open_cap or any_censored

    def forward(self, theta: Tensor, labels: Labels) -> Tensor:
        log_pmf = self.head.log_pmf(theta)
        loss = self._loss(log_pmf, labels)
        if self.censored is None:
            return loss
        lives, cap = self.censored(labels), self.censored.cap_bin
        or_later = torch.full_like(labels.capped, self.open_cap)
        at_cap = label_log_prob(log_pmf, torch.full_like(labels.bin, cap), or_later)
        expected = (lives[..., :cap] * log_pmf[..., :cap]).sum(-1) + lives[..., cap] * at_cap
        return torch.where(labels.censored, -expected, loss)

    def known_loss(self, theta: Tensor, labels: Labels) -> Tensor:
        """The loss of labels that are not censored, for any number of seeds."""
        return self._loss(self.head.log_pmf(theta), labels)

    def _loss(self, log_pmf: Tensor, labels: Labels) -> Tensor:
        tails = labels.censored | labels.capped if self.open_cap else labels.censored
        return -label_log_prob(log_pmf, labels.bin, tails if self.has_tails else None)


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
