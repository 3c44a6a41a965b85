"""The control that predicts no life: its network scores the slots directly."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Labels
from wearwise.decision.problem import Problem
from wearwise.models.heads import Head
from wearwise.stage import Stage
from wearwise.training.censoring import ImputedLives
from wearwise.training.module import LifeModule
from wearwise.training.objectives import known_slot_costs


class SlotScores(Head):
    """theta = a logit for each slot."""

    def __init__(self, module: LifeModule) -> None:
        super().__init__(module.timescale.horizon, module.timescale.bins)
        self.names = tuple(f"slot_{n}" for n in range(len(module.problem.min_life)))
        self.problem = module.problem

    def forward(self, raw: Tensor) -> Tensor:
        return self.problem.bar(raw, -1e4)


class ExpectedCost(nn.Module):
    """The mean cost of a softmax over the slots, less a temperature times its entropy.

    Without that reward, the softmax settles on the few slots that look best before anything is
    learned, and the others get no gradient again.

    Args:
        entropy: the first temperature, as a share of a failure's cost; for a problem with costs
            of its own, of their mean size. It falls to 0 in `steps`.
        censored: a model of life's estimates for the censored units.
    """

    def __init__(
        self, problem: Problem, entropy: float, steps: int, censored: ImputedLives | None
    ) -> None:
        super().__init__()
        self.problem, self.censored = problem, censored
        self.scale = problem.costs.corrective
        if not problem.is_standard:
            self.scale = float(problem.bar(problem.cost_table().abs(), torch.nan).nanmean())
        self.temperatures = (entropy * (1 - step / steps) for step in range(steps))

    def forward(self, theta: Tensor, labels: Labels) -> Tensor:
        lives = self.censored(theta, labels) if self.censored else None
        costs = known_slot_costs(self.problem, labels, lives)
        log_prob = theta.log_softmax(-1)
        relative = self.problem.bar(costs, 0) / max(self.scale, 1e-9)
        return (log_prob.exp() * (relative + next(self.temperatures) * log_prob)).sum(-1)


def decision_rule(
    module: LifeModule, data: FleetDataModule, stage: Stage, entropy: float
) -> LifeModule:
    """A module of the same design, ready for `stage`, whose outputs are a logit for each slot.

    `module`'s model, as it is now, estimates the censored units' lives.
    """
    assert stage.steps
    censored = None
    if data.any_censored:
        censored = ImputedLives(module.model, data.train, module.timescale.cap_bin)
    loss = ExpectedCost(module.problem, entropy, stage.steps, censored)
    control = LifeModule(**{**module.hparams, "head": SlotScores(module)})
    control.enter(replace(stage, make_loss=lambda module, data: loss))
    return control
