"""For a plant with only a log, makes a spell from each event to the next, in place of readings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY, holds_dates
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.logs import Log, read_logs
from wearwise.plant.reading.lives.machines import match_machines
from wearwise.plant.reading.lives.traits import read_assets
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.life_rows import step_for
from wearwise.plant.reading.shapes.opening import Tables, open_sides, open_tables
from wearwise.plant.reading.shapes.records import Records, read_records
from wearwise.plant.reading.shapes.times import read_times

_START, _DATE = "start of spell", "end of spell"
# Dated lives are laid out in the longest of these steps that a typical one has 100 of.
_STEPS = {"30d": 30 * DAY, "7d": 7 * DAY, "1d": DAY}


def open_log_alone(
    options: TableOptions, saved: Layout | None, frames: Mapping[str, pd.DataFrame]
) -> Tables:
    """The plant's tables, with the spells as its readings.

    A log is read against readings. So it is read once against an outline of them, which has each
    machine at two times, to learn where the spells are.
    """
    sides = open_sides(options, frames, (saved or Layout()).unit)
    if "events" not in sides:
        raise WearwiseError("data.path: give the readings, or a log alone as data.events.")
    ids, unit = _machines(sides, options.unit or (saved or Layout()).unit)
    cycle, ends = _outline_times(sides["events"], options)
    options = options.model_copy(update={"unit": unit, "cycle": cycle, "start": None})
    outline = pd.concat(ids.assign(**{cycle: end}) for end in ends)
    tables = open_tables(outline, options, Layout(), frames, average=False)
    tables.readings.source = sides.get("assets", sides["events"]).source
    records = read_records(tables.readings, tables.options, saved, list(tables.logs.values()))

    spells, step = _spells(records, tables, saved)
    first_rows = records.timeline.order[records.timeline.bounds[:-1]]
    table = outline.iloc[first_rows[spells["unit"]]].reset_index(drop=True)
    for header, times in ((_START, spells["start"]), (cycle, spells["end"])):
        table[header] = records.clock.stamps(times.to_numpy()) if records.clock.dates else times
    keys = {"start": _START, "step": options.step or step, "age_from": "zero"}
    found = open_tables(table, options.model_copy(update=keys), saved or Layout(), frames, False)
    found.readings.source = tables.readings.source
    return replace(found, shape=replace(found.shape, rows="log"))


def _machines(
    sides: Mapping[str, Sheet], stated: str | tuple[str, ...] | None
) -> tuple[pd.DataFrame, str | tuple[str, ...]]:
    """A row for each machine of the list, or else of the logs; and the headers of their ids."""
    wanted, parts = [stated] if isinstance(stated, str) else stated, []
    for key in ["assets"] if "assets" in sides else ["events", "renewals"]:
        if sheet := sides.get(key):
            columns = [index for name in wanted or () if (index := sheet.find(name)) is not None]
            usual = [i for tier in (*names.UNIT, names.SYSTEM) for i in sheet.find_all(tier)]
            if not (columns or usual):
                raise WearwiseError(
                    f"{sheet.source}: found no column of machines. Set data.unit to one of "
                    f"{names.listing(sheet.free.values())}.",
                    key="data.unit",
                )
            wanted = wanted or [sheet.headers[usual[0]].strip()]
            words = map(sheet.words, columns or usual[:1])
            cells = (np.array(cells, dtype=object)[codes] for cells, codes in words)
            parts.append(pd.DataFrame(dict(zip(wanted, cells, strict=False))))
    ids = pd.concat(parts).replace("", None).dropna()
    if ids.empty:
        raise WearwiseError(f"{sides['events'].source} names no machine.")
    spellings = ids.map(lambda name: "/".join(names.id_parts(name)))
    headers = tuple(ids.columns)
    return ids[~spellings.duplicated().to_numpy()], headers if headers[1:] else headers[0]


def _outline_times(log: Sheet, options: TableOptions) -> tuple[str, pd.Series]:
    """A header for the readings' times, and two times within the log."""
    stated = log.find(options.event_time or options.cycle)
    dates = [i for i in log.free if holds_dates(log, i) or "date" in names.plain(log.headers[i])]
    found = [stated] if stated is not None else dates or log.find_all(names.ANY_CYCLE)
    if not found or not len(log.rows):
        raise WearwiseError(
            f"{log.source}: found no times of events. Set data.event_time to one of "
            f"{names.listing(log.free.values())}.",
            key="data.event_time",
        )
    index, numbers = found[0], Numbers(log, found[:1], options.decimal)
    clock = read_times(log, index, numbers, options.date_format, None, index in dates, strict=False)
    if not clock.dates:
        return log.headers[index].strip(), pd.Series([0.0, 1.0])
    early, late = np.nanquantile(clock.times, [0.05, 0.95], method="nearest")
    header = _DATE if stated is None else log.headers[index].strip()
    return header, clock.stamps(np.array([early, late + DAY]))


