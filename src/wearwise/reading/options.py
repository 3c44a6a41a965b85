"""What a user can state about a table where the reader should not guess."""

import re
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveFloat, field_validator

from wearwise.errors import WearwiseError

# The keys that name further tables.
SIDE_TABLES = ("events", "renewals", "assets")


class TableOptions(BaseModel):
    """The keys of `conf/data/table.yaml` that describe the file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    events: str | None = None
    renewals: str | None = None
    assets: str | None = None
    component: str | None = None
    failure_words: tuple[str, ...] = ()
    renewal_words: tuple[str, ...] = ()
    event_time: str | None = None

    unit: str | tuple[str, ...] | None = None
    cycle: str | None = None
    start: str | None = None
    tag: str | None = None
    value: str | None = None
    failed: str | None = None
    censored: str | None = None
    renewed: str | None = None
    sensors: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    step: PositiveFloat | str | None = None
    age_from: Literal["zero", "first_row"] | None = None
    failure_at: Literal["first_mark", "last_mark", "stop"] | None = None
    timezone: str | None = None
    date_format: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator(
        "sensors", "settings", "ignore", "missing", "failure_words", "renewal_words", mode="before"
    )
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return () if value is None else (value,) if isinstance(value, str | int | float) else value

    @field_validator("step", mode="before")
    @classmethod
    def _positive(cls, value: object) -> object:
        if isinstance(value, int | float) and not 0 < value < float("inf"):
            raise ValueError(f"should be greater than 0, not {value}.")
        return value


def parse_pairs(pairs: Iterable[str]) -> dict[str, Any]:
    """The `KEY=VALUE` words of a command line, as options."""
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise WearwiseError(f"--data: write KEY=VALUE, not {bad[0]!r}.")
    return typed(dict(pair.split("=", 1) for pair in pairs))


def typed(options: dict[str, Any]) -> dict[str, Any]:
    """Reads lists and steps that are spelled as text. A key may have its `data.` before it."""
    found = {}
    for name, value in options.items():
        key = name.removeprefix("data.")
        if isinstance(value, str) and key not in ("path", *SIDE_TABLES):
            if value.startswith("[") and value.endswith("]"):
                value = [word.strip(" '\"") for word in value[1:-1].split(",") if word.strip()]
            elif key == "step" and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
                value = float(value)
        found[key] = value
    return found
