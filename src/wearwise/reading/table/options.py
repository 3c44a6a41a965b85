"""What a user can state about a table where the reader should not guess."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, PositiveFloat, field_validator


class TableOptions(BaseModel):
    """The keys of `conf/data/table.yaml` that describe the file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    unit: str | None = None
    cycle: str | None = None
    failed: str | None = None
    censored: str | None = None
    sensors: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    step: PositiveFloat | str | None = None
    date_format: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("sensors", "settings", "ignore", "missing", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return () if value is None else (value,) if isinstance(value, str | int | float) else value

    @field_validator("step", mode="before")
    @classmethod
    def _positive(cls, value: object) -> object:
        if isinstance(value, int | float) and not 0 < value < float("inf"):
            raise ValueError(f"should be greater than 0, not {value}.")
        return value
