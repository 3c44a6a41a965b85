"""What was read and assumed: in words for the user, and as a layout for the next table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wearwise.fleet import Floats
from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.plant.reading.lives.ages import Ages
from wearwise.plant.reading.lives.grid import Grid
from wearwise.plant.reading.lives.inputs import InputColumns
from wearwise.plant.reading.lives.life_history import LifeHistory
from wearwise.plant.reading.lives.step import Step
from wearwise.plant.reading.shapes.opening import Tables
from wearwise.plant.reading.shapes.records import Records

# A layout keeps each option that it has a field for. These two fields mean something else there.
_KEPT_OPTIONS = Layout.model_fields.keys() - {"alarms", "group"}


def describe(
    records: Records, history: LifeHistory, grid: Grid, readings: Floats, step: Step, ages: Ages
) -> Iterator[Note]:
    """The notes on what was read."""
    sheet, roles = records.sheet, records.roles
    spelled = _spelled(step)
    whose = "machines" if history.repaired or records.timeline.restarts is not None else "units"
    size = f"{len(records.ids):,} {whose}, {sheet.rows_read or len(sheet.rows):,} rows"
    yield Note(f"Read {sheet.source}: {size}, {spelled} apart.", topic="size")
    found = {"unit": roles.unit, "machine": roles.machine, "start": roles.start}
    found |= {
        "cycle": roles.cycle,
        roles.means or "status": roles.outcome,
        "renewed": roles.renewed,
    }
    columns = (f"{role} {records.header(i)!r}" for role, i in found.items() if i is not None)
    yield Note(f"Columns: {', '.join(columns)}.", topic="columns")
    yield from sheet.notes
    if records.numbers.decimal_mark == "comma":
        yield Note("Numbers have a decimal comma.")
    remedy = "" if records.options.step else "; data.step sets another"
    if records.dated:
        yield Note(f"Every time is in steps of {spelled}{remedy}.")
    elif remedy and (grid.averaged or grid.overwritten or roles.start is not None):
        yield Note(f"Rows are placed {spelled} apart{remedy}.")
    if not ages.known.all():
        yield Note(
            f"{(~ages.known).sum():,} lives began before their first reading, at an unknown "
            "age, which counts from that reading. An earlier event, or a date of installation "
            "in data.assets, would tell it.",
            topic="events",
        )
    elif ages.count_from == "first_row" and not (history.repaired or ages.installed):
        yield Note("Age counts from each unit's first row.")
    skipped = int((grid.source < 0).sum())
    missing = np.isnan(readings).sum(axis=0)
    counts = {
        "repeated rows left out": grid.repeats,
        "readings replaced by a later one in the same step": grid.overwritten,
        "readings averaged within their steps": grid.averaged,
        "skipped cycles filled from the past": skipped,
        "missing readings filled from the past": (missing[missing < len(readings)] - skipped).sum(),
    }
    yield from (Note(f"{count:,} {what}.") for what, count in counts.items() if count)


def describe_without_readings(
    records: Records, step: Step, ages: Ages, rows: str
) -> Iterator[Note]:
    """The same for a table whose `rows` are `lives`, or are made from a `log`."""
    sheet, roles = records.sheet, records.roles
    text = f"Each row of {sheet.source} is one life, to the age in {records.header(roles.cycle)!r}."
    if rows == "log":
        end = records.options.until or "each machine's last event"
        if records.dated:
            end = records.clock.day(records.timeline.times.max())
        text = (
            f"The log gives the lives of {len(records.ids):,} machines, up to {end} (data.until)."
        )
        if not (records.dated or records.options.until):
            text += " A plan will also need each machine's running hours of today."
    yield Note(f"There are no readings. {text}", topic="columns")
    yield from (note for note in sheet.notes if note.topic != "size")
    yield Note(f"Ages are counted in steps of {_spelled(step)}.")
    if not ages.known.all():
        yield Note(
            f"{(~ages.known).sum():,} lives began before the log, at an unknown age. A date of "
            "installation in data.assets would tell it."
        )


def _spelled(step: Step) -> str:
    return step.stated if isinstance(step.stated, str) else f"{step.stated:g}"


def choices(records: Records, tables: Tables, layout: Layout) -> dict[str, Any]:
    """The keys that the reader worked out, and that would read the table the same way if stated."""
    if layout.without_sensors:
        return {}
    roles = records.roles
    keys = {"unit", "cycle", "start", "tag", "value", "step"}
    if not records.dated:
        keys.add("age_from")
    found = layout.model_dump(include=keys, exclude_none=True)
    if roles.outcome is not None and roles.means and "events" not in tables.logs:
        found[roles.means] = records.header(roles.outcome)
    if roles.renewed is not None:
        found["renewed"] = records.header(roles.renewed)
    if found.get("tag") == "file":
        del found["tag"], found["value"]  # The files' names were the tags.
    return found | ({"timezone": records.clock.local} if records.clock.local else {})


def layout_of(
    records: Records,
    tables: Tables,
    history: LifeHistory,
    inputs: InputColumns,
    step: Step,
    ages: Ages,
) -> Layout:
    """All that `plan` needs to read the next table in the same way."""
    roles, shape = records.roles, tables.shape
    unit = tables.stated.unit or (
        None if records.owners or shape.id_from or shape.rows else records.header(roles.unit)
    )
    start = None if roles.start is None else records.header(roles.start)
    until = tables.stated.until
    listed = tables.assets.headers if tables.assets else []
    with_readings = "spells" if roles.start is not None else "long" if shape.tag else "wide"
    layout = tables.stated.model_dump(mode="json", include=_KEPT_OPTIONS) | {
        "shape": shape.rows or with_readings,
        "unit": list(unit) if isinstance(unit, tuple) else unit,
        "component": records.options.component,
        "id_from": shape.id_from,
        "cycle": records.header(roles.cycle),
        "start": tables.stated.start if shape.rows == "lives" else start,
        "tag": shape.tag,
        "value": shape.value,
        "step": step.stated,
        "order": records.date_order,
        "age_from": ages.count_from,
        "installed": ages.installed,
        "restarts": records.timeline.restarts is not None,
        "cut_by": history.cut_by,
        "seen": history.seen,
        "until": until if until in [header.strip() for header in listed] else None,
        "units": tables.units,
        "words": inputs.words,
        "traits": inputs.trait_categories,
    }
    return Layout.model_validate({key: value for key, value in layout.items() if value})
