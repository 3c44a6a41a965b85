"""A simulated plant whose groups of pumps are replaced by calendars of their own."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.training import read_training_table

FIRST_DAY = pd.Timestamp("2023-01-01")
WORDS = {"failure_words": ["M1"], "renewal_words": ["M2"], "done_when": {"state": ["T9"]}}


class Site(NamedTuple):
    readings: pd.DataFrame
    log: pd.DataFrame
    machines: pd.DataFrame

    @property
    def data(self):
        return {"events": self.log, "assets": self.machines, **WORDS}

    def days(self, first=0, last=10**4):
        """The export of these days alone."""
        start, end = (FIRST_DAY + pd.Timedelta(days=day) for day in (first, last))
        readings, log = (table[table["date"].between(start, end)] for table in self[:2])
        return Site(readings, log, self.machines)

    def fleet(self, **options):
        frames = {"events": self.log, "assets": self.machines}
        return read_training_table(self.readings, TableOptions(**WORDS, **options), frames)


def site(calendars=(120,), sizes=None, days=730, seed=0, jitter=0.02, listed=True):
    """`sizes` machines on each calendar. One of `inf` is none, and its machines run to failure."""
    rng, readings, log, machines = np.random.default_rng(seed), [], [], []
    kinds = np.repeat(range(len(calendars)), sizes or [12] * len(calendars))
    for number, kind in enumerate(kinds):
        name, born = f"P{number}", -int(rng.integers(1, 50))
        machines.append((name, "XYZ"[kind], "NS"[number % 2], FIRST_DAY + pd.Timedelta(days=born)))
        while born < days:
            life = int(40 + 170 * rng.weibull(2.5))
            end = int(min(life, calendars[kind] * rng.uniform(1 - jitter, 1 + jitter)))
            age = np.arange(1, end + 1)
            dates = FIRST_DAY + pd.to_timedelta(born + age, "D")
            shake = 2 + 2 * (age / life) ** 4 + rng.normal(0, 0.1, end)
            readings.append(pd.DataFrame({"machine": name, "date": dates, "shake": shake}))
            log.append((name, dates[-1], "M1" if end == life else "M2", "T9"))
            born += end
    machines = pd.DataFrame(machines, columns=["machine", "duty", "hall", "installed"])
    log = pd.DataFrame(log, columns=["machine", "date", "type", "state"]).sort_values("date")
    whole = Site(pd.concat(readings), log, machines if listed else machines.drop(columns="duty"))
    return whole.days(0, days - 1)
