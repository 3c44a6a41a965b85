"""Tables in which each tag has a column of its own times, as a historian's trend export has."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.joining import stack
from wearwise.plant.reading.files.sheet import Sheet, as_text
from wearwise.plant.reading.shapes.known_units import name_and_unit

_TIME = r"date[\W_]*time|time[\W_]*stamp|time|date|zeitstempel|zeit|datum|(?<![^\W_])ts(?![^\W_])"
_TIME_OF = re.compile(rf"(?i)(?:{_TIME})[\W_]*(?P<after>.*)|(?P<before>.*?)[\W_]*(?:{_TIME})")
_PART_OF = re.compile(r"(?i)(?P<tag>.*?)(?:^|[\W_]+)(?:valuey?|wert|(?P<quality>quality))")
# The count by which a program tells repeated headers apart, as in `Timestamp.1` or `Time (2)`.
_COUNT = re.compile(r"[ ._]?\(?\d+\)?$")


def find_own_times(sheet: Sheet, cycle: str | None) -> dict[int, list[int]]:
    """For each column of times, the columns that it dates. Empty if the table has one clock."""
    owners = {i: owner for i, h in sheet.free.items() if (owner := _owner(h)) is not None}
    ids = sheet.find_all(names.ANY_UNIT | names.KIND | names.PLACE)
    rest = [i for i, h in sheet.free.items() if i not in (*ids, *owners) and not names.is_index(h)]
    if len(owners) < 2 or not rest:
        return {}
    groups: dict[int, list[int]] = {time: [] for time in owners}
    by_name = {names.plain(owner): time for time, owner in owners.items() if owner}
    times_first = max(rest) > max(owners)
    for index in rest:
        tag = names.plain(name_and_unit(_part(sheet.headers[index])[0])[0])
        beside = (time for time in owners if (time < index) == times_first)
        nearest = min(beside, key=lambda time: abs(time - index), default=-1)
        groups.get(by_name.get(tag, -1) if by_name and tag else nearest, []).append(index)
    if by_name:
        alike = len(by_name) == len(owners)
    else:
        alike = len({names.stem(_COUNT.sub("", sheet.free[time])) for time in owners}) == 1
        repeated = all(re.fullmatch(r"\D+(\.\d+)?", sheet.free[time]) for time in owners)
        alike &= repeated or sum(holds_dates(sheet, time) for time in owners) > 1
    clocks = {*sheet.find_all(names.ANY_CYCLE), sheet.find(cycle)} - {None}
    shared_clock = clocks.difference(owners, *groups.values())
    return groups if alike and all(groups.values()) and not shared_clock else {}


def as_long(
    sheet: Sheet, groups: dict[int, list[int]], cycle: str | None, units: list[str]
) -> Sheet:
    """The table with a row for each reading. `units` are each column's unit of measure, if any."""
    shared = sorted(set(sheet.free).difference(groups, *groups.values()))
    parts: list[Sheet] = []
    for time, members in groups.items():
        for index in members:
            tag, is_quality = _part(sheet.headers[index])
            if is_quality and index != members[0]:
                parts[-1].add("quality", sheet.columns[index])
                continue
            headers = [*(sheet.headers[i] for i in shared), cycle or "time", "value"]
            columns = [sheet.columns[i] for i in (*shared, time, index)]
            parts.append(part := Sheet(sheet.source, headers, columns, sheet.rows))
            everywhere = np.zeros(len(sheet.rows), np.int8)
            part.add_words("tag", [tag or _owner(sheet.headers[time]) or ""], everywhere)
            if any(units):
                part.add_words("uom", [units[index]], everywhere)
    for part in parts:
        part.keep(pc.not_equal(as_text(part.columns[len(shared) + 1]), "").to_numpy())
    whole = stack(sheet.source, parts)
    sheet.notes.say("Each tag has its own column of times, and is read by it.")
    return replace(sheet, headers=whole.headers, columns=whole.columns, rows=whole.rows)


def _owner(header: str) -> str | None:
    """The tag in a header of times: `X` in `X Time`, and none in `Time.1`. Otherwise None."""
    if names.stem(_COUNT.sub("", header)) in names.CALENDAR | {"time", "ts", "zeit", "zeitstempel"}:
        return ""
    found = _TIME_OF.fullmatch(re.sub(r"(?i)[\W_]+(utc|local|s)\W*$", "", header.strip()))
    return (found["before"] or found["after"]) if found else None


def _part(header: str) -> tuple[str, bool]:
    """The tag in a header such as `X` or `X Value`, and whether the column is its quality."""
    found = _PART_OF.fullmatch(_COUNT.sub("", header.strip()))
    return (found["tag"], bool(found["quality"])) if found else (header.strip(), False)
