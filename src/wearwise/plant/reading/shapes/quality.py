"""A historian keeps a value even where it marks its quality as bad. Such readings are missing."""

import numpy as np
import pyarrow.compute as pc

from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Sheet

_WORDS = dict.fromkeys(("good", "uncertain", "questionable", "ok", "valid"), False)
_WORDS |= dict.fromkeys(("bad", "invalid"), True)
_VALID = {"1": False, "true": False, "0": True, "false": True}
# In classic OPC, these two bits are set in a good code, and neither is in a bad one.
_CLASSIC_GOOD = 0xC0
# In OPC UA, 0 is good, and these bits mark an uncertain and a bad code.
_UA_UNCERTAIN, _UA_BAD = 2**30, 2**31


def drop_bad_readings(sheet: Sheet, quality: int, readings: int, certain: bool) -> None:
    """Empties the bad cells of the column `readings`, and claims the column `quality`.

    Args:
        certain: whether the header can only mean quality. If not, its values must show that.
    """
    header, words = sheet.header(quality), sheet.words(quality)
    found = _are_bad([cell.casefold() for cell in words.cells], "valid" in names.plain(header))
    if found is None and not certain:
        return
    sheet.claimed.add(quality)
    if found is None and len(words.cells) > 1:
        sheet.notes.warn(
            f"cannot tell which of {words.counted()} in {header!r} mark a bad reading, so all are "
            f"read. Empty the bad ones, and set data.ignore=[{header}].",
            "data.ignore",
        )
    elif found and any(found):
        bad = np.array(found)[words.codes]
        sheet.columns[readings] = pc.if_else(bad, None, sheet.columns[readings])
        sheet.notes.say(
            f"{bad.sum():,} readings of bad quality, by {header!r}, are read as missing."
        )


def _are_bad(cells: list[str], is_validity: bool) -> list[bool] | None:
    """Whether each of a column's values marks a bad reading; None if they are of no known kind."""
    words = [next((bad for w, bad in _WORDS.items() if cell.startswith(w)), None) for cell in cells]
    flags = [_VALID.get(cell) if is_validity else None for cell in cells]
    for found in (words, flags):
        if all(bad is not None or not cell for bad, cell in zip(found, cells, strict=True)):
            return list(map(bool, found))
    try:
        codes = {c: int(c, 16) if "x" in c else int(float(c)) % 2**32 for c in cells if c}
    except (ValueError, OverflowError):
        return None
    if max(codes.values()) >= _UA_UNCERTAIN:
        return [codes.get(cell, 0) >= _UA_BAD for cell in cells]
    if any(code & _CLASSIC_GOOD == _CLASSIC_GOOD for code in codes.values()):
        return [not codes.get(cell, _CLASSIC_GOOD) & _CLASSIC_GOOD for cell in cells]
    return None
