"""Tables in which each tag has a column of its own times, as a historian's trend export has."""

import re
from dataclasses import replace
from typing import TypeAlias

from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.joining import stack
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_filled
from wearwise.plant.reading.shapes.known_units import name_and_unit

_TIME = r"date[\W_]*time|time[\W_]*stamp|time|date|zeitstempel|zeit|datum|(?<![^\W_])ts(?![^\W_])"
_TIME_OF = re.compile(rf"(?i)(?:{_TIME})[\W_]*(?P<after>.*)|(?P<before>.*?)[\W_]*(?:{_TIME})")
_PART_OF = re.compile(r"(?i)(?P<tag>.*?)(?:^|[\W_]+)(?:valuey?|wert|(?P<quality>quality))")
# The count by which a program tells repeated headers apart, as in `Timestamp.1` or `Time (2)`.
_COUNT = re.compile(r"[ ._]?\(?\d+\)?$")
# So many pairs of a column of dates and another are tags, whatever their headers.
_FEWEST_PAIRS = 3
Groups: TypeAlias = dict[tuple[int, ...], list[int]]


def find_own_times(sheet: Sheet, cycle: str | None) -> Groups:
    """For each tag's times, the columns that they date. Empty if the table has one clock."""
    ids = sheet.find_all(names.ANY_UNIT | names.KIND | names.PLACE)
    headers = {index: header for index, header in sheet.free.items() if index not in ids}
    for turn in (0, 1) if len(headers) >= 2 * _FEWEST_PAIRS and len(headers) % 2 == 0 else ():
        times, values = list(headers)[turn::2], list(headers)[1 - turn :: 2]
        if all(_holds_times(sheet, time) for time in reversed(times)):
            return {(time,): [value] for time, value in zip(times, values, strict=True)}
    groups = _by_headers(sheet, headers)
    clocks = {*sheet.find_all(names.ANY_CYCLE), *sheet.find_each(cycle)}
    return {} if clocks.difference(*groups, *groups.values()) else groups


def _holds_times(sheet: Sheet, index: int) -> bool:
    """Whether a column has dates that change from row to row, unlike that of an installation."""
    cells = as_text(sheet.columns[index][:10]).to_pylist()
    first = [cell for cell in cells if not re.fullmatch(r"-?\d*[.,]?\d*", cell)]
    return len(set(first)) > len(first) / 2 and holds_dates(sheet, index)


def _by_headers(sheet: Sheet, headers: dict[int, str]) -> Groups:
    """The groups, if all the headers of times name their tags, or all are the same word."""
    owners = {i: _owner(header) for i, header in headers.items() if _owner(header) is not None}
    rest = [i for i, header in headers.items() if i not in owners and not names.is_index(header)]
    # A column of days may stand before each column of times.
    days = {i for i in owners if owners.get(i + 1) == owners[i] and holds_dates(sheet, i)}
    members: dict[int, list[int]] = {time: [] for time in owners if time not in days}
    if len(members) < 2 or not rest:
        return {}
    by_name = {names.plain(owners[time]): time for time in members if owners[time]}
    times_first = max(rest) > max(members)
    for index in rest:
        tag = names.plain(name_and_unit(_part(headers[index])[0])[0])
        beside = (time for time in members if (time < index) == times_first)
        nearest = min(beside, key=lambda time: abs(time - index), default=-1)
        members.get(by_name.get(tag, -1) if by_name and tag else nearest, []).append(index)
    one_word = len({names.stem(_COUNT.sub("", headers[time])) for time in members}) == 1
    # `time1` and `time2` may be sensors, unless they hold dates.
    numbered = (time for time in members if re.search(r"[^.\d]\d+$", headers[time]))
    repeated = one_word and not by_name and all(holds_dates(sheet, time) for time in numbered)
    if not (repeated or len(by_name) == len(members)) or not all(members.values()):
        return {}
    return {(t - 1, t) if t - 1 in days else (t,): own for t, own in members.items()}


def as_long(sheet: Sheet, groups: Groups, cycle: str | None, units: list[str]) -> Sheet:
    """The table with a row for each reading. `units` are each column's unit of measure, if any."""
    shared = sorted(set(sheet.free).difference(*groups, *groups.values()))
    parts: list[Sheet] = []
    for times, members in groups.items():
        clock = [cycle or "date", "time"] if times[1:] else [cycle or "time"]
        owner = _owner(sheet.headers[times[0]]) or sheet.free[times[0]]
        for index in members:
            tag, is_quality = _part(sheet.headers[index])
            if is_quality and index != members[0]:
                parts[-1].add("quality", sheet.columns[index])
                continue
            headers = [*(sheet.headers[i] for i in shared), "value", *clock]
            columns = [sheet.columns[i] for i in (*shared, index, *times)]
            part = Sheet(sheet.source, headers, columns, sheet.rows)
            part.add_constant("tag", tag or owner)
            if any(units):
                part.add_constant("uom", units[index])
            parts.append(part)
    for part in parts:
        part.keep(is_filled(part.columns[len(shared)]))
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