def _spells(
    records: Records, tables: Tables, saved: Layout | None
) -> tuple[pd.DataFrame, float | str]:
    """Each spell's `unit`, `start` and `end`, and a step that suits them."""
    logs = read_logs(tables.logs, records, tables.stated, strict=saved is None)
    rows = pd.concat(log.rows for log in logs.values()).query("done and unit >= 0").dropna()
    events, units = rows[rows["ending"] > 0], np.arange(len(records.ids))
    last = rows.groupby("unit")["at"].max().reindex(units).to_numpy()
    until = _until(records, tables, logs, last)
    assets = read_assets(tables.assets, records, tables.stated, saved)
    until = np.where(assets.retired, last, until)
    start = np.zeros(len(units))
    if records.clock.dates:
        start = np.fmax(assets.installed, rows["at"].min() - DAY)
    edges = pd.DataFrame({"unit": [*units, *events["unit"], *units]})
    edges["end"] = [*start, *events["at"], *until]
    edges = edges[edges["end"] >= start[edges["unit"]]].sort_values(["unit", "end"])
    spells = edges.assign(start=edges.groupby("unit")["end"].shift()).query("end > start")
    if spells.empty:
        raise WearwiseError(f"{records.sheet.source}: no machine has any time on record.")
    lengths = (spells["end"] - spells["start"]).to_numpy()
    if not records.clock.dates:
        return spells.reset_index(), step_for(lengths)
    fitting = (step for step, size in _STEPS.items() if 100 * size <= np.median(lengths))
    return spells.reset_index(), next(fitting, "1d" if (lengths % DAY == 0).all() else "1h")


def _until(records: Records, tables: Tables, logs: Mapping[str, Log], last: Floats) -> Floats:
    """(units) when each record ends, given the time of its `last` row in the logs."""
    stated, dated, listed = records.options.until, bool(records.clock.dates), tables.assets
    if stated is None:
        return np.full_like(last, np.nanmax(last, initial=0)) if dated else last
    until = np.full_like(last, np.nan)
    try:
        if listed and not dated and (index := listed.find(stated)) is not None:
            unit = match_machines(replace(listed, claimed=set()), records, None, "assets", True)[0]
            hours = Numbers(listed, [index], records.options.decimal).read(index)
            until[unit[unit >= 0]] = np.asarray(hours, dtype=float)[unit >= 0]
        else:
            until[:] = (
                pd.to_datetime(stated, format="ISO8601").timestamp() if dated else float(stated)
            )
    except (ValueError, IndexError) as error:
        form = "a date such as 2025-03-31" if dated else "a number, or a column of the machine list"
        raise WearwiseError(
            f"data.until: {stated!r} should be {form}.", key="data.until"
        ) from error
    for log in logs.values():
        events = log.rows[log.rows["ending"] > 0]
        late = events[events["at"] > until[events["unit"]] + dated * (DAY - 1)]
        if len(late):
            raise WearwiseError(
                f"data.until: {len(late):,} events come after {stated}, first that of "
                f"{records.ids[late['unit'].iloc[0]]!r} in {log.sheet.where(late['row'].iloc[0])}. "
                "Give a later time, or leave them out.",
                key="data.until",
            )
    return np.fmax(until, last)
