"""A job's config, checked and typed. `conf/` holds the defaults and explains each key."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from torch.optim.lr_scheduler import ReduceLROnPlateau

from wearwise.data.features import FEATURES
from wearwise.data.folds import FOLDS
from wearwise.data.scenario import SCENARIOS
from wearwise.datasets.sources import CmapssSource, ReaderSource, SimulatedSource
from wearwise.decision.estimators import ESTIMATORS
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import PROBLEMS, STANDARD
from wearwise.errors import WearwiseError
from wearwise.jobs.recipe import Count, DecisionRuleSettings, Index, Recipe, StopOn
from wearwise.models.heads import HEADS
from wearwise.models.networks import NETWORKS
from wearwise.plant.evidence.settings import ComponentSettings, ConfigSection, PlanSettings
from wearwise.plant.reading.sources import TableSource
from wearwise.registry import Registry, explain
from wearwise.targets import import_targets, target_of
from wearwise.training.optimisation import ADAM

if TYPE_CHECKING:
    from wearwise.jobs.fitting import Fitter

ControlName = Literal["population", "eto_low_lr", "eto_tuned", "decision_rule", "point"]
# The policies of a table's default run. Only the first can plan components, or go by age alone.
TABLE_POLICIES = ["renewal", "cso", "quantile"]
_PARTS: dict[str, Registry[Any]] = {
    "features": FEATURES,
    "network": NETWORKS,
    "head": HEADS,
    "estimator": ESTIMATORS,
    "problem": PROBLEMS,
}


class Validation(ConfigSection):
    share: Annotated[float, Field(ge=0, le=0.5)]
    part: Index
    score: bool

    @model_validator(mode="after")
    def _part_exists(self) -> "Validation":
        if (self.part + 1) * self.share > 1 + 1e-9:
            raise ValueError(f"validation.part={self.part} is past the last of the training units.")
        return self


class TrainerSettings(ConfigSection):
    """Further keys are arguments of Lightning's Trainer."""

    model_config = ConfigDict(extra="allow")

    accelerator: Literal["auto", "cpu", "gpu"]
    devices: Any
    precision: Literal["32-true", "bf16-mixed"]
    threads: Count | None

    @field_validator("devices")
    @classmethod
    def _one_device(cls, devices: Any) -> Any:
        if devices != 1:
            raise ValueError(
                "a job uses one device. To use several GPUs, run a sweep, which spreads its jobs "
                "over them: wearwise train -m trainer=gpu repeats=25 seed=0,25,50,75"
            )
        return devices


