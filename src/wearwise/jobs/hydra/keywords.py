"""A job from Python's keyword arguments, where a command line would have overrides."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig, OmegaConf, open_dict

from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.composer import Composer, Job
from wearwise.jobs.hydra.isolation import schemas_hidden
from wearwise.jobs.hydra.overrides import escape, literal
from wearwise.jobs.hydra.plant_config import with_plant_file
from wearwise.plant.reading.options import MAPPINGS, SIDE_TABLES
from wearwise.storage.run import flatten

_TABLES = ("path", *SIDE_TABLES)


@dataclass(frozen=True)
class KeywordJob:
    """A job that was composed from the arguments of `wearwise.train`.

    Attributes:
        frames: the DataFrames that stand in for files, by their keys under `data`.
        added: the keys that the config lacked: a plugin's, the Trainer's, or typos.
    """

    job: Job
    frames: dict[str, pd.DataFrame]
    added: list[str]


def compose(
    table: Any, folder: Path | None, extra: Path | None, config: dict[str, Any]
) -> KeywordJob:
    if "hydra" in config:
        raise WearwiseError(
            "hydra: its keys are for the command line. Give the folder as `folder`."
        )
    data, frames = _data(table, config.pop("data", None))
    config = {"data": data} | config
    config = with_plant_file(config, dict(flatten(config)))
    tree = {key: _as_yaml_value(value, key) for key, value in config.items()}
    place = [f"hydra.run.dir={literal(str(folder))}"] if folder else []
    with schemas_hidden():
        groups = Composer([], sweep=False, config_dir=extra).choices()
        chosen = [_choose(key, tree, groups[key]) for key in list(tree) if key in groups]
        composer = Composer([*filter(None, chosen), *place], sweep=False, config_dir=extra)
        if composer.sweep:
            raise WearwiseError(
                "experiment: is a sweep, and this runs one job. Use the command, or a loop."
            )
        with composer.composing():
            added = _update(composer.master, tree)
        (job,) = composer.jobs()
    return KeywordJob(job, frames, added)


def _data(table: Any, data: Any) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The section `data` with the table in it, and the DataFrames taken out of it."""
    if data is None:
        data = {}
    elif not isinstance(data, Mapping):
        data = {"name" if isinstance(data, str) else "path": data}
    data = dict(data)
    if table is not None:
        if data.get("path") is not None:
            raise WearwiseError("data.path: the table is given twice.")
        data["path"] = table
    readings = data.get("path")
    if not isinstance(readings, pd.DataFrame | str | PathLike | None):
        kind = type(readings).__name__
        raise WearwiseError(f"The table must be a pandas DataFrame or a path, not a {kind}.")
    if readings is not None or data.get("events") is not None:
        data.setdefault("name", "table")
    frames = {key: data.pop(key) for key in _TABLES if isinstance(data.get(key), pd.DataFrame)}
    return data, frames


def _choose(group: str, tree: dict[str, Any], options: list[str]) -> str | None:
    """The override that picks a group's option, if the keyword names one; otherwise None.

    The name is removed from `tree`, so that only keys to set are left there.
    """
    value = tree[group]
    if group == "network" and isinstance(value, dict) and "_target_" in value:
        return "network=module"
    if isinstance(value, dict):
        has_name = "name" in value and "_target_" not in value
        named = has_name and (group == "data" or value["name"] in options)
        return f"{group}={literal(str(value.pop('name')))}" if named else None
    del tree[group]
    if value is None:
        return None if group == "experiment" else f"~{group}"
    if isinstance(value, list):
        return f"{group}=[{','.join(literal(str(each)) for each in value)}]"
    return f"{group}={literal(str(value))}"


def _update(config: DictConfig, tree: dict[str, Any]) -> list[str]:
    """Set the keys of `tree` in `config`, and return those that it did not have."""
    for key, section in tree.items():
        if key in config and isinstance(section, dict) and _is_other_class(key, section, config):
            config[key] = {}
    known = dict(flatten(OmegaConf.to_container(config)))  # type: ignore[arg-type]
    with open_dict(config):
        for key, value in flatten(tree):
            OmegaConf.update(config, key, value, merge=False, force_add=True)
    return [key for key, _ in flatten(tree) if key not in known]


def _is_other_class(key: str, section: dict[str, Any], config: DictConfig) -> bool:
    """Whether a section names another class than the config has, such as a plugin's network.

    That class takes none of the default's options, so the caller clears them.
    """
    if key in ("features", "network", "head", "problem") and "name" in section:
        return bool(section["name"] != config[key].name)
    return "_target_" in section and key != "network"


def _as_yaml_value(value: Any, key: str) -> Any:
    """`value` in the types of a YAML file."""
    if isinstance(value, timedelta | np.timedelta64):
        return str(pd.Timedelta(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | PathLike):
        return escape(fspath(value))
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Mapping) and key.removeprefix("data.") in MAPPINGS:
        # As text, a plant's own names cannot be taken for keys of the config.
        convert = partial(_as_yaml_value, key=key)
        return escape(json.dumps(value, ensure_ascii=False, default=convert))
    if isinstance(value, Mapping):
        return {str(name): _as_yaml_value(each, f"{key}.{name}") for name, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, pd.DataFrame | bytes | set):
        return [_as_yaml_value(each, key) for each in value]
    kind = type(value).__name__
    raise WearwiseError(f"{key}: takes text, numbers, lists and dicts, not a {kind}.")
