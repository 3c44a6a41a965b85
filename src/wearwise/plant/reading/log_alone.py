"""For a plant with only a log, makes a spell from each event to the next, in place of readings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY, holds_dates
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.dating import read_event_times
from wearwise.plant.reading.lives.logs import Log, completed_orders, read_logs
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
# One of the last few dates is astray if the gap before it is this many times any earlier one.
_STRAYS, _FAR = 3, 3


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
    if saved and saved.until and not options.until and "assets" in sides:
        options = options.model_copy(update={"until": saved.until})
    ids, unit = _machines(sides, options.unit or (saved or Layout()).unit)
    cycle, ends = _outline_times(sides["events"], options)
    options = options.model_copy(update={"unit": unit, "cycle": cycle, "start": None})
    outline = pd.concat(ids.assign(**{cycle: end}) for end in ends)
    tables = open_tables(outline, options, Layout(), frames, average=False)
    tables.readings.source = sides.get("assets", sides["events"]).source
    records = read_records(tables.readings, tables.options, saved, list(tables.logs.values()))

    logs = read_logs(tables.logs, records, tables.stated, strict=saved is None)
    spells, step = _spells(records, tables, logs, saved)
    first_rows = records.timeline.order[records.timeline.bounds[:-1]]
    table = outline.iloc[first_rows[spells["unit"]]].reset_index(drop=True)
    for header, times in ((_START, spells["start"]), (cycle, spells["end"])):
        table[header] = records.clock.stamps(times.to_numpy()) if records.dated else times
    keys = {"start": _START, "step": options.step or step, "age_from": "zero"}
    found = open_tables(table, options.model_copy(update=keys), saved or Layout(), frames, False)
    found.readings.source = tables.readings.source
    found.readings.notes.extend(_resets(logs))
    return replace(found, shape=replace(found.shape, rows="log"))


def _machines(
    sides: Mapping[str, Sheet], stated: str | tuple[str, ...] | None
) -> tuple[pd.DataFrame, str | tuple[str, ...]]:
    """A row for each machine of the list, or else of the logs; and the headers of their ids."""
    wanted = [stated] if isinstance(stated, str) else stated
    parts = []
    for key in ["assets"] if "assets" in sides else ["events", "renewals"]:
        if sheet := sides.get(key):
            columns = sheet.find_each(*wanted or ())
            usual = sheet.find_all(*names.UNIT, names.SYSTEM)
            if not (columns or usual):
                raise WearwiseError(
                    f"{sheet.source}: found no column of machines. Set data.unit to one of "
                    f"{names.listing(sheet.free.values())}. If each row is one life, give the "
                    "table as the main file (data.path), and not as data.events.",
                    key="data.unit",
                )
            wanted = wanted or [sheet.header(usual[0])]
            cells = (sheet.words(index).text() for index in columns or usual[:1])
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
    index = found[0]
    numbers = Numbers(log, found[:1], options.decimal)
    clock = read_times(log, index, numbers, options.date_format, None, index in dates, strict=False)
    if not clock.dates:
        return log.header(index), pd.Series([0.0, 1.0])
    early, late = np.nanquantile(clock.times, [0.05, 0.95], method="nearest")
    header = _DATE if stated is None else log.header(index)
    return header, clock.stamps(np.array([early, late + DAY]))


def _spells(
    records: Records, tables: Tables, logs: Mapping[str, Log], saved: Layout | None
) -> tuple[pd.DataFrame, float | str]:
    """Each spell's `unit`, `start` and `end`, and a step that suits them."""
    rows = completed_orders(logs)
    events = rows[rows["ending"] > 0]
    units = np.arange(len(records.ids))
    last = rows.groupby("unit")["at"].max().reindex(units).to_numpy()
    until = _until(records, tables, logs, last)
    assets = read_assets(tables.assets, records, tables.stated, saved)
    until = np.where(assets.retired, last, until)
    start = np.zeros(len(units))
    if records.dated:
        start = np.fmax(assets.installed, rows["at"].min() - DAY)
    edges = pd.DataFrame({"unit": [*units, *events["unit"], *units]})
    edges["end"] = [*start, *events["at"], *until]
    edges = edges[edges["end"] >= start[edges["unit"]]].sort_values(["unit", "end"])
    spells = edges.assign(start=edges.groupby("unit")["end"].shift()).query("end > start")
    if spells.empty:
        raise WearwiseError(f"{records.sheet.source}: no machine has any time on record.")
    lengths = (spells["end"] - spells["start"]).to_numpy()
    if not records.dated:
        return spells.reset_index(), step_for(lengths)
    fitting = (step for step, size in _STEPS.items() if 100 * size <= np.median(lengths))
    return spells.reset_index(), next(fitting, "1d" if (lengths % DAY == 0).all() else "1h")


def _until(records: Records, tables: Tables, logs: Mapping[str, Log], last: Floats) -> Floats:
    """(units) when each record ends, given the time of its `last` row in the logs."""
    stated, dated = records.options.until, records.dated
    if stated is None and not dated:
        return last
    if stated is None:
        _refuse_stray_date(logs)
        return np.full_like(last, np.nanmax(last, initial=0))
    until = _stated_until(stated, records, tables.assets)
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


def _stated_until(stated: str, records: Records, assets: Sheet | None) -> Floats:
    """(units) `data.until`, which is one time for all or a column of the machine list."""
    until = np.full(len(records.ids), np.nan)
    dated = records.dated
    column = assets.find(stated) if assets else None
    if assets and column is not None:
        unit = match_machines(replace(assets, claimed=set()), records, None, "assets", True)[0]
        until[unit[unit >= 0]] = read_event_times(assets, column, records)[0][unit >= 0]
        return until
    try:
        until[:] = pd.to_datetime(stated, format="ISO8601").timestamp() if dated else float(stated)
    except ValueError as error:
        form = "a date such as 2025-03-31" if dated else "a number"
        problem = f"data.until: {stated!r} should be {form}, or a column of data.assets."
        raise WearwiseError(problem, key="data.until") from error
    return until


def _refuse_stray_date(logs: Mapping[str, Log]) -> None:
    """The last date stands for today, so one far past the others would age every machine."""
    rows = completed_orders(logs).sort_values("at")
    gaps = np.diff(rows["at"])
    if len(gaps) < 4 * _STRAYS or gaps[-_STRAYS:].max() <= _FAR * max(gaps[:-_STRAYS].max(), DAY):
        return
    stray = rows.iloc[gaps[-_STRAYS:].argmax() - _STRAYS]
    raise WearwiseError(
        f"{logs[stray['log']].sheet.where(stray['row'])} is dated far after the rest of the log, "
        "whose last date is taken for today. Mend it, or leave out work that is still to come. If "
        "it is right, set data.until to the day of the export.",
        key="data.until",
    )


def _resets(logs: Mapping[str, Log]) -> list[Note]:
    """A warning if many machines' hours go both up and down, as they do if a meter restarts."""
    log = logs["events"]
    steps = log.rows.groupby(["unit", "ending"])["at"].diff().groupby(log.rows["unit"])
    both_ways = (steps.min() < 0) & (steps.max() > 0)
    if log.dated or both_ways.sum() <= max(2, (steps.count() > 1).sum() / 3):
        return []
    text = (
        f"the times of {both_ways.sum():,} machines in {log.sheet.source} go up and down. They are "
        "taken for hours since the machine was new. If each is the length of one life, give the "
        "table as data.path."
    )
    return [Note.warning(text, "data.event_time")]
