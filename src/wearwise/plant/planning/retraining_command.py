"""The command that retrains a run's model on newer data, with the same costs."""

import json
import re
import shlex
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.plant.reading.names import plain
from wearwise.plant.reading.options import MAPPINGS, SIDE_TABLES
from wearwise.plant.reading.plant_file import is_plant_file, merge_plant_file
from wearwise.storage.run import RunFolder, flatten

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
    "catch",
)
# Keys under `data` that are not copied from the run, since the newer export has its own files.
_OF_THE_FILES = ("name", "path", *SIDE_TABLES, "component", "until")


def retraining_command(
    folder: Path,
    source: pd.DataFrame | Path | None,
    data: Mapping[str, Any],
    components: list[str],
    log_alone: bool = False,
) -> str:
    """The `wearwise train` command that goes on from the run in `folder`, as shell text.

    A table that was given as a DataFrame has no path, so READINGS or FILE stands in its place.
    """
    record = RunFolder(folder).record()
    settings = record.settings if record else {}
    keys: dict[str, Any] = {"data": "table"}
    if source is not None:
        key = "data.events" if log_alone and not is_plant_file(source) else "data.path"
        keys[key] = source if isinstance(source, Path) else "READINGS"
    if not is_plant_file(source) and settings.get("data.name") == "table":
        keys |= _table_keys(settings)
    for key, value in data.items():
        shown = "FILE" if isinstance(value, pd.DataFrame) else value
        keys[f"data.{key.removeprefix('data.')}"] = shown
    named = components or settings.get("data.component")
    if named:
        keys["data.component"] = named
    # What a plant file states today is newer than what the run was trained with.
    stated = dict(flatten(merge_plant_file(source, {}).settings))
    repeated = (key for key in _REPEATED if settings.get(key) is not None and key not in stated)
    keys |= {key: settings[key] for key in repeated}
    if own := _component_keys(settings):
        keys["components"] = own
    keys |= {"init_from": folder, "hydra.run.dir": f"{folder}-retrained"}
    return shlex.join(["wearwise", "train", *(_override(key, v) for key, v in keys.items())])


def _table_keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The run's keys under `data`, with each mapping as a dict again. Its keys may hold dots."""
    found: dict[str, Any] = {}
    for dotted, value in settings.items():
        section, key, column = [*dotted.split(".", 2), "", ""][:3]
        if section != "data" or key in _OF_THE_FILES or value in (None, []):
            continue
        if column:
            found.setdefault(f"data.{key}", {})[column] = value
        else:
            found[dotted] = value
    return found


def _component_keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The run's `components`, under names without the accents and signs that Hydra refuses."""
    found: dict[str, Any] = {}
    for dotted, value in settings.items():
        if dotted.startswith("components.") and value is not None:
            name, _, key = dotted.removeprefix("components.").rpartition(".")
            own = found.setdefault(plain(name.removesuffix(".costs")), {})
            place = own.setdefault("costs", {}) if name.endswith(".costs") else own
            place[key] = value
    return found


def _override(key: str, value: Any) -> str:
    if key.removeprefix("data.") in MAPPINGS and isinstance(value, Mapping):
        # These are read as YAML, in which a key may be any name.
        return f"{key}={json.dumps(value, ensure_ascii=False)}"
    is_spelled = isinstance(value, str) and re.fullmatch(r"\[.*\]|\{.*\}", value)
    return f"{key}={value if is_spelled else _spelled(value)}"


def _spelled(value: Any) -> str:
    """A value as Hydra's command line reads it."""
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{name}:{_spelled(each)}' for name, each in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_spelled, value))}]"
    if isinstance(value, str | PathLike):
        return _quoted(fspath(value))
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)


def _quoted(text: str) -> str:
    """The text in Hydra's quotes, if it needs them. The command takes one with both kinds bare."""
    quote = "'" if "'" not in text else '"'
    if quote in text or (re.fullmatch(r"[\w./~-]+", text, re.ASCII) and text != "null"):
        return text
    # Backslashes are themselves, except before an interpolation and before the closing quote.
    escaped = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return quote + re.sub(r"(\\+)$", r"\1\1", escaped) + quote
