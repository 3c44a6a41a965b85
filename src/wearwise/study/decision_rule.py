"""A rival to predicting life at all: slots straight from the network."""

from typing import Any

from torch import Tensor, nn

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Labels
from wearwise.decision.problem import Problem
from wearwise.models.heads import Head
from wearwise.models.predictor import Predictor
from wearwise.seeding import generators, model_names
from wearwise.training.censoring import CensoredLives
from wearwise.training.module import LifeModule
from wearwise.training.objectives import known_slot_costs


class SlotScores(Head):
    """theta = a logit for each slot."""

    def __init__(self, slots: int) -> None:
        super().__init__()
        self.names = tuple(f"slot_{n}" for n in range(slots))

    def forward(self, raw: Tensor) -> Tensor:
        return raw


class ExpectedCost(nn.Module):
    """The mean cost of a softmax over the slots, less `temperature` times its entropy.

    Without that reward, the softmax settles on the few slots that look best before anything is
    learned, and the others get no gradient again.
    """

    def __init__(self, problem: Problem, censored: CensoredLives | None) -> None:
        super().__init__()
        self.problem, self.censored, self.temperature = problem, censored, 0.0

    def forward(self, theta: Tensor, labels: Labels) -> Tensor:
        costs = known_slot_costs(self.problem, labels, self.censored)
        log_chance = theta.log_softmax(-1)
        relative = costs / max(self.problem.costs.corrective, 1e-9)
        return (log_chance.exp() * (relative + self.temperature * log_chance)).sum(-1)


class DecisionRule(LifeModule):
    """A module whose network has a logit for each slot as its output."""

    entropy: float
    lives: list[CensoredLives | None]

    @classmethod
    def like(cls, module: LifeModule, data: FleetDataModule, entropy: float) -> "DecisionRule":
        """With `module`'s design. Its model, as it is now, estimates censored units' lives.

        Args:
            entropy: the first temperature, as a share of a failure's cost. It falls to 0 in a fit.
        """
        design, cap = module.hparams, module.timescale.cap_bin
        rule = cls(**design)
        shape = (design["inputs"], rule.seeds, design["members"], design["age_inputs"])
        rule.adopt(Predictor.around(SlotScores(len(rule.problem.slots)), design["network"], *shape))
        rule.entropy = entropy
        rule.lives = [CensoredLives(module.model, data.train, cap) if data.any_censored else None]
        return rule

    def prepare(self, data: FleetDataModule) -> None:
        names = model_names(self.seeds, self.model.members)
        self.noise, self.anchors = generators(names, "rule/dropout", self.device), []
        objective = ExpectedCost(self.problem, self.lives[0]).to(self.device)
        object.__setattr__(self, "objective", objective)

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        left = 1 - batch_idx / self.trainer.num_training_batches
        self.objective.temperature = self.entropy * left
