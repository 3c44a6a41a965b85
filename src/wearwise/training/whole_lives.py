"""The loss of the renewal policy: what a unit costs over its whole life."""

import torch
from torch import Tensor, nn

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.folds import FOLDS
from wearwise.data.lives import LifeLabels
from wearwise.decision.policies import Policy
from wearwise.decision.policies.renewal import log_hazard
from wearwise.decision.problem import Problem
from wearwise.evaluation.inference import in_chunks, predict
from wearwise.evidence.inspections import Inspections
from wearwise.evidence.limits import Limits
from wearwise.evidence.scores import Scores
from wearwise.models.heads import Head
from wearwise.models.predictor import Predictor

# The standard deviation of the perturbation of the log hazard.
_SIGMA = 0.4


class WholeLives(nn.Module):
    """A life's cost, less its time at the fleet's own `rate`, which the long run then minimises.

    The policy acts on one number, the log hazard. Perturbing that gives each inspection a chance
    `p` of acting, in closed form, so no estimator is needed:

        sum_t p_t prod_{s<t}(1 - p_s) (preventive - rate served_t)
            + prod_t(1 - p_t) (corrective failed - rate served)

    Args:
        limit, rate: (models) the risk at which each replaces, and its cost for each unit of time.
    """

    limit: Tensor
    rate: Tensor

    def __init__(self, head: Head, problem: Problem, limit: Tensor, rate: Tensor) -> None:
        super().__init__()
        self.head, self.problem = head, problem
        self.register_buffer("limit", log_hazard(limit).view(-1, 1, 1), persistent=False)
        self.register_buffer("rate", rate.view(-1, 1), persistent=False)

    @classmethod
    def around(cls, model: Predictor, data: FleetDataModule, policy: Policy) -> "WholeLives":
        """At the limit that suits the model as it is: for each member, on its own folds."""
        fleet, problem = data.split.train, policy.problem
        rows, samples = data.inspections(fleet)
        inspections = Inspections(fleet, rows, data.split.training_folds)
        theta = predict(model, samples.inputs, data.fold_of(samples.labels.unit))
        risks = in_chunks(lambda part: problem.next_risk_of(model.head, part), theta).cpu().numpy()
        found = []
        for seed in risks:
            limits = Limits.on_risk(Scores(inspections, seed[:, None], stated=seed))
            for member in range(model.members):
                others = [k for k in range(FOLDS) if k != member or model.members == 1]
                limit, rate = limits.best(problem.costs, others)
                found.append((policy.fixed_limit or limit, rate))
        return cls(model.head, problem, *torch.tensor(found, dtype=torch.float32).unbind(-1))

    def forward(self, theta: Tensor, lives: LifeLabels) -> Tensor:
        """(models, lives x inspections, parameters) -> (models, lives), in failures' worth."""
        costs, risk = self.problem.costs, self.problem.next_risk_of(self.head, theta)
        above = (log_hazard(risk).view_as(lives.served) - self.limit) / _SIGMA
        # By erf, since Apple's GPUs have no log_ndtr.
        log_waiting = ((1 - torch.erf(above / 2**0.5)) / 2).clamp_min(1e-12).log()
        waits = (log_waiting * (lives.served > 0)).cumsum(-1).exp()
        acts = -nn.functional.pad(waits, (1, 0), value=1.0).diff(dim=-1)
        replaced = (acts * (costs.preventive - self.rate.unsqueeze(-1) * lives.served)).sum(-1)
        ended = waits[..., -1] * (costs.corrective * lives.failed - self.rate * lives.total)
        return (replaced + ended) / max(costs.corrective, 1e-9)
