"""Reads which units failed, and which were only censored."""

import numpy as np
import pandas as pd

from wearwise.reading.fleet import Bools, Ints
from wearwise.reading.table.numbers import as_text
from wearwise.reading.table.sheet import Sheet

_YES = "1 1.0 1,0 true t yes y x oui vrai ja wahr si sí verdadero"
_NO = "0 0.0 0,0 false f no n non faux nein falsch falso"
_FLAGS = dict.fromkeys(_YES.split(), 1) | dict.fromkeys(_NO.split(), 0)
_FAILED = "failed failure fail broken dead breakdown tripped corrective unplanned unscheduled"
_CENSORED = "censored running suspended active ok healthy normal alive removed operating working"
_CENSORED += " scheduled planned preventive"
_WORDS = dict.fromkeys(_FAILED.split(), 1) | dict.fromkeys(_CENSORED.split(), 0)


def read_outcomes(sheet: Sheet, index: int, means: str | None, order: Ints, unit: Ints) -> Bools:
    """(units) whether each unit failed. The flag is on all of a unit's rows, or on its last.

    Args:
        means: what a true flag says, `failed` or `censored`; None if the header does not tell.
        order: (rows) the sheet's rows, sorted by unit and time.
        unit: (rows) the unit of each of those.
    """
    text = as_text(sheet.columns[index]).to_pandas().str.casefold().iloc[order]
    flags = {} if means is None else _FLAGS
    meaning = _WORDS | {word: flag ^ (means == "censored") for word, flag in flags.items()}
    failed = text.map(meaning).to_numpy(np.float64)
    blank = text.isin(["", "nan", "na", "n/a", "null", "-"]).to_numpy()
    if (unknown := np.isnan(failed) & ~blank).any():
        row = int(unknown.argmax())
        name = sheet.headers[index].strip()
        remedy = (
            "Use 1/0, yes/no or failed/running"
            if means
            else f"If it holds 1/0, set data.failed={name!r} or data.censored={name!r}; otherwise "
            "add a column 'failed' of 1/0"
        )
        problem = f"{text.iloc[row][:40]!r} does not say whether the unit failed. {remedy}."
        raise sheet.fault(int(order[row]), index, problem)

    rows = np.flatnonzero(~blank)
    last = np.append(unit[1:] != unit[:-1], True)
    changes = (unit[rows[1:]] == unit[rows[:-1]]) & (np.diff(failed[rows]) != 0)
    # A flag may come on at the last row, and a unit may fail there. Anything else is ambiguous.
    allowed = last[rows[1:]] & ((failed[rows[1:]] == 1) | (means == "censored"))
    odd = rows[1:][changes & ~allowed]
    marks = pd.Series(failed[rows]).groupby(unit[rows])
    if not len(odd):
        # A lone mark belongs on the first or last row; in between, it says the unit ran on.
        first = np.append(True, last[:-1])
        lone = (marks.transform("size").to_numpy() == 1) & (failed[rows] == 1)
        odd = rows[lone & ~last[rows] & ~first[rows]]
    if len(odd):
        raise sheet.fault(
            int(order[odd[0]]),
            index,
            "the flag changes before the unit's last row. End a unit's rows at its failure, and "
            "give each life after a repair its own unit id.",
        )
    outcome = marks.last().reindex(range(int(unit[-1]) + 1))
    if unmarked := int(outcome.isna().sum()):
        sheet.notes.append(f"{unmarked} units have an empty {sheet.headers[index]!r}: read as no.")
    return outcome.fillna(float(means == "censored")).to_numpy() == 1
