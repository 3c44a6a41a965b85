"""The command that retrains a run's model on newer data, with the same costs."""

import json
import re
import shlex
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.plant.reading.plant_file import is_plant_file
from wearwise.storage.run import RunFolder

# `init_from` takes over the model's design but not these keys, so the command repeats them.
_REPEATED = (
    "costs.preventive",
    "costs.corrective",
    "costs.setup",
    "costs.holding",
    "costs.stockout",
    "lead_time",
    "explore",
    "keep_practice",
)
# Keys under `data` that are not copied from the run, since the newer export has its own files.
_OF_THE_FILES = ("name", "path", "events", "renewals", "assets", "alarms", "component")


def retraining_command(
    folder: Path, source: pd.DataFrame | Path, data: Mapping[str, Any], components: list[str]
) -> str:
    """The `wearwise train` command that goes on from the run in `folder`, as shell text.

    A table that was given as a DataFrame has no path, so READINGS or FILE stands in its place.
    """
    record = RunFolder(folder).record()
    settings = record.settings if record else {}
    keys: dict[str, Any] = {
        "data": "table",
        "data.path": source if isinstance(source, Path) else "READINGS",
    }
    if not is_plant_file(source) and settings.get("data.name") == "table":
        keys |= {
            k: v
            for k, v in _nested(settings, "data").items()
            if v not in (None, []) and k[5:] not in _OF_THE_FILES
        }
    for key, value in data.items():
        keys[f"data.{key.removeprefix('data.')}"] = (
            "FILE" if isinstance(value, pd.DataFrame) else value
        )
    named = components or settings.get("data.component")
    if named:
        keys["data.component"] = named
    keys |= {key: settings[key] for key in _REPEATED if settings.get(key) is not None}
    if own := {
        k.removeprefix("components."): v for k, v in _nested(settings, "components").items()
    }:
        keys["components"] = own
    keys |= {"init_from": folder, "hydra.run.dir": f"{folder}-retrained"}
    return shlex.join(["wearwise", "train", *(f"{key}={_override(v)}" for key, v in keys.items())])


def _nested(settings: Mapping[str, Any], section: str) -> dict[str, Any]:
    """A section's keys, with their values as dicts again where the record holds dotted keys."""
    found: dict[str, Any] = {}
    for key, value in settings.items():
        if key.startswith(f"{section}.") and value is not None:
            first, *inner = key.removeprefix(f"{section}.").split(".")
            *way, last = (f"{section}.{first}", *inner)
            place = found
            for name in way:
                place = place.setdefault(name, {})
            place[last] = value
    return found


def _override(value: Any) -> str:
    """A value as Hydra's command line reads it."""
    if isinstance(value, Mapping):
        pairs = (
            re.sub(r"([^\w-])", r"\\\1", str(k)) + f":{_override(v)}" for k, v in value.items()
        )
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_override, value))}]"
    if isinstance(value, str | PathLike):
        text = fspath(value)
        return (
            text
            if re.fullmatch(r"[\w./~-]+|\[.*\]|\{.*\}", text)
            else json.dumps(text, ensure_ascii=False)
        )
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)
