"""Turns the columns on the grid into a fleet's settings, sensors and traits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats, Ints
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.endings import EventKind, of_flag
from wearwise.plant.reading.files.sheet import check_size
from wearwise.plant.reading.lives.grid import Grid
from wearwise.plant.reading.lives.life_history import LifeHistory
from wearwise.plant.reading.lives.traits import (
    MOST_CATEGORIES,
    Assets,
    categories_of,
    in_hindsight,
    one_hot,
)
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.shapes.columns import Column
from wearwise.plant.reading.shapes.life_rows import MOST_KINDS
from wearwise.plant.reading.shapes.records import Records

# Text is a trait if this share of the lives that have it do so from their first row.
_FROM_THE_START = 0.9
# A machine may move to another site, so a column of that kind may change in this share of lives.
# Any other may not: a flag that comes on in a few lives is no trait.
_MOVED = 0.1


@dataclass
class InputColumns:
    """A fleet's inputs. Settings and sensors are (places); traits and doubts are (lives).

    Attributes:
        words: the categories of each setting or sensor that is text.
        trait_categories: the categories of each trait; None for a trait that is a number.
    """

    settings: dict[str, Floats] = field(default_factory=dict)
    sensors: dict[str, Floats] = field(default_factory=dict)
    traits: dict[str, Floats] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)
    trait_categories: dict[str, list[str] | None] = field(default_factory=dict)
    doubts: dict[str, Bools] = field(default_factory=dict)


def gather_inputs(
    records: Records,
    history: LifeHistory,
    grid: Grid,
    assets: Assets,
    saved: Layout | None,
    only_traits: bool,
) -> InputColumns:
    """Sorts the columns into settings, sensors and traits, with their values on the grid.

    For a plan, `saved` is the layout of the model's training table, whose categories are used.
    With `only_traits`, the table has no readings.
    """
    lives, roles = history.lives, records.roles
    inputs = InputColumns()
    changing = []
    check_size(records.sheet.source, rows=len(grid.source), columns=len(records.columns))
    life = np.repeat(np.arange(len(grid.lengths)), grid.lengths)
    described = {n: replace(c, values=c.values[lives.unit]) for n, c in assets.columns.items()}
    for name, column in records.columns.items():
        changes = 0 if column.words is None else grid.changes(column)
        column = replace(column, values=grid.fill(column), rows=None)
        target = inputs.settings if name in roles.settings else inputs.sensors
        if name in roles.settings and records.timeline.typical_rows is not None:
            # A historian writes a setting only when it changes.
            held = pd.Series(column.values).groupby(life).ffill()
            column = replace(column, values=held.to_numpy())
        stated = name in (*records.options.sensors, *roles.settings)
        if saved is None and not (history.has_outcomes or stated):
            _refuse_outcome_as_input(records, column)
        is_trait = only_traits or name in roles.traits or records.options.names_groups(name)
        if column.words is None and not is_trait:
            target[name] = column.values
            continue
        own, steady = _per_life(column, life, grid.lengths, changes)
        asked = name in roles.settings or bool(records.options.sensors)
        if is_trait or (steady and saved is None and name not in roles.settings):
            described[name] = replace(column, values=own)
        elif asked:
            target |= _flags(records, column, inputs, grid, saved)
        else:
            changing.append(name)
    if saved is None:
        machines = len(set(records.owners or records.ids))
        if only_traits:
            described = _with_few_values(records, described)
        _choose_traits(records, described, inputs, machines, changing)
    else:
        _saved_traits(records, described, inputs, saved.traits)
    return inputs


def _refuse_outcome_as_input(records: Records, column: Column) -> None:
    """Raises if a column holds words such as `failed`, in a table that has no outcomes."""
    words = column.words or []
    meanings = (of_flag(word, None) for word in words)
    if len(words) <= MOST_CATEGORIES and EventKind.FAILURE in meanings:
        raise WearwiseError(
            f"{records.sheet.source}: column {column.name!r} may say which units failed, with "
            f"{listing(words, most=5)}. Set data.failed to it; if it does not, list it in "
            "data.ignore.",
            key="data.failed",
        )


def _per_life(column: Column, life: Ints, lengths: Ints, changes: int) -> tuple[Floats, bool]:
    """(lives) each life's first value, and whether the column is steady enough for a trait."""
    values = column.values
    filled = np.flatnonzero(~np.isnan(values))
    firsts = filled[np.diff(life[filled], prepend=-1) != 0]
    own = np.full(len(lengths), np.nan, dtype=np.float32)
    own[life[firsts]] = values[firsts]
    prompt = np.isin(firsts, lengths.cumsum() - lengths).sum() >= _FROM_THE_START * len(firsts)
    movable = any(word in names.plain(column.name) for word in names.KIND)
    allowed = _MOVED * len(firsts) if movable else 0
    return own, bool(prompt and changes <= allowed)


