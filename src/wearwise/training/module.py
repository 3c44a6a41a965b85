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
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.lives import LifeLabels
from wearwise.data.samples import Labels
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import STANDARD, Problem, make_problem, regret
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head
from wearwise.models.predictor import Predictor, Weights
from wearwise.stage import Stage
from wearwise.targets import import_targets
from wearwise.timescale import PAPER_HORIZON, Timescale
from wearwise.training.defaults import as_spec, design_around, design_for, with_shipped_class
from wearwise.training.fit import Fit, full_precision
from wearwise.training.objectives import Likelihood
from wearwise.training.optimisation import Factory, make_optimizer, make_scheduler, own_rate
from wearwise.training.own_batches import as_inputs, as_windows, labelled
from wearwise.training.trainer_checks import check_data, check_problem, check_trainer

Spec = Mapping[str, Any]
# A checkpoint holds no code, so this key and a class's name stand for an object that was passed in.
_OBJECT = "_object_"


class LifeModule(LightningModule):
    """Trains a network on the likelihood of its labels, or on the cost of its decisions.

    `from_network` and `for_data` fill in the arguments. A checkpoint holds those that are plain
    values. Give the others to `load_from_checkpoint` again, as in `network=net`.

    Args:
        network, head, problem: each one's `name` or `_target_` and its options, or the object.
        inputs, window: a row has `inputs` numbers, in `window` steps. None allows any shape.
        policies: each policy's options, by its name.
        seeds, members: the block of models, with an ensemble of `members` for each seed.
        age_inputs: gate the network, of whose inputs this many at the end are age.
        open_cap: read a capped label as "the cap or more".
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
        _refuse_missing(parts)
        self._factories = {"optimizer": optimizer, "scheduler": scheduler}
        objects = {name: part for name, part in (parts | self._factories).items() if callable(part)}
        self.save_hyperparameters(ignore=list(objects))
        self.hparams.update({n: {_OBJECT: type(part).__name__} for n, part in objects.items()})

        self.timescale, self.seeds, self.open_cap = Timescale(**timescale), list(seeds), open_cap
        # A network that the user built draws from the global generator, as they expect.
        self.is_seeded = "network" not in objects
        self.model = Predictor.build(
            network, head, inputs or 0, self.timescale, seeds, members, age_inputs, window
        )
        if not isinstance(problem, Problem):
            given_survival = self.model.head.given_survival
            problem = make_problem(
                problem or STANDARD, Costs(**costs), self.timescale, given_survival
            )
        check_problem(problem, self.timescale, self.model.head)
        self.problem = problem
        self.policies = {
            name: POLICIES.build({"name": name, **options}, self.problem)
            for name, options in policies.items()
        }
        self._follow_the_device = nn.ModuleList(self.policies.values())
        tags = ("val/nll", "val/regret", "test/nll", "test/regret")
        self.meters = nn.ModuleDict({tag: MeanMetric(nan_strategy="disable") for tag in tags})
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
            network: maps `x` to the head's raw outputs, (batch, 2) for the Weibull.
            policy, head, problem: a name, or a dict of a `name` and options. The last two may also
                be objects.
            optimizer: such as `partial(torch.optim.AdamW, lr=3e-3)`; by default Adam at 1e-3.
            scheduler: such as `partial(CosineAnnealingLR, T_max=1000)`. It steps with the
                optimiser, unless it returns Lightning's dict with another `interval`.
            horizon: how far ahead life is predicted, in the unit of `rul`. A `Problem` has its own.
            cap: longer lives are labelled as this; by default five sixths of the horizon.
            options: other arguments of the constructor, such as `costs`, `sigma` and `clip`.
        """
        if isinstance(problem, Problem) and "costs" in options:
            raise WearwiseError("costs: a Problem has its own. Give them to its constructor.")
        design = design_around(network, optimizer, options.pop("costs", {}))
        if isinstance(problem, Problem):
            timescale = problem.timescale().capped_at(cap, keep_slots=problem.has_slots)
        else:
            timescale = Timescale.derive(horizon, horizon / PAPER_HORIZON).capped_at(cap)
        policy_options = as_spec(policy)
        design |= {
            "timescale": asdict(timescale),
            "head": head if isinstance(head, Head) else as_spec(head),
            "problem": problem if isinstance(problem, Problem) else as_spec(problem),
            "policies": {policy_options.pop("name"): policy_options},
            "scheduler": scheduler,
        }
        import_targets([optimizer, scheduler], "optimizer")
        return cls(**(design | options))

    @classmethod
    def for_data(cls, data: FleetDataModule, **options: Any) -> "LifeModule":
        """A new module that suits `data`. `options` replace the constructor's arguments, and
        `costs` needs only `preventive` and `corrective`.
        """
        for key in ("network", "optimizer", "scheduler"):
            import_targets(options.get(key), key)
        design = design_for(data, options.pop("costs", {}))
        if "problem" in options:
            design["policies"] = {"cso": {}}  # The others do not suit every problem.
        options |= {
            key: as_spec(options[key])
            for key in ("network", "head", "problem")
            if isinstance(options.get(key), str)
        }
        if isinstance(options.get("network"), Mapping):
            options["network"] = with_shipped_class(options["network"])
        if lr := own_rate(options.get("optimizer"), [nn.Parameter(torch.zeros(1, 1))]):
            design["lr"] = lr
        module = cls(**(design | options))
        module.model.start_at(data.split.train.failure_rate)
        return module

    def use(self, objective: str, policy: str | None = None, *, lr: float | None = None) -> None:
        """Have the next fit train on the `likelihood`, or on the cost of a policy's `decision`.

        Args:
            lr: by default the module's own, or a tenth of it for decisions.
        """
        if objective not in ("likelihood", "decision"):
            raise WearwiseError(f"objective: is 'likelihood' or 'decision', not {objective!r}.")
        policy = policy or self.policy
        if policy not in self.policies:
            raise WearwiseError(
                f"policy: the module has {', '.join(self.policies)}, not {policy!r}."
            )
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
        return [name for name in names if _OBJECT in (self.hparams[name] or {})]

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
        theta = self.model.combined(self._shaped(x))
        return theta[0] if self.hparams["inputs"] is None else theta

    def setup(self, stage: str) -> None:
        check_trainer(self.trainer)
        if data := self._fleet_data():
            check_data(data, self.timescale, self.model.models)
        for meter in self.meters.values():  # After `validate`, they hold tensors of inference mode.
            meter.reset()  # type: ignore[operator]

    def configure_optimizers(self) -> Any:
        # The fit's state is built here too. This is the one hook that comes after a checkpoint is
        # loaded and the module is moved, and before a tuner or a callback can take a step.
        _refuse_missing(self._factories)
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
        x, labels = self._unpack(batch)
        if isinstance(labels, Labels) and labels.rul.dim() == 1:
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
        self._score(batch, "val", dataloader_idx)

    def test_step(self, batch: Any, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._score(batch, "test", dataloader_idx)

    def predict_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> Weights:
        """The parts of each row's decision, such as `slot`, its `risk_next` and its parameters."""
        x, *rest = batch if isinstance(batch, tuple | list) else [batch]
        theta, head = self(as_inputs(x, self.problem.support.dtype)), self.model.head
        with full_precision(theta):
            pmf = head.pmf(theta)
            choice, risk = self.policies[self.policy](pmf), self.problem.next_risk(pmf)
        found = {name: values[choice] for name, values in self.problem.parts.items()}
        found["risk_next"] = risk
        if rest and isinstance(rest[0], Labels):
            found = {"unit": rest[0].unit} | found
        return found | dict(zip(head.names, theta.unbind(-1), strict=True))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["objective"] = (self.trains_on, self.policy, self.lr, self.likelihood_weights)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        objective, policy, lr, likely = checkpoint["objective"]
        undone = (self.trains_on, objective) == ("decision", "likelihood")
        if undone and self.trainer.state.fn == "fit":
            warnings.warn(
                "ckpt_path resumes a fit on the likelihood, which undoes use('decision'). To tune "
                "that checkpoint on decisions, call load_from_checkpoint, and then use.",
                stacklevel=1,
            )
        self.use(objective, policy, lr=lr)
        self.likelihood_weights = likely

    def _fleet_data(self) -> FleetDataModule | None:
        data = getattr(self.trainer, "datamodule", None)
        return data if isinstance(data, FleetDataModule) else None

    def _unpack(self, batch: Any) -> tuple[Tensor, Any]:
        """A batch of a FleetDataModule as it is, and a user's own checked and labelled."""
        if isinstance(batch, tuple | list) and batch and isinstance(batch[-1], Labels | LifeLabels):
            return batch[0], batch[1]
        x, labels = labelled(batch, self.timescale, self.problem.support.dtype)
        return self._shaped(x), labels

    def _shaped(self, x: Tensor) -> Tensor:
        return as_windows(x, self.hparams["inputs"], self.hparams["window"])

    def _score(self, batch: Any, part: str, loader: int) -> None:
        """Log the likelihood of every label, and the regret on those that are known."""
        if loader:
            raise WearwiseError(f"{part}: takes one loader, not several. Score each in turn.")
        x, labels = self._unpack(batch)
        theta = self.model.combined(x) if labels.rul.dim() == 1 else self.model(x)
        head = self.model.head
        with full_precision(x):
            losses = Likelihood(head, self.timescale.cap_bin, self.open_cap)(theta, labels)
            choice = self.policies[self.policy](head.pmf(theta))
        regrets = regret(self.problem.bar(self.problem.slot_costs(labels.rul)), choice)
        regrets = regrets.masked_fill(theta.isnan().any(-1), torch.nan)
        weight = torch.ones_like(losses) if labels.weight is None else labels.weight
        scores = {"nll": (losses, weight), "regret": (regrets, weight * ~labels.censored)}
        for name, (values, weights) in scores.items():
            meter: Any = self.meters[f"{part}/{name}"]
            meter.update(values, weights)
            self.log(f"{part}/{name}", meter, batch_size=labels.rul.shape[-1])


def _refuse_missing(parts: Mapping[str, Any]) -> None:
    for name, part in parts.items():
        if isinstance(part, Mapping) and _OBJECT in part:
            raise WearwiseError(
                f"{name}: the checkpoint was trained with a {part[_OBJECT]}, and holds no code. "
                f"Pass it again: LifeModule.load_from_checkpoint(path, {name}=...)."
            )
