"""The one LightningModule."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from wearwise.costs import Costs
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Labels
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import STANDARD, Problem, make_problem
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head
from wearwise.models.predictor import Predictor, Weights
from wearwise.stage import Stage
from wearwise.timescale import PAPER_HORIZON, Timescale
from wearwise.training import checks, scoring
from wearwise.training.defaults import Spec, arguments_for_data, arguments_for_network
from wearwise.training.fit import Fit
from wearwise.training.optimisation import Factory, make_optimizer, make_scheduler
from wearwise.training.own_batches import as_windows, unpack


class LifeModule(LightningModule):
    """Trains a network on the likelihood of its labels, or on the cost of its decisions.

    `from_network` and `for_data` fill in the arguments. A checkpoint holds those that are plain
    values. Give the others to `load_from_checkpoint` again, as in `network=net`.

    Args:
        network, head, problem: each one's `name` or `_target_` and its options, or the object.
        inputs, window: a row has `inputs` numbers, in `window` steps. None allows any shape.
        timescale, costs: the fields of a `Timescale` and of `Costs`.
        policies: each policy's options, by its name.
        estimator, sigma: how the gradient of a decision's cost is estimated, and its 2 x 2 noise.
        seeds, members: each seed is an ensemble of this many members.
        age_inputs: if given, the network is gated, and this many of its last inputs are age.
        open_cap: read a capped label as "the cap or more".
        lr, clip: the learning rate, and the largest norm of a model's gradient.
        optimizer, scheduler: a function of the parameters, and one of the optimiser.

    Attributes:
        stage: what the next fit trains on, and how.
        likelihood_weights: the weights as they were when the objective first became `decision`.
    """

    fit: Fit

    def __init__(
        self,
        *,
        inputs: int | None,
        timescale: Spec,
        network: Spec | nn.Module,
        head: Spec | Head,
        costs: Mapping[str, float],
        policies: Mapping[str, Spec],
        estimator: Spec,
        sigma: Sequence[Sequence[float]],
        seeds: Sequence[int] = (0,),
        members: int = 1,
        age_inputs: int | None = None,
        open_cap: bool = True,
        lr: float = 3e-3,
        clip: float | None = 10.0,
        window: int = 1,
        problem: Spec | Problem | None = None,
        optimizer: Factory = None,
        scheduler: Factory = None,
    ) -> None:
        super().__init__()
        parts = {"network": network, "head": head, "problem": problem}
        checks.check_objects_given(parts)
        self._factories = {"optimizer": optimizer, "scheduler": scheduler}
        objects = {name: part for name, part in (parts | self._factories).items() if callable(part)}
        self.save_hyperparameters(ignore=list(objects))
        for name, part in objects.items():
            self.hparams[name] = {checks.OBJECT: type(part).__name__}

        self.timescale = Timescale(**timescale)
        self.seeds = list(seeds)
        self.open_cap = open_cap
        # A network that the user built draws from the global generator, as they expect.
        self.is_seeded = "network" not in objects
        self.model = Predictor.build(
            network, head, inputs or 0, self.timescale, seeds, members, age_inputs, window
        )
        if not isinstance(problem, Problem):
            given_survival = self.model.head.given_survival
            spec = problem or STANDARD
            problem = make_problem(spec, Costs(**costs), self.timescale, given_survival)
        checks.check_problem(problem, self.timescale, self.model.head)
        self.problem = problem
        self.policies = {
            name: POLICIES.build({"name": name, **options}, self.problem)
            for name, options in policies.items()
        }
        self._follow_the_device = nn.ModuleList(self.policies.values())
        self.meters = scoring.make_meters()
        self.stage = Stage(policy=next(iter(policies)), lr=lr, clip=clip)
        self.likelihood_weights: Weights = {}

    @classmethod
    def from_network(
        cls,
        network: nn.Module,
        *,
        policy: str | Spec = "cso",
        head: str | Spec | Head = "weibull",
        problem: str | Spec | Problem = "slots",
        optimizer: Factory = None,
        scheduler: Factory = None,
        horizon: float = PAPER_HORIZON,
        cap: float | None = None,
        **options: Any,
    ) -> "LifeModule":
        """A module around your network, for batches of `(x, rul)` or `(x, rul, censored)`.

        Args:
            network: maps (batch, ...) `x` to the head's raw outputs, (batch, 2) for the Weibull.
            policy, head, problem: a name, or a dict of a `name` and options. The last two may also
                be objects.
            optimizer: such as `partial(torch.optim.AdamW, lr=3e-3)`; by default Adam at 1e-3.
            scheduler: such as `partial(CosineAnnealingLR, T_max=1000)`. It steps with the
                optimiser, unless it returns Lightning's dict with another `interval`.
            horizon: how far ahead life is predicted, in the unit of `rul`. A `Problem` has its own.
            cap: longer lives are labelled as this; by default five sixths of the horizon.
            options: other arguments of the constructor, such as `costs`, `sigma` and `clip`.

        >>> module = LifeModule.from_network(nn.Linear(4, 2), costs={"corrective": 400})
        >>> module(torch.zeros(8, 4)).shape  # (batch, [scale, shape])
        torch.Size([8, 2])
        """
        arguments = arguments_for_network(
            network, policy, head, problem, optimizer, scheduler, horizon, cap, options
        )
        return cls(**arguments)

    @classmethod
    def for_data(cls, data: FleetDataModule, **options: Any) -> "LifeModule":
        """A new module that suits `data`.

        Args:
            data: gives the shape of the inputs, the timescale and the seeds.
            options: arguments of the constructor. `costs` needs only `preventive` and `corrective`.

        >>> from wearwise.datasets.simulator import simulate, to_frame
        >>> data = FleetDataModule.from_table(to_frame(simulate(units=10)))
        >>> module = LifeModule.for_data(data, costs={"preventive": 800, "corrective": 6000})
        >>> module(data.test.inputs.windows(torch.arange(8))).shape  # (seeds, batch, parameters)
        torch.Size([1, 8, 3])
        """
        module = cls(**arguments_for_data(data, options))
        module.model.start_at(data.split.train.failure_rate)
        return module

    def use(self, objective: str, policy: str | None = None, *, lr: float | None = None) -> None:
        """Set what the next fit trains on.

        Args:
            objective: the `likelihood` of the labels, or the cost of a policy's `decision`.
            policy: one of the module's policies; by default the present one.
            lr: by default the module's own, or a tenth of it for decisions.

        >>> module = LifeModule.from_network(nn.Linear(4, 2))
        >>> module.use("decision", lr=1e-4)
        >>> module.trains_on, module.policy, module.lr
        ('decision', 'cso', 0.0001)
        """
        if objective not in ("likelihood", "decision"):
            raise WearwiseError(f"objective: is 'likelihood' or 'decision', not {objective!r}.")
        policy = policy or self.policy
        if policy not in self.policies:
            names = ", ".join(self.policies)
            raise WearwiseError(f"policy: the module has {names}, not {policy!r}.")
        on_decisions = objective == "decision"
        stage = replace(
            self.stage,
            objective="decision" if on_decisions else "likelihood",
            policy=policy,
            lr=lr or self.hparams["lr"] / (10 if on_decisions else 1),
            whole_lives=on_decisions and self.policies[policy].acts_on_risk,
        )
        self.enter(stage)

    def enter(self, stage: Stage) -> None:
        """Make `stage` that of the next fit."""
        if (self.trains_on, stage.objective) == ("likelihood", "decision"):
            self.likelihood_weights = self.model.snapshot()
        self.stage = stage

    def objects_among(self, *names: str) -> list[str]:
        """Those of these arguments that were given as objects, and not by name."""
        return [name for name in names if checks.OBJECT in (self.hparams[name] or {})]

    @property
    def trains_on(self) -> str:
        return self.stage.objective

    @property
    def policy(self) -> str:
        return self.stage.policy

    @property
    def lr(self) -> float:
        """The next fit's learning rate, under the name that Lightning's finder sets."""
        return self.stage.lr

    @lr.setter
    def lr(self, lr: float) -> None:
        self.stage = replace(self.stage, lr=float(lr))

    def forward(self, x: Tensor) -> Tensor:
        """(batch, ...) -> (batch, parameters). With `for_data`, a first axis holds the seeds."""
        theta = self.model.combined(as_windows(x, self.hparams["inputs"], self.hparams["window"]))
        return theta[0] if self.hparams["inputs"] is None else theta

    def setup(self, stage: str) -> None:
        checks.check_trainer(self.trainer)
        if data := self._fleet_data():
            checks.check_data(data, self.timescale, self.model.models)
        for meter in self.meters.values():  # After `validate`, they hold tensors of inference mode.
            meter.reset()  # type: ignore[operator]

    def configure_optimizers(self) -> Any:
        # The fit's state is built here too. This is the one hook that comes after a checkpoint is
        # loaded and the module is moved, and before a tuner or a callback can take a step.
        checks.check_objects_given(self._factories)
        data = self._fleet_data()
        if data:
            data.enter(self.stage)
        self.fit = Fit(self, data, self.global_rank)
        # In mixed precision, Lightning neither unscales nor clips for a fused optimiser.
        fused = self.trainer.scaler is None and not self.trainer.gradient_clip_val
        optimizer = make_optimizer(
            self._factories["optimizer"], self.model.parameters(), self.stage, fused
        )
        scheduler = make_scheduler(self._factories["scheduler"], optimizer, self.stage)
        return {"optimizer": optimizer, "lr_scheduler": scheduler} if scheduler else optimizer

    def training_step(self, batch: Any, batch_idx: int) -> Tensor:
        x, labels = unpack(batch, self)
        if isinstance(labels, Labels) and labels.rul.dim() == 1:  # From a user's own loader.
            x, labels = self.model.for_each_model(x), labels.for_each_model(self.model.models)
        losses = self.fit.losses(x, labels)
        every = getattr(self.trainer, "log_every_n_steps", 0)  # Logging each step would be slow.
        if every and (batch_idx == 0 or (self.global_step + 1) % every == 0):
            # Lightning reads a progress bar's figures back from a GPU, even where it shows none.
            shown = self.trainer.progress_bar_callback is not None
            self.log("train/loss", losses.mean(), prog_bar=shown)
        return losses.sum()

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        self.fit.before_batch(batch_idx)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if optimizer.defaults.get("fused") and self.trainer.scaler is not None:
            # Lightning leaves a fused optimiser's gradients scaled, and they are to be clipped.
            self.trainer.scaler.unscale_(optimizer)
        self.fit.limits.before_step(optimizer.param_groups[0]["lr"])

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.fit.limits.after_step()

    def validation_step(self, batch: Any, batch_idx: int, dataloader_idx: int = 0) -> None:
        scoring.log_scores(self, batch, "val", dataloader_idx)

    def test_step(self, batch: Any, batch_idx: int, dataloader_idx: int = 0) -> None:
        scoring.log_scores(self, batch, "test", dataloader_idx)

    def predict_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> Weights:
        """The parts of each row's decision, such as `slot`, its `risk_next` and its parameters."""
        return scoring.predictions(self, batch)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["objective"] = (self.trains_on, self.policy, self.lr, self.likelihood_weights)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        objective, policy, lr, likelihood_weights = checkpoint["objective"]
        undone = (self.trains_on, objective) == ("decision", "likelihood")
        if undone and self.trainer.state.fn == "fit":
            warnings.warn(
                "ckpt_path resumes a fit on the likelihood, which undoes use('decision'). To tune "
                "that checkpoint on decisions, call load_from_checkpoint, and then use.",
                stacklevel=1,
            )
        self.use(objective, policy, lr=lr)
        self.likelihood_weights = likelihood_weights

    def _fleet_data(self) -> FleetDataModule | None:
        data = getattr(self.trainer, "datamodule", None)
        return data if isinstance(data, FleetDataModule) else None
