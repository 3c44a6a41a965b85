"""`model.safetensors`: tensors and a JSON description, so that loading one runs no code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pydantic import BaseModel, TypeAdapter, ValidationError
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file

from wearwise.components import WHOLE_MACHINE, Components
from wearwise.costs import Costs
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.scaling import Scaler
from wearwise.decision.problem import STANDARD, Problem, make_problem
from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.models.heads import HEADS
from wearwise.models.predictor import Predictor, Weights
from wearwise.plant.evidence.drift import SensorProfile
from wearwise.plant.evidence.rule import Rule, Terms
from wearwise.plant.planning.membership import KnownGroup
from wearwise.storage.files import atomic_write
from wearwise.timescale import Timescale

FORMAT = 4
FILE = "model.safetensors"


class ModelSpec(BaseModel):
    """All of a model but its tensors.

    Attributes:
        near_failure: it learned only from rows picked by their true remaining life.
        table: how the training table named its columns and spelled its time.
        latest_start, oldest: the highest ages at a training unit's first and last row.
        when_new: the least and greatest mean scaled readings of a training unit's first window.
        failures: how many failures it learned from.
        trained_units: hashes of the units that it has seen.
        training: a hash of the data and settings that its likelihood training came from.
        window: the steps that an ordinary module sees a row's `inputs` as.
        cap: the cap of the labels, if the user set it.
        members, folds: the size of each seed's ensemble, and by each unit's hash the fold that
            held it out.
        machine_folds: the same by each machine's hash, which outlasts its lives' names.
        seen_until: by that hash, the time of the machine's last row; its age, unless
            `seen_by_clock`.
        profile: how the sensors read, for a review to tell drift by.
        setup: what a stop of the machine costs. `costs` include it.
        terms: what the user allows a plan to do.
        lead_below: the machines whose `machine_hashes` are below this lead the fleet.
        age_inputs: how many inputs are age, if the network is gated.
        rules: for each policy and seed, what a plan follows.
        healthy, healthy_range: each sensor's scaled level in healthy units, and its low and high
            readings there.
        groups: the machines that have rules of their own.
        cautions: the warnings of training that every plan repeats.

    Earlier formats lack some of the fields with defaults. Each default is what they implied.
    """

    data: str
    simulated: bool
    scenario: str
    recipe: str
    near_failure: bool
    seeds: list[int]
    timescale: Timescale
    costs: Costs
    policies: dict[str, dict[str, Any]]
    features: dict[str, Any]
    network: dict[str, Any]
    head: dict[str, Any]
    inputs: int
    sensors: list[str]
    settings: list[str]
    table: Layout
    latest_start: float
    oldest: float
    when_new: tuple[list[float], list[float]]
    failures: int
    trained_units: list[str]
    training: str
    window: int = 1
    cap: float | None = None
    problem: dict[str, Any] = STANDARD
    members: int = 1
    folds: dict[str, int] = {}
    machine_folds: dict[str, int] = {}
    seen_until: dict[str, float] = {}
    seen_by_clock: bool = False
    profile: SensorProfile | None = None
    setup: float = 0.0
    terms: Terms = Terms()
    lead_below: float = 0.0
    age_inputs: int | None = None
    rules: dict[str, list[Rule]] = {}
    lead_time: float | None = None
    healthy: list[float] = []
    healthy_range: list[list[float]] = []
    groups: dict[str, KnownGroup] = {}
    cautions: list[str] = []

    def rule(self, policy: str, seed: int) -> Rule:
        return self.rules[policy][self.seeds.index(seed)] if self.rules else Rule("ieo")

    def after(self, earlier: "ModelSpec") -> "ModelSpec":
        """This model, given that it went on from `earlier` and keeps what that had seen."""
        seen: dict[str, Any] = {
            "failures": max(self.failures, earlier.failures),
            "trained_units": sorted({*self.trained_units, *earlier.trained_units}),
            "folds": earlier.folds | self.folds,
            "seen_until": earlier.seen_until | self.seen_until,
            "machine_folds": earlier.machine_folds | self.machine_folds,
        }
        if earlier.near_failure:
            seen |= {"scenario": earlier.scenario, "near_failure": True}
        return self.model_copy(update=seen)


@dataclass(frozen=True)
class SavedModel:
    """`weights` holds a block of seeds for each stage: `age`, `warm`, `eto`, `ieo_<policy>`."""

    spec: ModelSpec
    encoder: Encoder
    weights: dict[str, Weights]

    def weights_of(self, stage: str, seeds: list[int]) -> Weights:
        places = [self.spec.seeds.index(seed) for seed in seeds]
        return of_seeds(self.weights[stage], places, self.spec.members)

    def predictor(self, stage: str, seed: int) -> Predictor:
        spec = self.spec
        shape = (spec.inputs, spec.timescale, [seed], spec.members, spec.age_inputs, spec.window)
        model = Predictor.build(spec.network, spec.head, *shape)
        model.restore(self.weights_of(stage, [seed]))
        return model.eval()

    def problem(self) -> Problem:
        spec = self.spec
        head = HEADS.build(spec.head, spec.timescale.horizon, spec.timescale.bins)
        return make_problem(spec.problem, spec.costs, spec.timescale, head.given_survival)

    def digest(self) -> str:
        return _digest(self.weights["warm"], "")

    def save(self, folder: Path) -> None:
        save_models(Components.whole_machine(self), folder)

    def tensors(self) -> Weights:
        scaler = {f.name: getattr(self.encoder.scaler, f.name) for f in fields(Scaler)[2:]}
        arrays = {"scaler": scaler, "features": self.encoder.features.learned}
        groups = self.weights | {
            group: {name: torch.from_numpy(np.array(array)) for name, array in named.items()}
            for group, named in arrays.items()
        }
        return join_groups(groups)

    @classmethod
    def of(cls, spec: ModelSpec, tensors: Weights) -> "SavedModel":
        groups = split_groups(tensors)
        arrays = {name: tensor.numpy() for name, tensor in groups.pop("scaler").items()}
        features = FEATURES.build(spec.features, spec.timescale)
        features.learned = {name: t.numpy() for name, t in groups.pop("features", {}).items()}
        scaler = Scaler(tuple(spec.sensors), tuple(spec.settings), **arrays)
        return cls(spec, Encoder(scaler, features), groups)


_SPECS = TypeAdapter(dict[str, ModelSpec])


def save_models(models: Mapping[str, SavedModel], folder: Path) -> None:
    """One file for the model of each component. A run without components has one, of no name."""
    tensors = join_groups({str(n): model.tensors() for n, model in enumerate(models.values())})
    specs = _SPECS.dump_json({name: model.spec for name, model in models.items()}).decode()
    header = {
        "format": str(FORMAT),
        "wearwise": version("wearwise"),
        "spec": specs,
        "checksum": _digest(tensors, specs),
    }
    with atomic_write(folder / FILE) as scratch:
        scratch.touch()
        mode = scratch.stat().st_mode
        save_file(tensors, scratch, header)
        scratch.chmod(mode)  # safetensors leaves a file readable by its owner alone.


def load_models(path: Path) -> dict[str, SavedModel]:
    """The models in a run's folder, or in the file itself, by component, on the CPU."""
    file = path / FILE if path.is_dir() else path
    if not file.is_file():
        inside = sorted(path.glob(f"*/{FILE}")) if path.is_dir() else []
        remedy = (
            f"Name one job's folder, such as {inside[0].parent}."
            if inside
            else "Give the folder of a finished `wearwise train` that had save_model=true."
        )
        raise WearwiseError(f"{path} holds no saved model. {remedy}")
    damaged = f"{file} is truncated or damaged, or not a wearwise model. Copy it again, or retrain."
    try:
        with safe_open(file, "pt", device="cpu") as content:
            header = content.metadata() or {}
            stored = int(header["format"])
            if stored > FORMAT:
                raise WearwiseError(
                    f"{file} has format {stored}, from a newer wearwise; this one reads up to "
                    f"{FORMAT}. Upgrade wearwise."
                )
            tensors = {key: content.get_tensor(key).clone() for key in list(content.keys())}
        if header["checksum"] != _digest(tensors, header["spec"]):
            raise WearwiseError(damaged)
        if stored < 3:  # Those formats hold one model, at the top.
            spec = ModelSpec.model_validate_json(header["spec"])
            return {WHOLE_MACHINE: SavedModel.of(spec, tensors)}
        specs = _SPECS.validate_json(header["spec"])
        parts = split_groups(tensors)
        return {name: SavedModel.of(specs[name], parts[str(n)]) for n, name in enumerate(specs)}
    except (SafetensorError, ValidationError, KeyError, ValueError) as error:
        raise WearwiseError(damaged) from error


def of_seeds(block: Weights, places: list[int], members: int) -> Weights:
    """The part of a block that belongs to the seeds at these places in it."""
    rows = [place * members + member for place in places for member in range(members)]
    return {name: tensor[rows] for name, tensor in block.items()}


def join_groups(groups: dict[str, Weights]) -> Weights:
    """Groups of tensors as the flat mapping that a file holds."""
    return {
        f"{group}/{name}": tensor.to(
            "cpu", memory_format=torch.contiguous_format, copy=True
        ).contiguous()
        for group, tensors in groups.items()
        for name, tensor in tensors.items()
    }


def split_groups(tensors: Weights) -> dict[str, Weights]:
    groups: dict[str, Weights] = {}
    for key, tensor in tensors.items():
        group, name = key.split("/", 1)
        groups.setdefault(group, {})[name] = tensor
    return groups


def _digest(tensors: Weights, text: str) -> str:
    digest = hashlib.sha256(text.encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].numpy().tobytes())
    return digest.hexdigest()[:16]
