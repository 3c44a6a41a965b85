"""What a module gives for one batch in validation, testing and prediction."""

from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn
from torchmetrics import MeanMetric

from wearwise.data.samples import Labels
from wearwise.decision.problem import regret
from wearwise.errors import WearwiseError
from wearwise.training.fit import full_precision
from wearwise.training.objectives import Likelihood
from wearwise.training.own_batches import as_inputs, unpack

if TYPE_CHECKING:
    from wearwise.training.module import LifeModule


def make_meters() -> nn.ModuleDict:
    """A running mean for each score that `log_scores` logs."""
    tags = ("val/nll", "val/regret", "test/nll", "test/regret")
    return nn.ModuleDict({tag: MeanMetric(nan_strategy="disable") for tag in tags})


def log_scores(module: "LifeModule", batch: Any, split: str, dataloader_idx: int) -> None:
    """Log the negative log likelihood of every label, and the regret on the uncensored ones."""
    if dataloader_idx:
        raise WearwiseError(f"{split}: takes one loader, not several. Score each in turn.")
    model, problem = module.model, module.problem
    x, labels = unpack(batch, module)
    shared_rows = labels.rul.dim() == 1  # Otherwise each ensemble member has its own held-out rows.
    theta = model.combined(x) if shared_rows else model(x)
    with full_precision(x):
        losses = Likelihood(model.head, module.timescale.cap_bin, module.open_cap)(theta, labels)
        choice = module.policies[module.policy](model.head.pmf(theta))
    regrets = regret(problem.bar(problem.slot_costs(labels.rul)), choice)
    regrets = regrets.masked_fill(theta.isnan().any(-1), torch.nan)
    weight = torch.ones_like(losses) if labels.weight is None else labels.weight
    scores = {"nll": (losses, weight), "regret": (regrets, weight * ~labels.censored)}
    for name, (values, weights) in scores.items():
        meter: Any = module.meters[f"{split}/{name}"]
        meter.update(values, weights)
        module.log(f"{split}/{name}", meter, batch_size=labels.rul.shape[-1])


def predictions(module: "LifeModule", batch: Any) -> dict[str, Tensor]:
    """The parts of each row's decision, its risk before the next inspection, and its parameters."""
    head, problem = module.model.head, module.problem
    x, *rest = batch if isinstance(batch, tuple | list) else [batch]
    theta = module(as_inputs(x, problem.support.dtype))
    with full_precision(theta):
        pmf = head.pmf(theta)
        choice = module.policies[module.policy](pmf)
        risk = problem.next_risk(pmf)
    columns = {name: values[choice] for name, values in problem.parts.items()}
    columns["risk_next"] = risk
    if rest and isinstance(rest[0], Labels):
        columns = {"unit": rest[0].unit} | columns
    return columns | dict(zip(head.names, theta.unbind(-1), strict=True))
