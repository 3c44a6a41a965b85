"""Reads logs of failures, work orders and planned replacements.

Each column that could change whether a row counts is either understood, or named in a warning.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools
from wearwise.notes import Notes
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.sheet import Sheet, Words
from wearwise.plant.reading.lives.component_column import (
    ComponentColumn,
    distinct_components,
    find_component_column,
)
from wearwise.plant.reading.lives.conditions import match_conditions
from wearwise.plant.reading.lives.dating import date_events
from wearwise.plant.reading.lives.event_kinds import read_kinds
from wearwise.plant.reading.lives.machines import match_machines
from wearwise.plant.reading.lives.statuses import carried_out
from wearwise.plant.reading.lives.unexplained_columns import warn_of_unexplained_columns
from wearwise.plant.reading.names import OFFER_ALIASES, listing, plain
from wearwise.plant.reading.options import CONDITIONS, TableOptions
from wearwise.plant.reading.shapes.records import Records


@dataclass(frozen=True)
class Log:
    """A log, read once for all the components in it.

    Attributes:
        rows: each row's `unit`, its `at` and `after`, and its `ending`, which is nothing for a row
            that does not count. One that would count but has no time is `undated`.
        dated: whether its times are dates; None if it has no rows.
        deciding: the columns that decide whether a row counts.
    """

    sheet: Sheet
    rows: pd.DataFrame
    dated: bool | None
    components: ComponentColumn | None
    deciding: dict[str, Words]

    def events(self, component: str | None, notes: Notes) -> pd.DataFrame:
        """The rows that end a life of this component, or of the machine."""
        rows = self.rows
        source = self.sheet.source
        about = ""
        if component and self.components:
            own = self.components.naming(component)
            about = f" of {component!r}"
            # A failure of the whole machine renews this component, but may not have been its own.
            unsure = ~own & (rows["ending"] == EventKind.FAILURE)
            rows = rows.assign(ending=rows["ending"].mask(unsure, EventKind.CENSORING))
            rows = rows[own | self.components.whole]
        elif component and len(rows):
            text = f"{source} names no component, so all its rows count for {component!r}."
            notes.say(text, topic="events")
        rows = rows[rows["ending"] > 0]
        failures = int((rows["ending"] == EventKind.FAILURE).sum())
        counts = f"{failures:,} failures and {len(rows) - failures:,} planned renewals"
        notes.say(f"Read {source}: {counts}{about}.", topic="events")
        return rows


def read_logs(
    sheets: Mapping[str, Sheet], records: Records, options: TableOptions, strict: bool
) -> dict[str, Log]:
    """The logs by their keys, `events` and `renewals`.

    Args:
        strict: whether a log that shares no machine with the readings is refused.
    """
    matched = match_conditions(sheets, options, records.sheet.notes)
    logs = {
        key: _read_log(log, key, records, options, matched[key], strict)
        for key, log in sheets.items()
    }
    if len({log.dated for log in logs.values()} - {None}) > 1:
        problem = "data.events and data.renewals: one has dates, the other numbers. Use one clock."
        raise WearwiseError(problem, key="data.event_time")
    return logs


def completed_orders(logs: Mapping[str, Log]) -> pd.DataFrame:
    """The dated rows of work that was done on known machines, each with the key of its `log`."""
    rows = pd.concat(log.rows.assign(log=key) for key, log in logs.items())
    return rows.query("done and unit >= 0").dropna()


def components_in(logs: Mapping[str, Log]) -> list[str]:
    columns = (log.components for log in logs.values() if log.components)
    return distinct_components([component for column in columns for component in column.named])


def choose_components(logs: Mapping[str, Log], options: TableOptions) -> Sequence[str]:
    """The components that `data.component` asks for. One that no log names is refused."""
    known, wanted = components_in(logs), options.components
    named = f"They name {listing(known)}." if known else "They have no column of components."
    if options.all_components:
        if known:
            return known
        problem = f"data.component: all needs logs that name them. {named}"
        raise WearwiseError(problem, key="data.component")
    columns = [log.components for log in logs.values() if log.components]
    for component in wanted if logs else ():
        if not any(column.naming(component).any() for column in columns):
            problem = f"data.component: no row of the logs names {component!r}. {named}"
            raise WearwiseError(problem, key="data.component")
    return list({plain(component): component for component in wanted}.values())


def _read_log(
    log: Sheet,
    key: str,
    records: Records,
    options: TableOptions,
    matched: Mapping[str, Bools],
    strict: bool,
) -> Log:
    notes = records.notes
    log.ignore(options.ignore)
    unit, unmatched = match_machines(log, records, options.unit, key, strict)
    conditions = (getattr(options, name) for name in CONDITIONS if name in matched)
    deciding = {index for condition in conditions for index in log.find_each(*condition)}
    before = set(log.claimed)
    components = find_component_column(log, options)
    used = unit >= 0
    several = distinct_components(components.named) if components and not options.component else []
    if components and options.component:
        used &= _about_components(log, components, options, used, notes)
    elif components and len(several) > 1:
        notes.warn(
            f"{components.header!r} of {log.source} names several parts: "
            f"{listing(several, most=8)}. Any of them is taken to end a life, and its repair to "
            "renew the machine. Set data.component to plan for one.",
            "data.component",
        )
    if (done := matched.get("done_when")) is None:
        done = carried_out(log, options, used, notes)
    elif not done.all():
        count = (~done).sum()
        notes.say(f"Left out of {log.source} as not done, by data.done_when: {count:,} orders.")
    deciding |= log.claimed - before
    if_failed, if_planned, dated = date_events(log, records)
    notes.extend(log.notes)
    kinds, kind_column = read_kinds(log, key, options, matched, used & done, notes)
    at, after = np.where(kinds == EventKind.FAILURE, if_failed, if_planned)
    if lost := int((done & (kinds > 0) & (unit == -1)).sum()):
        notes.warn(
            f"{lost:,} events of {log.source} match no machine that has readings, and are left "
            f"out: {listing([s or '(no id)' for s in unmatched], most=10)}. {OFFER_ALIASES}"
        )
    kinds = kinds * (used & done)
    warn_of_unexplained_columns(log, options, unit, kinds, kind_column, notes)
    rows = pd.DataFrame({"unit": unit, "at": at, "after": after, "ending": kinds, "done": done})
    rows["row"] = rows.index
    undated = (kinds > 0) & np.isnan(at)
    if undated.any():
        notes.warn(
            f"{undated.sum()} events have no time, or an impossible one, and are left out: "
            f"{_cite(log, np.flatnonzero(undated))}."
        )
    words = {log.header(i): log.words(i) for i in {*deciding, kind_column} if i is not None}
    rows = rows.assign(ending=kinds * ~undated, undated=undated)
    return Log(log, rows, dated if len(rows) else None, components, dict(sorted(words.items())))


def _about_components(
    log: Sheet, components: ComponentColumn, options: TableOptions, used: Bools, notes: Notes
) -> Bools:
    """(rows) those about a component that is asked for."""
    blank = components.blank & used
    if blank.any():
        rows = _cite(log, np.flatnonzero(blank))
        text = f"{blank.sum()} rows of {log.source} name no component, and are left out: {rows}."
        (notes.warn if options.several_components else notes.say)(text)
    if options.all_components:
        return ~components.blank
    return np.any([components.whole, *map(components.naming, options.components)], axis=0)


def _cite(log: Sheet, rows: np.ndarray) -> str:
    """The first few of these rows, each with its first cells."""
    cells = (", ".join(str(c[row].as_py() or "") for c in log.columns[:5]) for row in rows[:3])
    places = [f"{log.where(row)} ({text[:80]})" for row, text in zip(rows, cells, strict=False)]
    return "; ".join(places) + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")
