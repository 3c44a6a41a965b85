"""One list of the events that end lives, from all the logs."""

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Floats
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.times import duration

# An age this many times the record's span and the longest usual life is taken for a wrong date.
_TOO_OLD = 3
_FEWEST_LIVES = 10


def merge_follow_ups(events: pd.DataFrame, records: Records, dated: bool) -> pd.DataFrame:
    """The events, with the orders within `data.same_event` of a machine's first merged into it.

    The merged event has the time of that first order, and is a failure if any of them is one.
    """
    within = records.options.same_event
    if within is None or events.empty:
        return events
    if isinstance(within, str) != dated:
        kind = "a duration, such as 3d" if dated else "a number, as the log's times are"
        raise WearwiseError(f"data.same_event: should be {kind}.", key="data.same_event")
    if isinstance(within, str):
        # A day is an hour longer where the clocks go back.
        seconds = duration(within, "data.same_event").total_seconds()
        within = seconds + 3600 * bool(records.clock.zone and seconds >= DAY)
    events = events.sort_values(["unit", "at"], kind="stable", ignore_index=True)
    first = [0]
    unit, at = events["unit"].to_numpy(), events["at"].to_numpy()
    for row in range(1, len(events)):
        follows = unit[row] == unit[first[-1]] and at[row] - at[first[-1]] <= within
        first.append(first[-1] if follows else row)
    # The least `EventKind` wins: a failure before a renewal, and that before a censoring.
    endings = events["ending"].groupby(first).transform("min")
    merged = events.assign(ending=endings).iloc[np.unique(first)]
    if count := len(events) - len(merged):
        text = f"{count:,} orders follow another within data.same_event, and are part of it."
        records.notes.say(text, topic="events")
    return merged


def without_ancient_events(events: pd.DataFrame, records: Records, times: Floats) -> pd.DataFrame:
    """The events, without those that would make a machine implausibly old at its first reading.

    A machine's last event before its readings gives its age, so a mistyped year would spoil it.

    Args:
        times: (rows) the timeline's, on the log's clock.
    """
    starts = times[records.timeline.bounds[:-1]]
    ages = starts[events["unit"]] - events["at"]
    ages = ages[ages > 0].groupby(events["unit"]).min()
    lives = events.sort_values("at").groupby("unit")["at"].diff().dropna()
    known = pd.concat([ages, lives[lives > 0]])
    if len(known) < _FEWEST_LIVES:
        return events
    ancient = ages.index[ages > _TOO_OLD * max(np.ptp(times), known.quantile(0.9, "lower"))]
    if not len(ancient) or 4 * len(ancient) > len(starts):
        return events
    wrong = events["unit"].isin(ancient) & (events["at"] < starts[events["unit"]])
    latest = events["at"][wrong].max()
    when = records.dates.day(latest) if records.dates else f"{latest:g}"
    records.notes.warn(
        f"the last events before the readings of {records.listed(ancient)} "
        f"are far older than any life lasts, as on {when}. They are left out, so those first ages "
        "are unknown. Mend the dates, or add the later replacements to data.renewals.",
        "data.renewals",
        topic="events",
    )
    return events[~wrong]
