"""The plant file: YAML that says once where a plant's tables are, and how to read them.

It is data only. Nothing in it is run or interpolated, and its values stay text as they are written,
so that a site `NO` is not false and a machine `010` is not 8.
"""

import difflib
import glob
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wearwise.costs import Costs
from wearwise.errors import WearwiseError
from wearwise.plant.reading.files.decoding import open_text
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.options import SIDE_TABLES, TableOptions, typed, validated
from wearwise.plant.reading.shapes.times import duration

# The keys of a job that a plant file may hold beside those of its table.
SETTINGS = ("costs", "inspection", "lead_time", "keep_practice", "max_age", "explore", "catch")
TIMES = ("inspection", "lead_time", "max_age")
_COSTS = (*(field.name for field in fields(Costs)), "setup")
_NO_COMMAS = "Write each number with no comma, sign of money or blank in it, as in 15000."
_TABLE_KEYS = ("path", "regimes", *TableOptions.model_fields)
_MOST_CHARACTERS = 10**6
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class PlantFile:
    """What a plant file states. Its paths are resolved, and keys without a value are left out.

    Attributes:
        path: the readings; None for a log alone.
        data: the other keys of `data=table`.
        settings: those of `SETTINGS`, with numbers as numbers.
    """

    path: Source | None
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
    readings: pd.DataFrame | str | PathLike[str] | None, data: Mapping[str, Any]
) -> PlantFile:
    """All that is stated about a plant. The keys in `data` win over those of a plant file.

    Readings that are not a plant file are taken as one that states nothing but them.
    """
    source = as_source(readings)
    plant = PlantFile(source, {}, {})
    if isinstance(source, Path) and is_plant_file(source):
        plant = load_plant_file(source)
    return replace(plant, data=plant.data | dict(data))


def as_source(readings: pd.DataFrame | str | PathLike[str] | None) -> Source | None:
    if readings is None or isinstance(readings, pd.DataFrame):
        return readings
    return Path(readings).expanduser()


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
        lines: dict[str, int] = {}
        stated = _as_python(yaml.compose(content, yaml.BaseLoader), set(), lines, "")
        if not isinstance(stated, dict):
            raise WearwiseError("should hold keys and values, as in `path: readings.csv`.")
        return _checked(file, stated, lines)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{file}, line {mark.line + 1}" if mark else file
        raise WearwiseError(f"{place}: {getattr(error, 'problem', 'it is no YAML')}.") from error
    except WearwiseError as error:
        raise WearwiseError(f"{file}: {error}", key=error.key) from error


def _as_python(node: yaml.Node | None, seen: set[int], lines: dict[str, int], within: str) -> Any:
    """A YAML node as text, lists and dicts. Its * and !, and repeated keys, are refused.

    Args:
        lines: gets the line of each dotted key.
        within: the dotted key of this node, with a dot after it; empty at the top.
    """
    if node is None:
        return None
    line = f"line {node.start_mark.line + 1}"
    if id(node) in seen or not node.tag.endswith((":str", ":seq", ":map")):
        raise WearwiseError(f"{line}: YAML's * and ! are not read here. Write the value out.")
    seen.add(id(node))
    if isinstance(node, yaml.ScalarNode):
        is_null = node.style is None and node.value.lower() in ("", "~", "null")
        return None if is_null else node.value
    if isinstance(node, yaml.SequenceNode):
        return [
            _as_python(item, seen, lines, within) or getattr(item, "value", "")
            for item in node.value
        ]
    found = {}
    for name, value in node.value:
        key = str(_as_python(name, seen, lines, within))
        key = key if within else key.removeprefix("data.")
        number = name.start_mark.line + 1
        if key in found:
            remedy = _NO_COMMAS if key.isdecimal() else "Keep one."
            raise WearwiseError(f"line {number}: {within}{key} is set twice. {remedy}")
        lines[within + key] = number
        found[key] = _as_python(value, seen, lines, f"{within}{key}.")
    return found


