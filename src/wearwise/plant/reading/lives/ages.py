"""Works out how old each life is at its first row."""

from dataclasses import dataclass

import numpy as np

from wearwise.fleet import Bools, Floats
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.lives.cutting import LifeSpans
from wearwise.plant.reading.lives.life_history import LifeHistory
from wearwise.plant.reading.shapes.meters import counts_from_new
from wearwise.plant.reading.shapes.records import Records

# A date of installation is not used if it makes a machine this many times older than the longest
# life that failed. It takes this many such lives to tell.
_TOO_OLD, _FEWEST_LIVES = 3, 5


@dataclass(frozen=True)
class Ages:
    """How old each life is at its first row. Arrays are (lives).

    Attributes:
        first: the age at the first row, in the fleet's unit of time.
        origin: the timeline's time at age 0.
        known: false where the age only counts from the first row.
        count_from: `zero` if the cycle column is an age, and `first_row` if it is a calendar.
        installed: whether dates of installation were given.
    """

    first: Floats
    origin: Floats
    known: Bools
    count_from: str
    installed: bool


def find_ages(
    records: Records, history: LifeHistory, step: float, installed: Floats, saved: Layout | None
) -> Ages:
    """The age of each life at its first row.

    It counts from the event that began the life, the meter's zero, or the installation.

    Args:
        installed: (units) the time of installation, NaN where unknown.
        saved: for a plan, the layout of the model's training table.
    """
    lives, dated = history.lives, records.dated
    start = records.timeline.start_times[lives.first]
    count_from = _count_from(records, history, start, planning=saved is not None)
    at, after = lives.born.T.copy()
    if count_from == "zero":
        _refuse_countdown(records)
        at[np.isnan(at)] = 0
    if dated:
        since = _installations(records, lives, installed, start)
        at, after = np.where(np.isnan(at), (since, since + DAY), (at, after))
    known = ~np.isnan(at)
    first = np.floor((start - after) / step + 1e-9).clip(0) + 1 if dated else (start - at).round(9)
    first = np.where(known, first, 1.0 if dated else step)

    given, expected = bool(np.isfinite(installed).any()), bool(saved and saved.installed)
    if expected and not given and not known.all():
        records.notes.warn(
            f"without dates of installation, the ages of {(~known).sum()} machines are "
            "unknown. Give the list of machines, as in --data assets=FILE."
        )
    # A unit counts as new at its first row only if the table has no repairs or installation dates.
    sure = known | (not (history.repaired or given or expected))
    sure &= _stated_as_known(records, lives)
    return Ages(first, np.where(known, at, start), sure, count_from, given)


def _count_from(records: Records, history: LifeHistory, starts: Floats, planning: bool) -> str:
    timeline, lives, header = records.timeline, history.lives, records.header(records.roles.cycle)
    stem = names.stem(header)
    if records.options.age_from and not records.dated:
        return records.options.age_from
    if records.dated or stem in names.CALENDAR:
        return "first_row"
    if planning:
        return "zero"
    if history.repaired and stem in names.PERIOD and timeline.restarts is None:
        return "first_row"
    own = timeline.starts_record[lives.first]
    spans = (timeline.times[lives.last] - starts)[own]
    is_age = counts_from_new(header, starts[own], spans, lives.failed[own], records.sheet.notes)
    return "zero" if is_age else "first_row"


def _refuse_countdown(records: Records) -> None:
    negative = records.timeline.times < 0
    if negative.any():
        problem = "is negative. Count up from when the unit was new, not down to its failure."
        row = int(records.timeline.order[negative].min())
        raise records.sheet.cell_error(row, records.roles.cycle, problem)


def _installations(records: Records, lives: LifeSpans, installed: Floats, start: Floats) -> Floats:
    """(lives) the date of installation for each machine's first life, if no event is later."""
    first = (lives.first == records.timeline.bounds[lives.unit]) & np.isnan(lives.born[:, 0])
    since = np.where(first, installed[lives.unit], np.nan)

    def warn(units: Bools, problem: str) -> None:
        if units.any():
            records.notes.warn(f"{problem}: {records.listed(lives.unit[units])}.")

    late = since > start + DAY
    warn(
        late,
        "these machines have readings from before their date of installation, so it is not used",
    )
    whole = (records.timeline.times[lives.last] - lives.born[:, 0])[lives.failed & ~first]
    longest = whole.max() if len(whole) >= _FEWEST_LIVES else np.inf
    ancient = start - since > _TOO_OLD * longest
    warn(
        ancient,
        "these machines were installed far longer ago than any life lasts, so the log seems not to "
        "reach back that far, and their first ages are taken as unknown. Add their last "
        "replacements to data.renewals",
    )
    return np.where(late | ancient, np.nan, since)


def _stated_as_known(records: Records, lives: LifeSpans) -> Bools:
    """(lives) whether each age is known, by a tidy table's `age_known`. Without it, all are."""
    if records.roles.age_known is None:
        return np.ones(len(lives.unit), dtype=bool)
    words = records.sheet.words(records.roles.age_known)
    known = words.where(lambda cell: cell.casefold() not in ("0", "false", "no"))
    return known[records.timeline.order[lives.first]]
