"""Compares the lives that were read with the wear that their readings show."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats
from wearwise.notes import Note
from wearwise.reading.names import listing

# The rows over which a level is averaged, and the fewest lives that show a habit.
_ROWS, _FEWEST = 5, 5
_SAMPLE_ROWS = 200_000


def noise_of(fleet: Fleet) -> Floats:
    """(sensors) the usual scatter of a reading from one row to the next."""
    start = fleet.readings[:_SAMPLE_ROWS]
    changes = pd.DataFrame(np.abs(np.diff(start, axis=0))[fleet.position[1 : len(start)] > 0])
    return changes.median().to_numpy(np.float64) / 0.954


def wear_at_ends(fleet: Fleet, worn: Bools) -> tuple[Floats, Floats] | None:
    """(units) the wear of each one's first and last rows, or None if readings show no wear.

    The `worn` units set the scale: they go from about 0 to about 1.
    """
    worn = worn & (fleet.lengths >= 3 * _ROWS)
    if worn.sum() < _FEWEST:
        return None
    left = fleet.lengths[fleet.unit_of_row] - fleet.position
    first, last = (
        pd.DataFrame(fleet.readings[rows], dtype=np.float64).groupby(fleet.unit_of_row[rows]).mean()
        for rows in (fleet.position < _ROWS, left <= _ROWS)
    )
    change = (last - first)[worn]
    usual, noise = change.median(), noise_of(fleet)
    telling = ((change * usual > 0).mean() >= 0.8) & (usual.abs() > 2 * noise)
    if not telling.any():
        return None
    weight = (1 / ((noise / usual) ** 2 + 0.01)).where(telling, 0)

    def wear(levels: pd.DataFrame) -> Floats:
        shares = ((levels - first[worn].median()) / usual).loc[:, telling]
        return ((shares * weight).sum(axis=1) / (shares.notna() * weight).sum(axis=1)).to_numpy()

    return wear(first), wear(last)


def doubt_outcomes(fleet: Fleet, ends_with_table: Bools) -> Iterator[Note]:
    """`ends_with_table` is (units) whether a unit's last row is on the table's last date."""
    failed, censored = fleet.failed, ~fleet.failed
    if failed.sum() >= _FEWEST and (wear := wear_at_ends(fleet, censored)):
        ends = pd.Series(wear[1])
        behind = (ends[failed] < ends[censored].quantile(0.1)).mean()
        if behind >= 0.7 and ends[failed].median() < 0.6:
            yield (
                Note.warning(
                    "the units that are read as censored end worn, and those read as failed "
                    "do not. If the outcome means the opposite, name its column in data.censored "
                    "instead of data.failed, or swap data.failure_words and data.renewal_words.",
                    "data.censored",
                )
            )
            return
    suspect = failed & ends_with_table
    if suspect.sum() < max(3, failed.sum() / 10):
        return
    if (wear := wear_at_ends(fleet, failed & ~suspect)) and np.median(wear[1][suspect]) < 0.5:
        ids = listing((fleet.units[unit] for unit in np.flatnonzero(suspect)), most=5)
        yield (
            Note.warning(
                f"{suspect.sum()} units are read as failing on the table's last date, with "
                f"little wear ({ids}). If they are still running, say so in a column for "
                "data.failed, or give the failures in data.events.",
                "data.failed",
            )
        )


def doubt_first_rows(fleet: Fleet) -> Iterator[Note]:
    if _start_worn(fleet, fleet.failed):
        yield (
            Note.warning(
                "the units' first readings differ in wear, and the more worn fail sooner, so "
                "records seem to start in mid-life. Ages count from the first row, so they and the "
                "fixed age are doubtful. Give dates of installation in data.assets, or earlier "
                "replacements in data.renewals.",
                "data.assets",
            )
        )


def doubt_renewals(fleet: Fleet) -> Iterator[Note]:
    """A log may call routine work preventive, though it replaces nothing."""
    renewed = np.append(False, (np.diff(fleet.machine_of_unit) == 0) & ~fleet.failed[:-1])
    if _start_worn(fleet, fleet.failed & renewed):
        yield (
            Note.warning(
                "machines are still worn after planned work, and then fail soon, so not all of it "
                "seems to renew them. List only the kinds that do in data.renewal_words, or name "
                "the part in data.component.",
                "data.renewal_words",
            )
        )


def _start_worn(fleet: Fleet, judged: Bools) -> bool:
    """Whether, of these failed units, those whose first rows are worn fail much sooner."""
    if judged.sum() < 2 * _FEWEST or (wear := wear_at_ends(fleet, fleet.failed)) is None:
        return False
    start, rows = pd.Series(wear[0][judged]), pd.Series(fleet.lengths[judged])
    if not (start.quantile(0.9) - start.quantile(0.1) > 0.1 and rows.std() > 0):
        return False
    return bool(start.corr(rows) < -max(0.6, 3 / np.sqrt(judged.sum())))


def doubt_repairs(fleet: Fleet, worked: Bools, cite: Callable[[int], str | None]) -> Iterator[Note]:
    """Readings that drift away and then jump back to new show a repair that no event explains.

    Args:
        worked: (rows) those that follow work on another component, which explains a jump.
    """
    rows = np.arange(min(len(fleet.readings), 5 * _SAMPLE_ROWS))
    unit, position = fleet.unit_of_row[rows], fleet.position[rows]
    whole = (position >= _ROWS) & (position <= fleet.lengths[unit] - _ROWS)
    whole &= np.convolve(worked[rows], np.ones(2 * _ROWS + 1))[_ROWS:-_ROWS] == 0
    starts, votes = fleet.starts[: unit[-1] + 1], np.zeros(len(rows), dtype=int)
    for column, noise in zip(fleet.readings[rows].T, noise_of(fleet), strict=True):
        if not noise > 0:
            continue
        values = pd.Series(column, dtype=np.float64).ffill()
        level = values.rolling(_ROWS).mean()
        before, after = level.shift(1).to_numpy(), level.shift(1 - _ROWS).to_numpy()
        anywhere = np.nan_to_num(after - before) * whole
        jump = anywhere * (position >= 3 * _ROWS)
        if not (np.abs(jump) > 4.5 * noise).any():
            continue
        usual = values.groupby(unit).median().to_numpy()[unit]
        for sign in (1, -1):
            drop, worn = sign * jump, sign * (usual - before)
            # A change of load, or one wild reading, jumps as far one way as the other.
            gradual = np.maximum.reduceat(-sign * anywhere, starts)[unit] < 0.5 * drop
            # A cell that recovers a little after a rest is still far from its best.
            best = np.fmax.reduceat(np.where(position >= _ROWS, sign * before, np.nan), starts)[
                unit
            ]
            as_new = best - sign * after < 0.5 * drop
            votes += (
                (drop > 4.5 * noise) & gradual & as_new & (worn > 0.4 * drop) & (drop > 0.7 * worn)
            )
    found = np.flatnonzero(votes >= min(2, len(fleet.sensor_names)))
    if len(units := np.unique(unit[found])) >= max(1, len(starts) / 100):
        own = found[unit[found] == units[0]]
        ids = listing((fleet.units[n] for n in units), most=5)
        yield (
            Note.warning(
                f"in {len(units)} lives ({ids}) the readings drift and then jump back to new, as "
                f"near {cite(int(np.median(own))) or 'a gap'}. That looks like a repair that no "
                "event records, or whose event is misdated. Give it in data.events or "
                "data.renewals.",
                "data.events",
            )
        )
