"""The default design of a module, read from the built-in config files."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from importlib.resources import files
from typing import Any

import yaml

from wearwise.costs import Costs
from wearwise.data.datamodule import FleetDataModule
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.plant.evidence.baselines import calendar_rate
from wearwise.timescale import Timescale


def fleet_costs(given: Mapping[str, float | None], fleet: Fleet, timescale: Timescale) -> Costs:
    """All of a fleet's costs, of which only `preventive` and `corrective` need be given.

    Minimising a fleet's long-run cost for each unit of time is minimising the cost of a slot with
    wasted life priced at that same rate, and no downtime. The calendar's rate stands in for it.
    """
    known = {name: value for name, value in given.items() if value is not None}
    costs = replace(Costs(downtime=0), **known)
    if "wasted_life" in known:
        return costs
    return replace(costs, wasted_life=float(f"{calendar_rate(fleet, timescale, costs):.3g}"))


def design_for(data: FleetDataModule, costs: Mapping[str, float]) -> dict[str, Any]:
    """Arguments of `LifeModule`: for a fleet in service, or for the paper's problem."""
    names = [field.name for field in fields(Costs)]
    if unknown := [name for name in costs if name not in names]:
        raise WearwiseError(f"costs: {unknown[0]!r} is not one of {', '.join(names)}.")
    in_service = data.scenario.running
    priced = fleet_costs(costs, data.split.train, data.timescale) if in_service else Costs(**costs)
    recipe = "fleet" if in_service else "recommended"
    choices = _choices("config") | _choices(f"recipe/{recipe}")
    return {
        **{
            group: _config(f"{group}/{choices[group]}")
            for group in ("network", "head", "estimator")
        },
        "costs": {name: float(value) for name, value in asdict(priced).items()},
        "policies": {"cso": {}, "quantile": {}, "renewal": {}},
        "sigma": _config(f"recipe/{recipe}")["recipe"]["sigma"],
        "age_inputs": data.encoder.features.age_inputs if in_service else None,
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
