"""The loss of the renewal policy: what a unit costs over its whole life."""

import numpy as np
import torch
from torch import Tensor, nn

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.folds import ALL_FOLDS, FOLDS
from wearwise.data.lives import LifeLabels
from wearwise.decision.policies.renewal import log_hazard
from wearwise.decision.problem import Problem
from wearwise.models.heads import Head
from wearwise.models.inference import in_chunks, predict
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.life_table import LifeEnd
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Terms
from wearwise.plant.evidence.scores import Scores
from wearwise.training.module import LifeModule

# The standard deviation of the perturbation of the log hazard.
_SIGMA = 0.4


class WholeLives(nn.Module):
    """A life's cost, less what its time would cost at the fleet's own `rate`.

    Lowering the mean of that lowers the long-run cost for each unit of time.

    The policy acts on one number, the log hazard. Perturbing that gives each inspection a chance
    `p` of acting, in closed form, so no estimator is needed:

        sum_t p_t prod_{s<t}(1 - p_s) (preventive - rate served_t)
            + prod_t(1 - p_t) (last_cost - rate total)

    Args:
        limit, rate: (models) the risk at which each replaces, and its cost for each unit of time.
        total: (units) each life's time on record, up to the age limit.
        last_cost: (models, units) what its end costs if the policy has not acted. For a life whose
            record merely stops, that is what the lives that ran longer went on to cost.
    """

    limit: Tensor
    rate: Tensor
    total: Tensor
    last_cost: Tensor

    def __init__(
        self,
        head: Head,
        problem: Problem,
        limit: Tensor,
        rate: Tensor,
        total: Tensor,
        last_cost: Tensor,
    ) -> None:
        super().__init__()
        self.head, self.problem = head, problem
        self.register_buffer("limit", log_hazard(limit).view(-1, 1, 1), persistent=False)
        self.register_buffer("rate", rate.view(-1, 1), persistent=False)
        self.register_buffer("total", total, persistent=False)
        self.register_buffer("last_cost", last_cost, persistent=False)

    @classmethod
    def around(
        cls, module: LifeModule, data: FleetDataModule, terms: Terms | None = None
    ) -> "WholeLives":
        """The loss at the limit that suits the model now. Each member's training folds pick it."""
        model, policy = module.model, module.policies[module.policy]
        split = data.split
        problem = policy.problem
        costs = policy.problem.costs
        samples = data.inspections(split.train)[1]
        scaler = data.encoder.scaler
        inspections = Inspections.of(split.train, data.timescale, split.folds, scaler=scaler)
        replay = Replay.of(inspections, costs, terms)
        lives = replay.ledger(np.inf, replay.age_limit)
        known = np.where(lives.ending == LifeEnd.FAILED, costs.corrective, costs.preventive)
        theta = predict(model, samples.inputs, data.fold_of(samples.labels.unit))
        risks = in_chunks(lambda part: problem.next_risk_of(model.head, part), theta).cpu().numpy()
        found = []
        for seed in risks:
            scores = Scores(inspections, seed[:, None], stated=seed).under(replay)
            curve = CostCurve.of(scores, replay)
            for member in range(model.members):
                others = tuple(k for k in ALL_FOLDS if k != member % FOLDS or model.members == 1)
                limit, rate = curve.best(costs, others)
                table = curve.table(others)[:, curve.cheapest(costs, others)]
                to_come = lives.bands.cost_to_come(table, lives.age_limit, costs, lives.end)
                last_cost = np.where(lives.ending == LifeEnd.UNSEEN, to_come, known)
                found.append((policy.fixed_limit or limit, rate, last_cost))
        limits, rates, last_costs, served = (
            torch.from_numpy(np.array(part, dtype=np.float32))
            for part in (*zip(*found, strict=True), lives.served)
        )
        return cls(model.head, problem, limits, rates, served, last_costs)

    def forward(self, theta: Tensor, lives: LifeLabels) -> Tensor:
        """(models, lives x inspections, parameters) -> (models, lives) over a failure's cost."""
        costs = self.problem.costs
        risk = self.problem.next_risk_of(self.head, theta)
        above = (log_hazard(risk).view_as(lives.served) - self.limit) / _SIGMA
        total = self.total[lives.unit]
        inspected = (lives.served > 0) & (lives.served <= total.unsqueeze(-1))
        # By erf, since Apple's GPUs have no log_ndtr.
        log_waiting = ((1 - torch.erf(above / 2**0.5)) / 2).clamp_min(1e-12).log()
        waits = (log_waiting * inspected).cumsum(-1).exp()
        acts = -nn.functional.pad(waits, (1, 0), value=1.0).diff(dim=-1)
        replaced = (acts * (costs.preventive - self.rate.unsqueeze(-1) * lives.served)).sum(-1)
        ended = waits[..., -1] * (self.last_cost.gather(1, lives.unit) - self.rate * total)
        return (replaced + ended) / max(costs.corrective, 1e-9)
