"""Fills in the arguments of a `LifeModule`, from the built-in config files."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from importlib.resources import files
from typing import Any

import torch
import yaml
from torch import nn

from wearwise.costs import Costs
from wearwise.data.datamodule import FleetDataModule
from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.models.heads import Head
from wearwise.targets import import_targets
from wearwise.timescale import PAPER_HORIZON, Timescale
from wearwise.training.optimisation import Factory, stated_lr

Spec = Mapping[str, Any]


def design_for(data: FleetDataModule, costs: Mapping[str, float]) -> dict[str, Any]:
    """Arguments of `LifeModule`: for a fleet in service, or for the paper's problem."""
    _check_names(costs)
    in_service = data.scenario.skips_last_row
    priced = data.price(costs, data.split.train, data.timescale) if data.price else Costs(**costs)
    return _design("fleet" if in_service else "recommended", priced) | {
        "inputs": data.train.inputs.width,
        "window": data.train.inputs.span,
        "timescale": asdict(data.timescale),
        "seeds": list(data.seeds),
        "members": data.members,
        "policies": {"cso": {}, "quantile": {}, "renewal": {}},
        "age_inputs": data.encoder.features.age_inputs if in_service else None,
    }


def arguments_for_data(data: FleetDataModule, options: dict[str, Any]) -> dict[str, Any]:
    """The constructor's arguments for `LifeModule.for_data`: `design_for`, under the `options`."""
    for key in ("network", "optimizer", "scheduler"):
        import_targets(options.get(key), key)
    design = design_for(data, options.pop("costs", {}))
    if "problem" in options:
        design["policies"] = {"cso": {}}  # The others do not suit every problem.
    for key in ("network", "head", "problem"):
        if isinstance(options.get(key), str):
            options[key] = _as_spec(options[key])
    if isinstance(options.get("network"), Mapping):
        options["network"] = _with_shipped_class(options["network"])
    if lr := stated_lr(options.get("optimizer"), [nn.Parameter(torch.zeros(1, 1))]):
        design["lr"] = lr
    return design | options


def arguments_for_network(
    network: nn.Module,
    policy: str | Spec,
    head: str | Spec | Head,
    problem: str | Spec | Problem,
    optimizer: Factory,
    scheduler: Factory,
    horizon: float,
    cap: float | None,
    options: dict[str, Any],
) -> dict[str, Any]:
    """The constructor's arguments for `LifeModule.from_network`. The defaults are the paper's."""
    if isinstance(problem, Problem) and "costs" in options:
        raise WearwiseError("costs: a Problem has its own. Give them to its constructor.")
    if not isinstance(network, nn.Module):
        raise WearwiseError(f"network: should be a torch.nn.Module, not {network!r}.")
    costs = options.pop("costs", {})
    _check_names(costs)
    if isinstance(problem, Problem):
        timescale = problem.timescale().capped_at(cap, keep_slots=problem.has_slots)
    else:
        timescale = Timescale.derive(horizon, horizon / PAPER_HORIZON).capped_at(cap)
    recipe = _config("recipe/paper")["recipe"]
    policy_options = _as_spec(policy)
    design = _design("paper", Costs(**costs)) | {
        "inputs": None,
        "timescale": asdict(timescale),
        "network": network,
        "head": head if isinstance(head, Head) else _as_spec(head),
        "problem": problem if isinstance(problem, Problem) else _as_spec(problem),
        "policies": {policy_options.pop("name"): policy_options},
        "optimizer": optimizer,
        "scheduler": scheduler,
        "open_cap": recipe["open_cap"],
        "lr": stated_lr(optimizer, network.parameters()) or recipe["warm"]["lr"],
        "clip": recipe["warm"]["clip"],
    }
    import_targets([optimizer, scheduler], "optimizer")
    return design | options


def _as_spec(part: str | Spec) -> dict[str, Any]:
    """A dict of a `name` and options, from such a dict or from a bare name."""
    if not isinstance(part, str | Mapping):
        raise WearwiseError(f"Give a name, or a dict of a name and options, not {part!r}.")
    return {"name": part} if isinstance(part, str) else dict(part)


def _with_shipped_class(network: Mapping[str, Any]) -> dict[str, Any]:
    """The spec of a network, with the `_target_` and options of a shipped one that it names."""
    name = f"network/{network.get('name')}"
    shipped = _config(name) if (files("wearwise.conf") / f"{name}.yaml").is_file() else {}
    if "_target_" in network or "_target_" not in shipped:
        return dict(network)
    return shipped | dict(network)


def _check_names(costs: Mapping[str, float]) -> None:
    names = [field.name for field in fields(Costs)]
    if unknown := [name for name in costs if name not in names]:
        raise WearwiseError(f"costs: {unknown[0]!r} is not one of {', '.join(names)}.")


def _design(recipe: str, costs: Costs) -> dict[str, Any]:
    choices = _choices("config") | _choices(f"recipe/{recipe}")
    groups = ("network", "head", "estimator")
    return {group: _config(f"{group}/{choices[group]}") for group in groups} | {
        "costs": {name: float(value) for name, value in asdict(costs).items()},
        "sigma": _config(f"recipe/{recipe}")["recipe"]["sigma"],
    }


def _read(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((files("wearwise.conf") / f"{name}.yaml").read_bytes()))


def _choices(name: str) -> dict[str, str]:
    """The option that a built-in config file picks for each group."""
    picks = (entry for entry in _read(name).get("defaults", ()) if isinstance(entry, dict))
    return {key.removeprefix("override /"): pick[key] for pick in picks for key in pick}


def _config(name: str) -> dict[str, Any]:
    """The keys of a built-in config file, over those of the files beside it that it extends."""
    own = _read(name)
    inherited: dict[str, Any] = {}
    for entry in own.pop("defaults", ()):
        if isinstance(entry, str) and entry != "_self_":
            inherited |= _config(f"{name.partition('/')[0]}/{entry}")
    return inherited | own