def _checked(file: Path, stated: dict[str, Any], lines: Mapping[str, int]) -> PlantFile:
    for key, value in stated.items():
        for dotted, fault in _faults(key, value):
            mend = f"data.{key}" if key in _TABLE_KEYS else None
            raise WearwiseError(f"line {lines[dotted]}: {fault}", key=mend)
    stated = typed({key: value for key, value in stated.items() if value is not None})
    if not (stated.get("path") or stated.get("events")):
        raise WearwiseError("needs the readings, as in `path: readings.csv`, or a log as `events`.")
    for key in (key for key in ("path", *SIDE_TABLES) if key in stated):
        path = Path(stated[key].replace("\\", "/")).expanduser()
        # Brackets in the folder's own name are not part of a glob.
        is_glob = glob.has_magic(str(path)) and not (file.parent / path).exists()
        stated[key] = str((Path(glob.escape(str(file.parent))) if is_glob else file.parent) / path)
    settings = {key: _number(stated.pop(key)) for key in SETTINGS if key in stated}
    if "regimes" in stated:
        stated["regimes"] = _number(stated["regimes"])
    readings = as_source(stated.pop("path", None))
    return PlantFile(readings, stated, settings)


def _faults(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each dotted key that is unknown or malformed, with what is wrong."""
    if key not in (*_TABLE_KEYS, *SETTINGS):
        yield key, _unknown(key, "a plant file", (*_TABLE_KEYS, *SETTINGS))
    elif value is None:
        return
    elif key == "costs" and isinstance(value, dict):
        for name, cost in value.items():
            dotted = f"costs.{name}"
            if name not in _COSTS:
                yield dotted, _unknown(name, "costs", _COSTS)
            elif cost is not None and not _is_within(cost, 0, math.inf):
                yield dotted, f"{dotted}: should be 0 or more, not {cost!r}. {_NO_COMMAS}"
    elif key in _FORMS:
        fits, form = _FORMS[key]
        if not fits(value):
            yield key, f"{key}: should {form}, not {value!r}."
    else:
        try:
            validated(typed({key: value}))
        except WearwiseError as error:
            yield key, str(error)


def _unknown(key: str, where: str, known: Sequence[str]) -> str:
    near = difflib.get_close_matches(key, known, n=1)
    hint = f"Did you mean {near[0]}?" if near else f"Its keys are {', '.join(known)}."
    if key[:1].isdecimal():
        hint = _NO_COMMAS
    elif ":" in key:
        hint = "Put a space after each colon."
    return f"{key!r} is no key of {where}. {hint}"


def _is_within(value: Any, low: float, high: float) -> bool:
    number = _number(value)
    return type(number) in (int, float) and math.isfinite(number) and low <= number <= high


def _is_time(value: Any) -> bool:
    if not isinstance(_number(value), str):
        return _is_within(value, 0, math.inf) and _number(value) > 0
    try:
        return "," not in value and bool(duration(value))
    except WearwiseError:
        return False


def _is_table(value: Any) -> bool:
    return isinstance(value, str) and not is_plant_file(value)


# For each key that is no option of the table's reader, a test of its value, and that test in words.
_FORMS: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(("path", *SIDE_TABLES), (_is_table, "name one table, a folder or a glob")),
    **dict.fromkeys(TIMES, (_is_time, "be a number above 0, or such as 7d")),
    "costs": (lambda value: False, "be such as {preventive: 800, corrective: 6000}"),
    "keep_practice": (lambda value: isinstance(_number(value), bool), "be true or false"),
    "explore": (lambda value: _is_within(value, 0, 1), "be a share from 0 to 1"),
    "catch": (lambda value: _is_within(value, 0.01, 0.999), "be a share such as 0.9"),
    "regimes": (lambda value: str(value).isdecimal() and int(value) > 0, "be a whole number"),
}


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
