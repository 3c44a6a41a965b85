"""Losses of single rows.

Each maps (models, batch, parameters) and labels to (models, batch). It may also be given `lives`:
(models, batch, bins) estimates of the remaining life, which count for the censored rows.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from wearwise.data.samples import Labels
from wearwise.decision.perturbation import Estimator
from wearwise.decision.problem import Problem
from wearwise.models.heads import Head
from wearwise.models.heads.empirical import Empirical
from wearwise.models.heads.hazard import Hazard
from wearwise.models.summaries import label_log_prob
from wearwise.timescale import Timescale


class Likelihood(nn.Module):
    """The negative log likelihood.

    For a censored label it is that of the tail, or its mean over the estimated `lives`.

    Args:
        open_cap: read a capped label as "the cap or more", not as the cap exactly.
        any_censored: False skips the tail's arithmetic.
    """

    def __init__(
        self, head: Head, cap_bin: int, open_cap: bool = False, any_censored: bool = True
    ) -> None:
        super().__init__()
        self.head = head
        self.cap_bin = cap_bin
        self.open_cap = open_cap
        self.has_tails = open_cap or any_censored

    def forward(self, theta: Tensor, labels: Labels, lives: Tensor | None = None) -> Tensor:
        log_pmf = self.head.log_pmf(theta)
        loss = self.of_log_pmf(log_pmf, labels)
        if lives is None:
            return loss
        cap = self.cap_bin
        or_later = torch.full_like(labels.capped, self.open_cap)
        at_cap = label_log_prob(log_pmf, torch.full_like(labels.bin, cap), or_later)
        expected = (lives[..., :cap] * log_pmf[..., :cap]).sum(-1) + lives[..., cap] * at_cap
        return torch.where(labels.censored, -expected, loss)

    def of_log_pmf(self, log_pmf: Tensor, labels: Labels) -> Tensor:
        tails = labels.censored | labels.capped if self.open_cap else labels.censored
        return -label_log_prob(log_pmf, labels.bin, tails if self.has_tails else None)


class HazardLikelihood(nn.Module):
    """The negative log likelihood under a hazard head, censored at the end of each of three spans.

    The spans are one inspection, six inspections, and all up to the cap. For each, the loss is the
    cumulative hazard over the time survived, minus the log probability of failing in the next step
    if the unit did. The short spans weigh more in the sum, since decisions rest on the near future.

    Attributes:
        spans, weights: (4) each span's length and weight.
        reach: (4) a failure before this time is within the span.
        last_step: (4) takes the hazard of the failure's own step from the four cumulative hazards.
    """

    spans: Tensor
    weights: Tensor
    last_step: Tensor
    reach: Tensor

    def __init__(self, head: Hazard, timescale: Timescale) -> None:
        super().__init__()
        self.head = head
        self.step = timescale.step
        longest = max(timescale.cap - timescale.step, timescale.step)
        spans = torch.tensor([timescale.interval, 6 * timescale.interval, longest])
        spans = spans.clamp_max(longest)
        weights = torch.tensor([3, 1, 1]) * spans[0] / spans
        # A fourth span, of no weight, ends with the step of the failure.
        self.register_buffer("spans", pad(spans, (0, 1), value=torch.inf), persistent=False)
        self.register_buffer("weights", pad(weights, (0, 1)), persistent=False)
        self.register_buffer("last_step", torch.tensor([0.0, 0, -1, 1]), persistent=False)
        reach = pad(spans + self.step / 2, (0, 1), value=-torch.inf)
        self.register_buffer("reach", reach, persistent=False)

    def forward(self, theta: Tensor, labels: Labels, lives: Tensor | None = None) -> Tensor:
        """It has no use for estimated `lives`."""
        left = labels.rul.unsqueeze(-1)
        failure = labels.rul.masked_fill(labels.censored | labels.capped, torch.inf)
        fails = (failure.unsqueeze(-1) < self.reach).to(left.dtype)
        survived = torch.sub(left, fails, alpha=self.step).clamp_max_(self.spans)
        hazard = self.head.cumulative(theta, survived)
        in_its_step = (hazard * self.last_step).sum(-1).clamp_min(1e-12)
        log_failing = (-torch.expm1(-in_its_step)).log()
        return (hazard * self.weights).sum(-1) - (fails * self.weights).sum(-1) * log_failing


class SquaredError(nn.Module):
    """The mean squared error of the draws. A draw above a censored label's bound has no error."""

    def __init__(self, head: Empirical) -> None:
        super().__init__()
        self.head = head

    def forward(self, theta: Tensor, labels: Labels, lives: Tensor | None = None) -> Tensor:
        """It has no use for estimated `lives`."""
        error = (theta - labels.rul.unsqueeze(-1)) / self.head.unit
        error = torch.where(labels.censored.unsqueeze(-1), error.clamp_max(0), error)
        return error.square().mean(-1)


def likelihood_of(
    head: Head, timescale: Timescale, open_cap: bool, any_censored: bool = True
) -> nn.Module:
    """The loss that suits a head. A hazard and an empirical head have their own."""
    if isinstance(head, Empirical):
        return SquaredError(head)
    if isinstance(head, Hazard):
        return HazardLikelihood(head, timescale)
    return Likelihood(head, timescale.cap_bin, open_cap, any_censored)


def known_slot_costs(problem: Problem, labels: Labels, lives: Tensor | None) -> Tensor:
    """(..., decisions) what each would have cost; for a censored label, its expected cost."""
    costs = problem.slot_costs(labels.rul)
    if lives is None:
        return costs
    return torch.where(labels.censored.unsqueeze(-1), problem.expected_costs(lives), costs)


class DecisionCost(nn.Module):
    """The cost of the policy's decision."""

    def __init__(self, estimator: Estimator) -> None:
        super().__init__()
        self.estimator = estimator

    def forward(self, theta: Tensor, labels: Labels, lives: Tensor | None = None) -> Tensor:
        return self.estimator(theta, known_slot_costs(self.estimator.policy.problem, labels, lives))
