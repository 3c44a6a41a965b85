"""JSON lines: an object on each line. The keys of a nested object are joined by a dot."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files.decoding import LONGEST_LINE, open_text
from wearwise.plant.reading.files.frames import from_frame
from wearwise.plant.reading.files.sheet import BATCH_ROWS, Dialect, Sheet


def recognises(start: bytes) -> bool:
    opening = rb'[\xef\xbb\xbf\xfe\xff]*([#/`].*\n|[\s\[])*\{\s*"'
    return bool(re.match(opening, start.replace(b"\0", b"")))


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    with open_text(path, source, dialect.encoding) as text:
        lines = enumerate(iter(lambda: text.file.readline(LONGEST_LINE), ""), 1)
        rows = ((n, _object(source, n, text.checked(line))) for n, line in lines if line.strip())
        while batch := dict(islice(rows, BATCH_ROWS // 10)):
            sheet = from_frame(source, pd.json_normalize(list(batch.values())), 0, len(batch))
            sheet.notes.extend(text.notes)
            yield replace(sheet, rows=np.array(list(batch)), progress=text.progress())


def _object(source: str, number: int, line: str) -> dict[str, object]:
    try:
        # A whole number stays text, so that an id is not changed by a line that lacks it.
        found = json.loads(line, parse_int=str)
        if isinstance(found, dict):
            return found
    except (ValueError, RecursionError):
        pass
    raise WearwiseError(
        f"{source}, row {number}: {line.strip()[:60]!r} is not one JSON object. Write one on each "
        'line, as pandas does with to_json(orient="records", lines=True).'
    )
