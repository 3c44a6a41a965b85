"""Puts a plant file's settings into a job's config. Keys that the user gave directly win."""

from collections.abc import Collection, Sequence
from contextlib import chdir
from typing import Any

from wearwise.plant.reading.plant_file import is_plant_file, merge_plant_file


def choosing_a_table(overrides: Sequence[str]) -> list[str]:
    """The overrides, with `data=table` added if they name a plant file or a log, but no `data`."""
    given = {o.partition("=")[0].lstrip("+"): o.partition("=")[2].strip("'\"") for o in overrides}
    implied = is_plant_file(given.get("data.path")) or "data.events" in given
    return ["data=table", *overrides] if implied and "data" not in given else list(overrides)


def with_plant_file(
    tree: dict[str, Any], given: Collection[str], origin: str = "."
) -> dict[str, Any]:
    """A resolved config, filled from its plant file if `data.path` names one.

    Args:
        given: the dotted keys that the user set, which win.
        origin: the folder that `data.path` counts from.
    """
    data = tree.get("data")
    if not isinstance(data, dict) or not is_plant_file(data.get("path")):
        return tree
    # A table's keys are empty by default, so any that is not was set.
    own = {k: v for k, v in data.items() if f"data.{k}" in given or v not in (None, [])}
    with chdir(origin):
        plant = merge_plant_file(data["path"], own)
    tree = tree | {"data": data | plant.data | {"path": plant.path and str(plant.path)}}
    for key, value in plant.settings.items():
        if isinstance(value, dict):
            not_given = {k: v for k, v in value.items() if f"{key}.{k}" not in given}
            value = (tree.get(key) or {}) | not_given
        if key not in given:
            tree[key] = value
    return tree