class Settings(PlanSettings):
    data: SimulatedSource | CmapssSource | TableSource | ReaderSource
    scenario: str
    fold: Annotated[int, Field(ge=0, lt=FOLDS, strict=True)] | Literal["all"] | None
    validation: Validation
    random_split: tuple[Count, Index, Count] | None = None
    stop_on: StopOn = StopOn()
    problem: dict[str, Any] = STANDARD
    components: dict[str, ComponentSettings] | None = None
    replicas: Count | None = None
    horizon: PositiveFloat | None
    cap: PositiveFloat | None = None
    slots: list[NonNegativeFloat] | None
    window: PositiveFloat | None
    policy: list[str]
    policy_options: dict[str, dict[str, Any]]
    controls: list[ControlName]
    decision_rule: DecisionRuleSettings = DecisionRuleSettings()
    recipe: Recipe
    features: dict[str, Any]
    network: dict[str, Any]
    head: dict[str, Any]
    estimator: dict[str, Any]
    optimizer: dict[str, Any] = ADAM
    scheduler: dict[str, Any] | None = None
    seed: Index
    repeats: Count
    init_from: str | None
    trainer: TrainerSettings
    callbacks: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    logger: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    predictions: bool
    save_model: bool
    tensorboard: bool

    @classmethod
    def parse(cls, config: Mapping[str, Any]) -> "Settings":
        """Settings from a resolved config. A policy's options are the section of its name."""
        tree = {"problem": STANDARD, **config}
        tree["policy"] = _unique_names(tree.get("policy"))
        if not tree["policy"]:
            raise WearwiseError(f"policy: needs at least one of {', '.join(POLICIES.names())}.")
        sections = {name: tree.pop(name) for name in POLICIES.names() if name in tree}
        for key in (*sections, "data", *_PARTS):
            if not isinstance((sections | tree).get(key), Mapping):
                raise WearwiseError(f"{key}: is a section; set one of its keys.")
        sections = {name: {} for name in tree["policy"]} | sections
        tree["policy_options"] = {n: POLICIES.check(n, given, n) for n, given in sections.items()}
        tree["controls"] = _unique_names(tree.get("controls"))
        for key, registry in _PARTS.items():
            given = dict(tree[key])
            if key == "network" and "_target_" in given:
                import_targets(given, key)
                continue
            name = given.pop("name", None)
            tree[key] = {"name": name, **registry.check(name, given, key)}
        sources = {"simulated": SimulatedSource, "table": TableSource, "rul_datasets": ReaderSource}
        try:
            tree["data"] = sources.get(tree["data"].get("name"), CmapssSource)(**tree["data"])
        except ValidationError as error:
            raise explain(error, "data") from error
        try:
            return cls(**tree)
        except ValidationError as error:
            raise explain(error) from error

    @field_validator("scenario")
    @classmethod
    def _known_scenario(cls, scenario: str, info: ValidationInfo) -> str:
        if scenario not in SCENARIOS:
            choices = ", ".join(SCENARIOS)
            raise ValueError(f"no such scenario as {scenario!r}. Choose from {choices}.")
        if SCENARIOS[scenario].official and not isinstance(info.data["data"], CmapssSource):
            raise ValueError(
                "official is NASA's test protocol. Set data=fd001, fd002, fd003 or fd004."
            )
        return scenario

    @field_validator("fold", mode="before")
    @classmethod
    def _known_fold(cls, fold: Any) -> Any:
        if isinstance(fold, bool | float) or fold not in (*range(FOLDS), "all", None):
            raise ValueError(f"should be all, null or 0 to {FOLDS - 1}, not {fold!r}.")
        return fold

    @field_validator("callbacks", "logger", mode="before")
    @classmethod
    def _named(cls, parts: Any) -> Any:
        """The group as specs by name. It may also be given as one spec, with no name."""
        is_one_spec = isinstance(parts, Mapping) and "_target_" in parts
        return {"only": parts} if is_one_spec else parts or {}

    @field_validator("optimizer", "scheduler", mode="before")
    @classmethod
    def _has_a_target(cls, spec: Any, info: ValidationInfo) -> Any:
        """A scheduler that names no class is none, which leaves each stage its own `decay`."""
        keys = set(spec) - {"_target_", "_partial_"} if isinstance(spec, Mapping) else None
        named = keys is not None and spec.get("_target_")
        if info.field_name == "scheduler" and not named and (spec is None or keys == set()):
            return None
        if not named:
            raise ValueError("needs a _target_, the import path of its class.")
        if "lr" in spec:
            raise ValueError(
                "takes no lr, since each stage has its own. Set recipe.warm.lr, recipe.eto.lr "
                "and recipe.ieo.lr."
            )
        import_targets(spec, str(info.field_name))
        if target_of(spec, str(info.field_name)) is ReduceLROnPlateau:
            raise ValueError("ReduceLROnPlateau steps once an epoch, and a stage is just one.")
        return spec

    @field_validator("slots")
    @classmethod
    def _increasing(cls, slots: list[float] | None) -> list[float] | None:
        if slots is not None and (len(slots) < 2 or any(a >= b for a, b in pairwise(slots))):
            raise ValueError("needs two or more times, sorted and without repeats.")
        return slots

    @property
    def policies(self) -> dict[str, dict[str, Any]]:
        """The options of each chosen policy."""
        return {name: self.policy_options[name] for name in self.policy}

    @property
    def loggers(self) -> dict[str, dict[str, Any]]:
        chosen = {name: spec for name, spec in self.logger.items() if spec}
        if not self.tensorboard:
            chosen.pop("tensorboard", None)
        return chosen

    def fitter(self, folder: Path | None = None) -> "Fitter":
        from wearwise.jobs.fitting import Fitter

        arguments = {"precision": self.trainer.precision, **(self.trainer.model_extra or {})}
        return Fitter(arguments, {n: spec for n, spec in self.callbacks.items() if spec}, folder)

    def recorded(self) -> dict[str, Any]:
        """All that a job's results depend on, under the config's own keys."""
        tree = self.model_dump(mode="json", exclude={"policy_options", "logger"})
        if not self.costs.setup:
            del tree["costs"]["setup"]
        # Keys that came after the first release count only where they are used, so that its
        # folders are still recognised as the same jobs.
        unused = {"satisficing", "decision_rule"} - {*self.policy, *self.controls}
        later = ["keep_practice", "max_age", "explore", "catch", "components", "replicas"]
        later += ["cap", "optimizer", "scheduler", "problem", "random_split"]
        if not self.stop_on.monitors:
            unused.add("stop_on")
        optional = ["test_units", "validation_units", "group", "aliases", "tags", "until"]
        if isinstance(self.data, CmapssSource):
            optional += ["sensors", "min_deviation"]
        tree["data"] = {k: value for k, value in tree["data"].items() if value or k not in optional}
        unused |= {key for key in later if tree[key] == type(self).model_fields[key].default}
        return {key: v for key, v in (tree | self.policy_options).items() if key not in unused}

    @property
    def has_own_test_units(self) -> bool:
        """Whether other keys than `fold` say which units are tested."""
        listed = self.data.test_units or isinstance(self.data, ReaderSource)
        return bool(listed or self.random_split)

    @property
    def seeds(self) -> list[int]:
        return list(range(self.seed, self.seed + self.repeats))


def _unique_names(value: Any) -> list[str]:
    """A key that takes one name, a list of them or null, as a list without repeats."""
    if value is None:
        return []
    return list(dict.fromkeys(map(str, value))) if isinstance(value, list) else [str(value)]
