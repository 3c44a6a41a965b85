"""The one LightningModule."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn
from torchmetrics import MeanMetric

from wearwise.costs import Costs
from wearwise.data.batches import Batch
from wearwise.data.datamodule import FleetDataModule
from wearwise.decision.estimators import make_estimator
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Problem, regret
from wearwise.errors import WearwiseError
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.rule import Terms
from wearwise.plant.evidence.whole_lives import WholeLives
from wearwise.seeding import generators, model_names
from wearwise.timescale import Timescale
from wearwise.training.censoring import CensoredLives
from wearwise.training.defaults import design_for
from wearwise.training.objectives import DecisionCost, Likelihood, likelihood_of
from wearwise.training.optimisation import Optimisation


class LifeModule(LightningModule):
    """Trains a block of independent models, on the likelihood or on the cost of their decisions.

    `for_data` fills in the arguments. They are plain values, so a checkpoint holds no code.

    Args:
        network, head, estimator: each one's `name` and options.
        policies: each policy's options, by its name.
        age_inputs: gate the inputs, of which this many at the end are age. None has no gates.
        open_cap: read a capped label as "the cap or more".

    Attributes:
        likely: the weights as they were when the objective first became `decision`.
        terms: what a plan may do, which the cost of whole lives depends on.
        stream: fits with the same one get the same dropout masks.
        estimate_censored: learn a censored unit's life from the model's own estimate of it.
    """

    objective: Any

    def __init__(
        self,
        *,
        inputs: int,
        timescale: Mapping[str, Any],
        network: Mapping[str, Any],
        head: Mapping[str, Any],
        costs: Mapping[str, float],
        policies: Mapping[str, Mapping[str, Any]],
        estimator: Mapping[str, Any],
        sigma: Sequence[Sequence[float]],
        seeds: Sequence[int] = (0,),
        members: int = 1,
        age_inputs: int | None = None,
        open_cap: bool = True,
        lr: float = 3e-3,
        clip: float | None = 10.0,
    ) -> None:
        super().__init__()
        self.save_hyperparameters()
        self.timescale, self.seeds, self.open_cap = Timescale(**timescale), list(seeds), open_cap
        self.adopt(
            Predictor.build(network, head, inputs, self.timescale, seeds, members, age_inputs)
        )
        self.problem = Problem.of(Costs(**costs), self.timescale, self.model.head.running)
        self.policies = {
            n: POLICIES.build({"name": n, **o}, self.problem) for n, o in policies.items()
        }
        self._follow_the_device = nn.ModuleList(self.policies.values())
        self.meters = nn.ModuleList(MeanMetric(nan_strategy="disable") for _ in range(4))
        self.trains_on, self.policy = "likelihood", next(iter(policies))
        self.optimisation, self.stream, self.estimate_censored = (
            Optimisation(lr, clip=clip),
            "warm",
            False,
        )
        self.likely: dict[str, Tensor] = {}
        self.terms = Terms()

    def adopt(self, model: Predictor) -> None:
        """Make `model` the one that is trained."""
        self.model, self.weights = model, list(model.parameters())
        self.shrinking: list[Tensor] = [
            w for n, w in model.named_parameters() if n.endswith("weight")
        ]

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets this some forty times a step, and nn.Module's checks were a tenth of one.
        if name == "_current_fx_name":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    @classmethod
    def for_data(cls, data: FleetDataModule, **options: Any) -> "LifeModule":
        """A new module that suits `data`. `options` replace the constructor's arguments, and
        `costs` needs only `preventive` and `corrective`.
        """
        design = design_for(data, options.pop("costs", {})) | options
        shape: dict[str, Any] = {
            "inputs": data.train.inputs.width,
            "timescale": asdict(data.timescale),
        }
        module = cls(**shape, seeds=list(data.seeds), members=data.members, **design)
        fleet = data.split.train
        module.model.start_at(max(1, fleet.failed.sum()) / (fleet.lengths.sum() * fleet.step))
        return module

    def use(self, objective: str, policy: str | None = None, *, lr: float | None = None) -> None:
        """Have the next fit train on the `likelihood`, or on the cost of a policy's `decision`.

        Args:
            lr: by default the module's own, or a tenth of it for decisions.
        """
        if objective not in ("likelihood", "decision"):
            raise WearwiseError(f"objective: is 'likelihood' or 'decision', not {objective!r}.")
        if (policy := policy or self.policy) not in self.policies:
            raise WearwiseError(
                f"policy: the module has {', '.join(self.policies)}, not {policy!r}."
            )
        if (self.trains_on, objective) == ("likelihood", "decision"):
            self.likely = self.model.snapshot()
        self.trains_on, self.policy = objective, policy
        usual = self.hparams["lr"] / (10 if objective == "decision" else 1)
        self.optimisation = replace(self.optimisation, lr=lr or usual)

    @property
    def wants_lives(self) -> bool:
        """Whether batches must hold whole lives, not single rows."""
        return self.trains_on == "decision" and self.policies[self.policy].acts_on_risk

    def forward(self, x: Tensor) -> Tensor:
        """(batch, inputs) -> (seeds, batch, parameters); or with a first axis, for each model."""
        return self.model.combined(x) if x.dim() == 2 else self.model(x)

    def setup(self, stage: str) -> None:
        if self.trainer.strategy.root_device.type == "mps":
            warnings.warn(
                "wearwise has never been run on Apple's GPUs (MPS), which Lightning has picked. If "
                'an operation is missing there, use Trainer(accelerator="cpu").',
                stacklevel=1,
            )

    def on_fit_start(self) -> None:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, FleetDataModule):
            raise WearwiseError(
                "LifeModule trains on a FleetDataModule: trainer.fit(module, data)."
            )
        for meter in self.meters:  # After `validate`, they hold tensors of inference mode.
            meter.reset()  # type: ignore[operator]
        self.prepare(data)

    def prepare(self, data: FleetDataModule) -> None:
        """Build the objective, on the module's device."""
        names, policy = model_names(self.seeds, self.model.members), self.policies[self.policy]
        self.noise = generators(names, f"{self.stream}/dropout", self.device)
        self.anchors = (
            [w.detach().clone() for w in self.weights] if self.optimisation.radius else []
        )
        head, lives, censored = self.model.head, None, data.any_censored
        if (
            censored
            and not self.wants_lives
            and (self.trains_on == "decision" or self.estimate_censored)
        ):
            lives = CensoredLives(self.model, data.train, self.timescale.cap_bin)
        objective: nn.Module
        if self.trains_on == "likelihood":
            objective = likelihood_of(head, self.timescale, self.open_cap, censored, lives)
        elif policy.acts_on_risk:
            objective = WholeLives.around(self.model, data, policy, self.terms)
        else:
            noise, sigma = generators(names, "perturbation", self.device), self.hparams["sigma"]
            estimator = make_estimator(head, policy, sigma, noise, **self.hparams["estimator"])
            objective = DecisionCost(estimator, lives)
        # Not a submodule: a checkpoint must load whichever objective was in use.
        object.__setattr__(self, "objective", objective.to(self.device))

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        x, labels = batch
        theta = self.model(x, self.noise)
        with torch.autocast("cuda" if x.is_cuda else "cpu", enabled=False):
            losses = self.objective(theta, labels)
        losses = (losses if labels.weight is None else losses * labels.weight).mean(-1)
        every = getattr(self._trainer, "log_every_n_steps", 0)  # Logging each step would be slow.
        if every and (batch_idx == 0 or (self.global_step + 1) % every == 0):
            self.log("train/loss", losses.mean(), prog_bar=True)
        return losses.sum()

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        self._score(batch, "val", self.meters[0], self.meters[1])

    def test_step(self, batch: Batch, batch_idx: int) -> None:
        self._score(batch, "test", self.meters[2], self.meters[3])

    def _score(self, batch: Batch, part: str, nll: Any, lost: Any) -> None:
        """The likelihood of every label, and the regret on those that are known."""
        x, labels = batch
        theta, head = self(x), self.model.head
        with torch.autocast("cuda" if x.is_cuda else "cpu", enabled=False):
            losses = Likelihood(head, self.open_cap).known_loss(theta, labels)
            choice = self.policies[self.policy](head.pmf(theta))
        regrets = regret(self.problem.slot_costs(labels.rul).expand(len(theta), -1, -1), choice)
        weight = torch.ones_like(losses) if labels.weight is None else labels.weight
        nll.update(losses, weight)
        lost.update(regrets, weight * ~labels.censored)
        self.log_dict({f"{part}/nll": nll, f"{part}/regret": lost}, batch_size=x.shape[-2])

    def predict_step(self, batch: Batch, batch_idx: int = 0) -> dict[str, Tensor]:
        """(seeds, batch) `slot`, `risk_next` and each parameter of the head; and (batch) `unit`."""
        theta, head = self(batch[0]), self.model.head
        with torch.autocast("cuda" if theta.is_cuda else "cpu", enabled=False):
            pmf = head.pmf(theta)
            slot, risk = self.policies[self.policy](pmf), self.problem.next_risk(pmf)
        found = {"unit": batch[1].unit, "slot": self.problem.slots[slot], "risk_next": risk}
        return found | dict(zip(head.names, theta.unbind(-1), strict=True))

    def configure_optimizers(self) -> torch.optim.Adam:
        return self.optimisation.optimiser(self.weights)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        self.optimisation.before_step(optimizer, self.global_step, self.shrinking)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.optimisation.after_step(self.weights, self.anchors)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["objective"] = (self.trains_on, self.policy, self.optimisation.lr, self.likely)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.trains_on, self.policy, lr, self.likely = checkpoint["objective"]
        self.optimisation = replace(self.optimisation, lr=lr)
