"""A table with one row for each life, as survival libraries keep it. Each row becomes a spell."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import Numbers
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.options import TableOptions

# A column with more distinct values than this may be a sensor.
MOST_KINDS = 12
_MOST_LIVES, _MOST_LIVES_OF_A_MACHINE = 10**6, 50
# Without readings, lives are still laid out in rows. A typical one gets at least this many.
_ROWS_IN_A_LIFE = 150
_ENTRY = "age at entry"


def as_spells(sheet: Sheet, options: TableOptions, saved: Layout) -> TableOptions | None:
    """The options that read the table as spells, once it has the columns for that.

    This is None, and the sheet is unchanged, unless each row is a life.
    """
    known = saved.shape == "lives"
    others = options.sensors or options.settings
    if not known and (saved.cycle or others or sheet.files[1:] or len(sheet.rows) > _MOST_LIVES):
        return None
    if isinstance(options.unit, tuple):
        return None
    ignored = sheet.find_each(*options.ignore)

    def column(stated: str | None, *tiers: frozenset[str]) -> int | None:
        usual = (index for index in sheet.find_all(*tiers) if index not in ignored)
        return sheet.find(stated) if stated else next(usual, None)

    end = column(options.cycle, *names.END_OF_LIFE)
    entry = column(options.start, names.ENTRY)
    ids = column(options.unit, *names.UNIT)
    outcome = column(options.failed or options.censored, *names.OUTCOME_OF_LIFE)
    counts = column(None, names.COUNT)
    if end is None or (outcome is None and not known):
        return None
    numbers = Numbers(sheet, [i for i in (end, entry) if i is not None], options.decimal)
    ends = numbers.read(end)
    used = {end, entry, ids, outcome, counts}
    if ends is None or not (known or _are_lives(sheet, ends, ids, used)):
        return None

    if counts is not None:
        header = sheet.header(counts)
        raise WearwiseError(
            f"{sheet.source}: each row is taken for one life, but {header!r} may say how many it "
            f"stands for. If so, repeat each row that often. If not, set data.ignore=[{header}].",
            key="data.ignore",
        )
    entries = np.zeros(len(ends)) if entry is None else numbers.read(entry)
    if entries is None:
        raise WearwiseError(f"{sheet.source}: the ages at entry are no numbers. Set data.start.")
    entries = np.nan_to_num(entries)
    wrong = (ends < entries) | (entries < 0)
    if wrong.any():
        row = int(wrong.argmax())
        problem = f"this life ends at age {ends[row]:g}, but enters at {entries[row]:g}. Mend it."
        raise sheet.cell_error(row, end, problem)
    if entry is not None:
        sheet.notes.say(f"{sheet.header(entry)!r} is the age at which each life's record starts.")
    keys: dict[str, str | None] = {"cycle": sheet.header(end), "start": _ENTRY, "age_from": "zero"}
    if outcome is not None and sheet.stem(outcome) in names.OBSERVED:
        keys["failed"] = sheet.header(outcome)
    keys["unit"] = None if ids is None else sheet.header(ids)
    sheet.claimed |= {index for index in (entry, ids) if index is not None}
    sheet.add(_ENTRY, pa.array(entries))
    _name_lives(sheet, ids)
    return options.model_copy(update=keys | {"step": options.step or step_for(ends)})


def step_for(lives: Floats) -> float:
    """A round time between two rows, for lives of these lengths."""
    lives = lives[lives > 0]
    most = float(np.median(lives)) / _ROWS_IN_A_LIFE if len(lives) else 1.0
    digit = 10.0 ** np.floor(np.log10(most))
    step = float(5 * digit if 5 * digit <= most else digit)
    return max(step, 1.0) if (lives % 1 == 0).all() else step


def _are_lives(sheet: Sheet, ends: Floats, ids: int | None, used: set[int | None]) -> bool:
    """Whether the rows are lives, and not readings that follow one another."""
    machine = np.zeros(len(ends), dtype=int) if ids is None else sheet.words(ids).codes
    machines = len(np.unique(machine))
    if machines == len(ends):
        return True
    if ids is not None and len(ends) > _MOST_LIVES_OF_A_MACHINE * machines:
        return False
    others = (sheet.words(index).codes for index in sheet.free if index not in used)
    steps = pd.Series(ends).groupby(machine).diff().dropna()
    if ids is None:
        regular = steps[steps != 0].round(6).value_counts(normalize=True).max() > 0.5
        return not (regular and any(codes.max() >= MOST_KINDS for codes in others))
    if any(pd.Series(codes).groupby(machine).nunique().max() > 1 for codes in others):
        return False
    in_order = pd.Series(ends).sort_values().groupby(pd.Series(machine)).diff().dropna()
    if in_order.round(6).value_counts(normalize=True).max() > 0.5:
        return False
    if (steps > 0).all():
        raise WearwiseError(
            f"{sheet.source} has no readings, and each machine's times only rise, as in a log. "
            f"{names.LOG_ALONE}"
        )
    return True


def _name_lives(sheet: Sheet, ids: int | None) -> None:
    """Adds the columns `unit` and `machine`. A life without an id is named by its row."""
    machines = pd.Series([f"row {number}" for number in sheet.rows])
    if ids is not None:
        machines = pd.Series(sheet.words(ids).text())
    units = machines
    if machines.duplicated().any():
        numbered = machines + "#" + (machines.groupby(machines).cumcount() + 1).astype(str)
        units = numbered.where(machines != "", "")
    sheet.ignore(["unit", "machine"])
    sheet.add("unit", pa.array(units, pa.string()))
    sheet.add("machine", pa.array(machines, pa.string()))
