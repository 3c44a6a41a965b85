"""All that lasts for just one fit: the loss, the random streams, and the limits on a step."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Labels
from wearwise.decision.estimators import make_estimator
from wearwise.errors import WearwiseError
from wearwise.models.gates import Gated
from wearwise.seeding import generators, model_names
from wearwise.training.censoring import ImputedLives, ImputedRows
from wearwise.training.limits import StepLimits
from wearwise.training.objectives import DecisionCost, likelihood_of

if TYPE_CHECKING:
    from wearwise.training.module import LifeModule

# Where censored lives are imputed repeatedly: the steps before the first time, and between two.
_FIRST_ESTIMATE = 100
_ESTIMATE_INTERVAL = 50


class Fit:
    """The state of a module's present stage. No checkpoint holds it, since each fit builds its own.

    Args:
        data: None if the batches come from a user's own loader.
        rank: of this process among those that share the fit. Each gets noise of its own.

    Attributes:
        objective: maps the head's parameters and the labels to (models, batch) losses.
        estimate_lives: maps a batch to the lives that are expected of its censored rows.
    """

    def __init__(self, module: "LifeModule", data: FleetDataModule | None, rank: int = 0) -> None:
        self.model = module.model
        self.stage = module.stage
        self.data = data
        self.cap_bin = module.timescale.cap_bin
        self.names = model_names(module.seeds, self.model.members)
        if rank:
            self.names = [f"{name}/rank {rank}" for name in self.names]
        self.noise: list[torch.Generator] | None = None
        if module.is_seeded:
            purpose = f"{self.stage.masks or self.stage.stream}/dropout"
            self.noise = generators(self.names, purpose, module.device)
        if isinstance(self.model.network, Gated):
            self.model.network.gate.requires_grad_(not self.stage.age_alone)
        self.limits = StepLimits(self.model, self.stage)
        self.estimate_lives: Callable[[Tensor, Labels], Tensor] | None = None
        on_decisions = self.stage.objective == "decision"
        if (on_decisions or self.stage.estimate_censored == "once") and not self.stage.whole_lives:
            self._estimate_censored()
        self.objective = self._objective(module).to(module.device, module.problem.support.dtype)

    def losses(self, x: Tensor, labels: Any) -> Tensor:
        """(models) each one's mean loss on its batch."""
        theta = self.model(x, self.noise)
        with full_precision(x):
            # A user's own rows are estimated by a pass of the network, which most batches can skip.
            if self.estimate_lives and (self.data or labels.censored.any()):
                losses = self.objective(theta, labels, self.estimate_lives(x, labels))
            else:
                losses = self.objective(theta, labels)
        return (losses if labels.weight is None else losses * labels.weight).mean(-1)

    def before_batch(self, step: int) -> None:
        """Expectation-maximisation: impute censored lives anew, after the first steps."""
        due = step >= _FIRST_ESTIMATE and step % _ESTIMATE_INTERVAL == 0
        if due and self.stage.estimate_censored == "repeatedly":
            self._estimate_censored()

    def _estimate_censored(self) -> None:
        if self.data is None:
            self.estimate_lives = ImputedRows(self.model, self.cap_bin)
        elif self.data.any_censored:
            self.estimate_lives = ImputedLives(self.model, self.data.train, self.cap_bin)

    def _objective(self, module: "LifeModule") -> nn.Module:
        head = self.model.head
        policy = module.policies[self.stage.policy]
        if self.stage.make_loss:
            return self.stage.make_loss(module, self.data)
        if self.stage.objective == "likelihood":
            any_censored = self.data is None or self.data.any_censored
            return likelihood_of(head, module.timescale, module.open_cap, any_censored)
        if not self.stage.whole_lives:
            noise = generators(self.names, "perturbation", module.device)
            sigma = module.hparams["sigma"]
            estimator = make_estimator(head, policy, sigma, noise, **module.hparams["estimator"])
            return DecisionCost(estimator)
        if self.data is None:
            raise WearwiseError(
                f"policy: {self.stage.policy} trains on whole lives, which only a FleetDataModule "
                "serves. With a loader of single rows, choose another policy, such as cso."
            )
        # One of the core's two ties to the plant, imported here so that the core loads without it.
        from wearwise.plant.evidence.whole_lives import WholeLives

        return WholeLives.around(module, self.data)


def full_precision(like: Tensor) -> torch.autocast:
    """Turns mixed precision off, which is for the network alone."""
    return torch.autocast("cuda" if like.is_cuda else "cpu", enabled=False)