def _flags(
    records: Records, column: Column, inputs: InputColumns, grid: Grid, saved: Layout | None
) -> dict[str, Floats]:
    """A setting or sensor of words, one-hot encoded."""
    categories = categories_of(column) if saved is None else saved.words.get(column.name)
    if categories is None:
        place = int(np.isfinite(column.values).argmax())
        word = (column.words or [""])[int(np.nan_to_num(column.values[place]))][:40]
        kinds = f", nor one of at most {MOST_CATEGORIES} words" if saved is None else ""
        where = records.sheet.where(int(grid.source[place]))
        raise WearwiseError(f"{where}, column {column.name!r}: {word!r} is not a number{kinds}.")
    flags, unseen = one_hot(column, categories)
    inputs.words[column.name] = categories
    if unseen.any():
        starts = grid.lengths.cumsum() - grid.lengths
        note = f"a {column.name} that training never saw"
        inputs.doubts[note] = np.logical_or.reduceat(unseen, starts)
    return flags


def _with_few_values(records: Records, described: dict[str, Column]) -> dict[str, Column]:
    """The columns that name kinds of machines. Any other may have been measured at a life's end."""
    varied = [n for n, c in described.items() if pd.Series(c.values).nunique() > MOST_KINDS]
    many = [name for name in varied if not records.options.names_groups(name)]
    if many:
        records.notes.say(f"Left out, as they have over {MOST_KINDS} values: {listing(many)}.")
    return {name: column for name, column in described.items() if name not in many}


def _choose_traits(
    records: Records,
    described: dict[str, Column],
    inputs: InputColumns,
    machines: int,
    changing: list[str],
) -> None:
    left_out: dict[str, list[str]] = {
        "constant": [],
        "ids or comments": [],
        "told in hindsight": [],
    }
    for name in sorted(described, key=names.plain):
        column = described[name]
        column_of_groups = records.options.names_groups(name)
        most = None if column_of_groups else machines
        fewest = 1 if column_of_groups else 2
        categories = None if column.words is None else categories_of(column, most)
        if len(np.unique(column.values[~np.isnan(column.values)])) < fewest:
            left_out["constant"].append(name)
        elif column.words is not None and categories is None:
            left_out["ids or comments"].append(name)
        elif in_hindsight(name) and not (column_of_groups or name in records.options.sensors):
            left_out["told in hindsight"].append(name)
        else:
            inputs.trait_categories[name] = categories
            inputs.traits |= one_hot(column, categories)[0] if categories else {name: column.values}
    notes = records.notes
    for why, each in left_out.items():
        if each:
            notes.say(f"Left out, as they are {why}: {listing(each)}.")
    if changing and len(inputs.sensors) == 1:
        notes.warn(
            f"{listing(inputs.sensors)} is the only sensor, and the text in "
            f"{listing(changing)} changes from row to row. If that names the sensor, set "
            "data.tag to it. If not, list it in data.settings or data.ignore.",
            "data.tag",
        )
    elif changing:
        notes.say(
            f"Left out, as they are text that changes within a life: {listing(changing)}. To "
            "use one, list it in data.settings or data.sensors."
        )


def _saved_traits(
    records: Records, described: dict[str, Column], inputs: InputColumns, kinds: Mapping[str, Any]
) -> None:
    by_name = {names.plain(name): column for name, column in described.items()}
    if absent := [name for name in kinds if names.plain(name) not in by_name]:
        records.notes.warn(
            f"the model takes {listing(absent)}, which the readings lack, so each machine "
            "is taken as typical. Give the list of machines, as in --data assets=FILE."
        )
    for name in (name for name in kinds if name not in absent):
        inputs.trait_categories[name] = kinds[name]
        column = replace(by_name[names.plain(name)], name=name)
        if kinds[name] is None:
            unusable = column.words is not None
            inputs.traits[name] = np.full_like(column.values, np.nan) if unusable else column.values
        else:
            flags, unseen = one_hot(column, kinds[name])
            inputs.traits |= flags
            for code in np.unique(column.values[unseen]):
                word = (column.words or [])[int(code)]
                inputs.doubts[f"{name} {word!r} was never seen in training"] = column.values == code
        inputs.doubts[f"no {name} is given"] = np.isnan(column.values)
