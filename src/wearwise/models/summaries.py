"""Quantiles and log probabilities of a distribution over bins."""

import torch
from torch import Tensor


def quantile_bins(pmf: Tensor, levels: Tensor) -> Tensor:
    """(..., bins) and (levels) -> (..., levels) the first bin where the CDF reaches each level."""
    targets = levels.to(pmf).expand(*pmf.shape[:-1], -1).contiguous()
    return torch.searchsorted(pmf.cumsum(-1), targets).clamp_max(pmf.shape[-1] - 1)


def label_log_prob(log_pmf: Tensor, label: Tensor, or_later: Tensor | None = None) -> Tensor:
    """(..., bins) -> (...) log P(bin = label), or log P(bin >= label) where `or_later`."""
    label = label.expand(log_pmf.shape[:-1]).unsqueeze(-1)
    exact = log_pmf.gather(-1, label).squeeze(-1)
    if or_later is None:
        return exact
    earlier = torch.arange(log_pmf.shape[-1], device=log_pmf.device) < label
    # P(tail) = P(label) / P(label | tail). The fused softmax is far faster than logsumexp.
    given_tail = log_pmf.masked_fill(earlier, -torch.inf).log_softmax(-1).gather(-1, label)
    return exact - given_tail.squeeze(-1) * or_later
