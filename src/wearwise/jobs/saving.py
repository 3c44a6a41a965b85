"""A trained module as the model that `plan` reads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.folds import machine_digests
from wearwise.decision.problem import STANDARD
from wearwise.errors import WearwiseError
from wearwise.plant.evidence.drift import SensorProfile
from wearwise.plant.evidence.exploration import lead_threshold
from wearwise.plant.evidence.forecasts import Forecasts
from wearwise.plant.evidence.health import healthy_levels
from wearwise.plant.evidence.rule import Rule, Terms
from wearwise.plant.evidence.rule_chooser import RuleChooser
from wearwise.plant.planning.membership import known_groups
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel, Weights
from wearwise.plant.planning.seen import seen_until
from wearwise.training.module import LifeModule


def model_spec(
    module: LifeModule,
    data: FleetDataModule,
    rules: Mapping[str, Sequence[Rule]],
    /,
    *,
    features: Mapping[str, Any],
    terms: Terms,
    **origin: Any,
) -> ModelSpec:
    """The description that is saved with a model's weights.

    `origin` gives the fields that say what it was trained on, and how.
    """
    train, scaler = data.split.train, data.encoder.scaler
    design = module.hparams
    early = train.early_means(scaler.linear(train), data.timescale.window_rows)
    scaled = scaler.transform(train)
    digests, machines = train.unit_digests(), machine_digests(train)
    folds = data.split.folds
    found = {
        "simulated": train.simulated,
        "near_failure": data.scenario.near_failure,
        "timescale": data.timescale,
        "features": features,
        "policies": {name: design["policies"][name] for name in rules},
        "rules": rules,
        "sensors": scaler.sensor_names,
        "settings": scaler.setting_names,
        "table": train.layout,
        "latest_start": train.first_cycle.max(),
        "oldest": train.lives.max(),
        "when_new": (early.min(axis=0).tolist(), early.max(axis=0).tolist()),
        "healthy": healthy_levels(train, scaled)[1].tolist(),
        "healthy_range": healthy_levels(train, scaler.filled(train))[::2].tolist(),
        "failures": train.failed.sum(),
        "trained_units": sorted(set(digests)),
        "folds": {} if folds is None else dict(zip(digests, folds.tolist(), strict=True)),
        "machine_folds": {} if folds is None else dict(zip(machines, folds.tolist(), strict=True)),
        "seen_until": seen_until(train),
        "seen_by_clock": train.last_time is not None,
        "profile": SensorProfile.of(train, scaled) if train.sensor_names else None,
        "terms": terms,
        "groups": known_groups(train),
        "cautions": [note.text for note in train.notes if note.topic == "assumption"],
        "problem": getattr(module.problem, "spec", STANDARD),
        "lead_below": lead_threshold(train.machines or train.units, terms.explore),
    }
    kept = ("seeds", "members", "age_inputs", "costs", "network", "head", "inputs", "window")
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in found.items()}
    return ModelSpec(**({key: design[key] for key in kept} | plain | origin))


def save_model(module: LifeModule, data: FleetDataModule, folder: str | PathLike[str]) -> Path:
    """Save a module that was trained by hand, for `plan` and `init_from`; return the folder.

    It plans by the module's present policy. Slots come from its present weights, and risks from
    those that it had when its objective became `decision`.

    Args:
        module: one whose network, head and problem were given by name, and not as objects.
        data: what it was trained on. Its scaling and features are saved with the weights.
        folder: where `model.safetensors` is written. It may not be the folder of a run.

    Examples:
        >>> from lightning.pytorch import Trainer
        >>> from wearwise.datasets.simulator import simulate, to_frame
        >>> data = FleetDataModule.from_table(to_frame(simulate(units=20)))
        >>> module = LifeModule.for_data(data, costs={"preventive": 800, "corrective": 6000})
        >>> Trainer(max_epochs=1).fit(module, data)  # doctest: +SKIP
        >>> save_model(module, data, "outputs/by_hand")  # doctest: +SKIP
        PosixPath('outputs/by_hand')
    """
    place = Path(folder).expanduser()
    if (place / "run.json").exists():
        raise WearwiseError(f"{place} holds a run of its own. Choose another folder.")
    if objects := module.objects_among("network", "head", "problem"):
        raise WearwiseError(
            f"{objects[0]}: a saved model names its parts, and this one was given as an object. "
            'Build the module by name, as in for_data(data, network={"_target_": "my.Net"}), or '
            "keep it as a Lightning checkpoint."
        )
    policy = module.policy
    now = module.model.snapshot()
    eto_weights: Weights = module.likelihood_weights if module.trains_on == "decision" else now
    weights = {"warm": eto_weights, "eto": eto_weights, f"ieo_{policy}": now}
    rule = Rule("ieo")
    try:
        if module.problem.is_standard:
            forecasts = Forecasts(module.to(data.device), data, weights)
            rule = RuleChooser(forecasts, Terms()).choose(policy, 0)
    finally:
        module.model.restore(now)
    if module.trains_on != "decision":
        rule = rule.map(_untuned)
    origin = {"data": "table", "scenario": "long_term", "recipe": "by hand", "training": ""}
    spec = model_spec(
        module, data, {policy: [rule]}, features=data.encoder.features.spec, terms=Terms(), **origin
    )
    SavedModel(spec, data.encoder, weights).save(place)
    return place


def _untuned(rule: Rule) -> Rule:
    if rule.source != "ieo":
        return rule
    return replace(rule, source="eto", why="it was not tuned on its own costs")
