"""Reads a job's inputs once, and prepares its fleet, or that of each component of its machines."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from wearwise.components import Components
from wearwise.data.pacing import fit_timescale
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs.fleet_preparation import PreparedFleet, prepare_fleet
from wearwise.jobs.settings import TABLE_POLICIES, Settings
from wearwise.notes import Note, merge_notes
from wearwise.plant.evidence.settings import ComponentSettings
from wearwise.plant.planning.saved_model import SavedModel, load_models
from wearwise.plant.reading.names import listing, plain
from wearwise.plant.reading.sources import TableSource
from wearwise.registry import explain
from wearwise.storage.run import Record, flatten


@dataclass(frozen=True)
class PreparedComponents:
    """A job for several components. Each of its `parts` is prepared as a job of its own."""

    settings: Settings
    parts: dict[str, PreparedFleet]
    record: Record
    notes: list[Note]


PreparedJob = PreparedFleet | PreparedComponents


def prepare(settings: Settings, frames: Mapping[str, pd.DataFrame] | None = None) -> PreparedJob:
    """Read a job's data and check it against the settings. Nothing is trained or written.

    `frames` stand in for a table's files, by their keys under `data`, such as `path`.
    """
    settings.fitter().check()
    source = settings.data
    if isinstance(source, TableSource):
        fleets = source.read_components(frames)
    else:
        fleets = Components.whole_machine(source.read())
    starts = load_models(Path(settings.init_from).expanduser()) if settings.init_from else {}
    own = _own_settings(settings, fleets)
    if not (isinstance(source, TableSource) and source.several_components):
        ((name, fleet),) = fleets.items()
        return prepare_fleet(own[name], fleet, _start(settings, starts, name, alone=True))

    shared: dict[str, object] = {"policy": settings.policy}
    if settings.policy == TABLE_POLICIES:
        shared["policy"] = ["renewal"]
    if settings.inspection is None and not starts:
        # A machine is inspected as a whole, so as often as any of its components needs.
        timescales = (fit_timescale(fleet, settings.horizon) for fleet in fleets.values())
        shared["inspection"] = min(timescale.interval for timescale in timescales)
    parts = {}
    for name, fleet in fleets.items():
        try:
            start = _start(settings, starts, name, alone=False)
            parts[name] = prepare_fleet(own[name].model_copy(update=shared), fleet, start)
        except WearwiseError as error:
            message = f"{error} This is for the component {name!r}."
            raise WearwiseError(message, key=error.key) from error
    first = next(iter(parts.values()))
    digests = {
        f"{n} {key}": d for n, part in parts.items() for key, d in part.record.digests.items()
    }
    recorded = dict(flatten(settings.recorded())) | {"simulated": first.split.train.simulated}
    notes = merge_notes({name: part.notes for name, part in parts.items()})
    record = Record(recorded, digests, first.record.versions)
    return PreparedComponents(settings, parts, record, notes)


def _own_settings(settings: Settings, fleets: Components[Fleet]) -> dict[str, Settings]:
    """For each component the job's settings, with its entry in `components` laid over them."""
    given = {plain(name): (name, own) for name, own in (settings.components or {}).items()}
    if unknown := [given[key][0] for key in given.keys() - set(map(plain, fleets))]:
        have = f"It has {listing(fleets)}." if fleets.named else "Set data.component=all."
        raise WearwiseError(f"components: {min(unknown)!r} is no component of this run. {have}")
    found = {}
    for name in fleets:
        as_typed, own = given.get(plain(name), (name, ComponentSettings()))
        key = f"components.{as_typed}"
        if "setup" in own.costs:
            raise WearwiseError(f"{key}.costs.setup: is the machine's. Set costs.setup.")
        tree = dict(settings) | own.model_dump(exclude_none=True)
        tree["costs"] = settings.costs.model_dump() | own.costs
        try:
            found[name] = Settings.model_validate(tree)
        except ValidationError as error:
            raise explain(error, key) from error
    return found


def _start(
    settings: Settings, starts: Mapping[str, SavedModel], name: str, alone: bool
) -> SavedModel | None:
    """The model of `init_from` that this component starts from; None if that key is not set.

    A component that the earlier run lacked is an error.
    """
    if not starts or (alone and len(starts) == 1):
        return next(iter(starts.values()), None)
    for stored, model in starts.items():
        if plain(stored) == plain(name):
            return model
    have = f"the components {listing(starts)}" if Components(starts).named else "no components"
    raise WearwiseError(
        f"init_from: the model in {settings.init_from} has {have}. Set data.component to match."
    )
