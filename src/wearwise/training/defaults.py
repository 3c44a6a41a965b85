"""The default design of a module, read from the built-in config files."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from importlib.resources import files
from typing import Any

import yaml
from torch import nn

from wearwise.costs import Costs
from wearwise.data.datamodule import FleetDataModule
from wearwise.errors import WearwiseError
from wearwise.training.optimisation import own_rate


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


def design_around(network: Any, optimizer: Any, costs: Mapping[str, float]) -> dict[str, Any]:
    """Arguments of `LifeModule` for a user's own network. The rest is the paper's design."""
    if not isinstance(network, nn.Module):
        raise WearwiseError(f"network: should be a torch.nn.Module, not {network!r}.")
    _check_names(costs)
    recipe = _config("recipe/paper")["recipe"]
    return _design("paper", Costs(**costs)) | {
        "inputs": None,
        "network": network,
        "optimizer": optimizer,
        "open_cap": recipe["open_cap"],
        "lr": own_rate(optimizer, network.parameters()) or recipe["warm"]["lr"],
        "clip": recipe["warm"]["clip"],
    }


def as_spec(part: str | Mapping[str, Any]) -> dict[str, Any]:
    """A name, or a dict of a `name` and options, as the latter."""
    if not isinstance(part, str | Mapping):
        raise WearwiseError(f"Give a name, or a dict of a name and options, not {part!r}.")
    return {"name": part} if isinstance(part, str) else dict(part)


def with_shipped_class(network: Mapping[str, Any]) -> dict[str, Any]:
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
    own, inherited = _read(name), dict[str, Any]()
    for entry in own.pop("defaults", ()):
        if isinstance(entry, str) and entry != "_self_":
            inherited |= _config(f"{name.partition('/')[0]}/{entry}")
    return inherited | own
