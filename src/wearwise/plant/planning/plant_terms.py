"""A plant file's terms, where they are no longer those that the run was trained with."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.fleet import Fleet
from wearwise.notes import Note
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.settings import in_data_time, oldest_allowed
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel
from wearwise.plant.reading.names import plain
from wearwise.plant.reading.plant_file import TIMES, merge_plant_file
from wearwise.storage.run import RunFolder, flatten


def changed_terms(run: Path, readings: pd.DataFrame | Path | None) -> dict[str, Any]:
    """What a plant file states, by dotted keys, less what the run's own config said too."""
    record = RunFolder(run).record() if run.is_dir() else None
    configured = record.settings if record else {}
    plant = merge_plant_file(readings, {})
    stated = dict(flatten(plant.settings))
    if "group" in plant.data:
        stated["data.group"] = plant.data["group"]
    return {key: value for key, value in stated.items() if configured.get(key) != value}


def under_terms(
    model: SavedModel, terms: Mapping[str, Any], fleet: Fleet
) -> tuple[SavedModel, list[Note]]:
    """The model within a lower `max_age`, and a warning for each term that cannot take effect."""
    spec = model.spec
    notes = []
    trained = _terms_of(spec)
    for key, stated in terms.items():
        value: Any = in_data_time(key, stated, fleet) if key in TIMES else stated
        if key == "max_age":
            value = oldest_allowed(stated, fleet, spec.timescale)
            if value and value < (trained[key] or math.inf) and model.problem().is_standard:
                model = replace(model, spec=_within(spec, value))
                continue
        then = trained[key]
        if key == "data.group":
            same = plain(str(value)) == plain(then or "")
        else:
            same = then is not None and math.isclose(value, then)
        if not same:
            text = (
                f"the plant file has {key}: {_spelt(stated)}, but the run was trained with "
                f"{_spelt(then)}, and this plan follows the run. Train again for the new term."
            )
            notes.append(Note.warning(text))
    return model, notes


def _spelt(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _terms_of(spec: ModelSpec) -> dict[str, Any]:
    costs = asdict(spec.costs) | {"setup": spec.setup}
    for name in ("preventive", "corrective"):
        costs[name] -= spec.setup
    first_rule = spec.rule(next(iter(spec.policies)), spec.seeds[0])
    return dict(flatten({"costs": costs})) | {
        "data.group": spec.table.group,
        "inspection": spec.timescale.interval,
        "lead_time": spec.lead_time,
        "max_age": spec.terms.max_age,
        "catch": spec.terms.catch,
        "explore": spec.terms.explore,
        "keep_practice": first_rule.keeps_practice,
    }


def _within(spec: ModelSpec, max_age: float) -> ModelSpec:
    def limited(rule: Rule) -> Rule:
        # A fixed age of format 2 is a `limit` alone.
        own = rule.age_limit or (rule.limit if rule.source == "fixed_age" else None) or math.inf
        return rule if own <= max_age else replace(rule, age_limit=max_age, at_ceiling=False)

    rules = {
        name: [spec.rule(name, seed).map(limited) for seed in spec.seeds] for name in spec.policies
    }
    return spec.model_copy(update={"rules": rules, "terms": replace(spec.terms, max_age=max_age)})
