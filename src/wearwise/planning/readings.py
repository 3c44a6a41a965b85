"""Reads today's readings as the model's training table was read."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from wearwise.errors import WearwiseError
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.reader import Table, read_table
from wearwise.registry import explain
from wearwise.storage.model import ModelSpec

_READING_KEYS = (
    "unit",
    "cycle",
    "failed",
    "censored",
    "ignore",
    "missing",
    "date_format",
    "decimal",
    "encoding",
    "sheet",
)


def read_readings(readings: pd.DataFrame | Path, spec: ModelSpec, data: Mapping[str, Any]) -> Table:
    if unknown := [key for key in data if key not in _READING_KEYS]:
        raise WearwiseError(f"data: {unknown[0]!r} is not one of {', '.join(_READING_KEYS)}.")
    stated = {k: v for k, v in spec.table.items() if k in ("step", "date_format", "missing")}
    columns = {"step": spec.timescale.step, "sensors": spec.sensors, "settings": spec.settings}
    try:
        options = TableOptions.model_validate(columns | stated | dict(data))
    except ValidationError as error:
        raise explain(error, "data") from error
    try:
        return read_table(readings, options, hints=spec.table)
    except WearwiseError as error:
        # The reader names config keys, which here are the model's to decide or options of `plan`.
        text = str(error)
        if text.startswith("data.step:"):
            kind = "timestamps" if isinstance(options.step, str) else "numbers"
            text = f"The model was trained with {kind} as cycles. Give the readings those too."
        text = re.sub(
            r"^data\.(sensors|settings):", "A column that the model needs is missing:", text
        )
        raise WearwiseError(
            re.sub(rf" data\.(?=({'|'.join(_READING_KEYS)})\b)", " --data ", text)
        ) from error
