"""The plant file: YAML that says once where a plant's tables are, and how to read them.

It is data only. Nothing in it is run or interpolated, and its values stay text as they are written,
so that a site `NO` is not false and a machine `010` is not 8.
"""

import difflib
import glob
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files.decoding import open_text
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.options import SIDE_TABLES, TableOptions, typed, validated

# The keys of a job that a plant file may hold beside those of its table.
SETTINGS = ("costs", "inspection", "lead_time", "keep_practice", "max_age", "explore")
_TABLE_KEYS = ("path", "regimes", *TableOptions.model_fields)
_MOST_CHARACTERS = 10**6
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class PlantFile:
    """What a plant file states. Its paths are resolved, and keys without a value are left out.

    Attributes:
        path: the readings.
        data: the other keys of `data=table`.
        settings: those of `SETTINGS`, with numbers as numbers.
    """

    path: Source
    data: dict[str, Any]
    settings: dict[str, Any]

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The further tables that were given as DataFrames."""
        tables = {key: self.data.get(key) for key in SIDE_TABLES}
        return {key: table for key, table in tables.items() if isinstance(table, pd.DataFrame)}

    @property
    def options(self) -> dict[str, Any]:
        """The keys of `data` that are not among the `frames`."""
        return {key: value for key, value in self.data.items() if key not in self.frames}


def is_plant_file(source: object) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() in (".yaml", ".yml")


def merge_plant_file(
    readings: pd.DataFrame | str | PathLike[str], data: Mapping[str, Any]
) -> PlantFile:
    """All that is stated about a plant. The keys in `data` win over those of a plant file.

    Readings that are not a plant file are taken as one that states nothing but them.
    """
    source = readings if isinstance(readings, pd.DataFrame) else Path(readings).expanduser()
    plant = load_plant_file(source) if is_plant_file(source) else PlantFile(source, {}, {})
    return replace(plant, data=plant.data | dict(data))


def load_plant_file(file: str | Path) -> PlantFile:
    """Reads and checks a plant file. The paths in it count from its own folder."""
    file = Path(file).expanduser()
    if not file.is_file():
        raise WearwiseError(f"{file} does not exist. `wearwise check READINGS --save` writes one.")
    with open_text(file, str(file), None) as text:
        content = text.checked(text.file.read(_MOST_CHARACTERS + 1))
    try:
        if len(content) > _MOST_CHARACTERS:
            raise WearwiseError("is too large for a plant file.")
        # YAML takes neither a tab nor a fixed space for a blank, but editors put them there.
        content = content.replace("\t", "  ").replace("\N{NO-BREAK SPACE}", " ")
        stated = _as_python(yaml.compose(content, yaml.BaseLoader), set())
        if not isinstance(stated, dict):
            raise WearwiseError("should hold keys and values, as in `path: readings.csv`.")
        return _checked(file, stated)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = (
            getattr(error, "problem_mark", None),
            getattr(error, "problem", "it is no YAML"),
        )
        raise WearwiseError(
            f"{file}{f', line {mark.line + 1}' if mark else ''}: {problem}."
        ) from error
    except WearwiseError as error:
        raise WearwiseError(f"{file}: {error}", key=error.key) from error


def _as_python(node: yaml.Node | None, seen: set[int]) -> Any:
    """A YAML node as text, lists and dicts. Aliases, tags and repeated keys are refused."""
    if node is None:
        return None
    line = f"line {node.start_mark.line + 1}"
    if id(node) in seen or not node.tag.endswith((":str", ":seq", ":map")):
        raise WearwiseError(f"{line}: a plant file takes no aliases or tags. Write the value out.")
    seen.add(id(node))
    if isinstance(node, yaml.ScalarNode):
        return (
            None if node.style is None and node.value.lower() in ("", "~", "null") else node.value
        )
    if isinstance(node, yaml.SequenceNode):
        return [_as_python(item, seen) or getattr(item, "value", "") for item in node.value]
    found = {}
    for name, value in node.value:
        if (key := str(_as_python(name, seen))) in found:
            raise WearwiseError(f"line {name.start_mark.line + 1}: {key} is set twice. Keep one.")
        found[key] = _as_python(value, seen)
    return found


def _checked(file: Path, stated: dict[str, Any]) -> PlantFile:
    stated = typed({key: value for key, value in stated.items() if value is not None})
    if unknown := [key for key in stated if key not in (*_TABLE_KEYS, *SETTINGS)]:
        near = difflib.get_close_matches(unknown[0], (*_TABLE_KEYS, *SETTINGS), n=1)
        hint = (
            f"Did you mean {near[0]}?"
            if near
            else f"Its keys are {', '.join((*_TABLE_KEYS, *SETTINGS))}."
        )
        raise WearwiseError(f"{unknown[0]!r} is no key of a plant file. {hint}")
    if not stated.get("path"):
        raise WearwiseError("needs the readings, as in `path: readings.csv`.")
    for key in (key for key in ("path", *SIDE_TABLES) if key in stated):
        if not isinstance(stated[key], str) or is_plant_file(stated[key]):
            raise WearwiseError(f"{key}: should name one table, a folder or a glob.")
        path = Path(stated[key].replace("\\", "/")).expanduser()
        # Brackets in the folder's own name are not part of a glob.
        is_glob = glob.has_magic(str(path)) and not (file.parent / path).exists()
        stated[key] = str((Path(glob.escape(str(file.parent))) if is_glob else file.parent) / path)
    if not isinstance(stated.get("costs", {}), dict):
        raise WearwiseError("costs: should be such as {preventive: 800, corrective: 6000}.")
    settings = {key: _number(stated.pop(key)) for key in SETTINGS if key in stated}
    path = Path(stated.pop("path"))
    validated(stated)
    return PlantFile(
        path,
        stated | ({"regimes": _number(stated["regimes"])} if "regimes" in stated else {}),
        settings,
    )


def _number(value: Any) -> Any:
    """A setting as the number or boolean that it spells, or else unchanged."""
    if isinstance(value, dict):
        return {key: _number(each) for key, each in value.items() if each is not None}
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            return kind(value)
        except ValueError:
            continue
    return _BOOLEANS.get(str(value).lower(), value)
