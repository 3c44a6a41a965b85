"""What a user can state about a table where the reader should not guess."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from os import PathLike, fspath
from typing import Any, ClassVar, Literal

import yaml
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, ValidationError, field_validator

from wearwise.errors import WearwiseError
from wearwise.plant.reading.names import id_key, plain
from wearwise.registry import explain

# The keys that name further tables.
SIDE_TABLES = ("events", "renewals", "assets", "alarms", "tags")
# The keys that say which rows of a log count.
CONDITIONS = ("done_when", "failure_when", "renewal_when")
# The keys that hold names of the plant's own, which no config could have as its keys.
MAPPINGS = (*CONDITIONS, "aliases")
Condition = dict[str, tuple[str, ...]]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _option(meaning: str, default: object = None) -> Any:
    """A field of the options. `meaning` is the comment that a plant file writes beside it."""
    return Field(default, description=meaning)


class TableOptions(BaseModel):
    """The keys of `conf/data/table.yaml` that describe the file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    # Whether `sensors` may have names such as `predicted_rul`. Only a score to be judged may.
    takes_predictions: ClassVar[bool] = False

    events: str | None = _option("the log of failures or work orders")
    renewals: str | None = _option("the log of planned replacements")
    assets: str | None = _option("the list of machines")
    alarms: str | None = _option("the log of alarm or error codes")
    tags: str | None = _option("the table of each tag's machine and sensor")
    aliases: dict[str, str] | None = _option("new names, each with the known one")
    component: str | tuple[str, ...] | None = _option("the part of a machine to plan for")
    group: str | None = _option("the column whose values have practices of their own")
    done_when: Condition | None = _option("the orders that were carried out")
    failure_when: Condition | None = _option("the orders that are failures")
    renewal_when: Condition | None = _option("the orders that are planned replacements")
    same_event: PositiveFloat | str | None = _option("orders within this time are one event")
    failure_words: tuple[str, ...] = _option("the plant's words for a failure", ())
    renewal_words: tuple[str, ...] = _option("its words for a planned replacement", ())
    until: str | None = _option("when the records end, where there are no readings")
    event_time: str | None = _option("the column that dates a log's rows")

    unit: str | tuple[str, ...] | None = _option("the column of machines' ids")
    cycle: str | None = _option("the column of times")
    start: str | None = _option("the column in which each spell starts")
    tag: str | None = _option("the column that names each row's sensor")
    value: str | None = _option("the column of readings")
    failed: str | None = _option("the column that is true where a unit failed")
    censored: str | None = _option("the column that is true where a unit did not fail")
    renewed: str | None = _option("the column that is true at a planned replacement")
    sensors: tuple[str, ...] = _option("the only columns to learn from", ())
    settings: tuple[str, ...] = _option("the operating conditions", ())
    ignore: tuple[str, ...] = _option("columns to leave out, of any of the tables", ())
    missing: tuple[str, ...] = _option("values that mean no reading", ())
    step: PositiveFloat | str | None = _option("the time between a unit's rows")
    age_from: Literal["zero", "first_row"] | None = _option("where an age counts from")
    failure_at: Literal["first_mark", "last_mark", "stop"] | None = _option("where a life ends")
    timezone: str | None = _option("the zone of local times")
    date_format: str | None = _option("how dates are spelled")
    decimal: Literal["point", "comma"] | None = _option("the decimal mark")
    encoding: str | None = _option("the code page of text files")
    sheet: str | None = _option("the table, of several in one file")

    @field_validator(
        "sensors", "settings", "ignore", "missing", "failure_words", "renewal_words", mode="before"
    )
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return () if value is None else (value,) if isinstance(value, str | int | float) else value

    @field_validator(*CONDITIONS, mode="before")
    @classmethod
    def _condition(cls, value: object) -> object:
        """A condition may be spelled as on a command line, and a lone value needs no list."""
        value = _from_yaml(value)
        if value is None or value == {}:
            return None
        if isinstance(value, Mapping):
            lists = {
                name: each if isinstance(each, list | tuple) else [each]
                for name, each in value.items()
            }
            words = (word for each in lists.values() for word in each)
            if all(isinstance(w, str | int | float) for w in words) and "" not in value.values():
                return {str(name): list(map(str, each)) for name, each in lists.items()}
        raise ValueError(
            "should list values for columns of a log, as in {Type:[CM],Problem:[BRG,SEAL]}. In a "
            "shell, put quotes around it."
        )

    @field_validator("aliases", mode="before")
    @classmethod
    def _one_step_each(cls, value: object) -> object:
        value = _from_yaml(value) or {}
        if not isinstance(value, Mapping) or not all(map(_is_name, (*value, *value.values()))):
            raise ValueError(
                "should give each new name its known one, as in {X-77: P-01, vib: vibration}, with "
                "a space after each colon. In a shell, put quotes around it."
            )
        known = {id_key(str(new)): str(name) for new, name in value.items()}
        for new, name in value.items():
            other = known[id_key(str(new))]
            further = known.get(id_key(other), other)
            if other != str(name):
                raise ValueError(f"{new!r} is given as both {name!r} and {other!r}. Keep one.")
            if further != other:
                raise ValueError(
                    f"{new!r} leads to {name!r}, which leads to {further!r}. Choose one name to "
                    "keep, and let each of the others lead straight to it."
                )
        return {str(new): str(name) for new, name in value.items()} or None

    @field_validator("step", "same_event", mode="before")
    @classmethod
    def _positive(cls, value: object) -> object:
        if isinstance(value, int | float) and not 0 < value < float("inf"):
            raise ValueError(f"should be greater than 0, not {value}.")
        return value

    def names_groups(self, column: str) -> bool:
        return self.group is not None and plain(column) == plain(self.group)

    @property
    def all_components(self) -> bool:
        return isinstance(self.component, str) and self.component.casefold() == "all"

    @property
    def components(self) -> tuple[str, ...]:
        """The components that are asked for by name. It is empty for `all`."""
        if self.all_components or not self.component:
            return ()
        return (self.component,) if isinstance(self.component, str) else self.component

    @property
    def several_components(self) -> bool:
        return self.all_components or len(self.components) > 1


def _from_yaml(value: object) -> object:
    if isinstance(value, str):
        # This loader leaves `no` and `010` as they are written.
        with suppress(yaml.YAMLError, RecursionError):
            return yaml.load(value, yaml.BaseLoader)
    return value


def _is_name(value: object) -> bool:
    return isinstance(value, str | int | float) and bool(id_key(str(value)))


def validated(given: Mapping[str, Any]) -> TableOptions:
    """Checked options from the keys of `data=table`. `regimes` is not one, and is dropped."""
    try:
        return TableOptions.model_validate({k: v for k, v in given.items() if k != "regimes"})
    except ValidationError as error:
        raise explain(error, "data") from error


def parse_pairs(pairs: Iterable[str]) -> dict[str, Any]:
    """The `KEY=VALUE` words of a command line, as options."""
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise WearwiseError(f"--data: write KEY=VALUE, not {bad[0]!r}.")
    return typed(dict(pair.split("=", 1) for pair in pairs))


def typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with lists and numbers parsed, paths as text, and no `data.` before a key."""
    found = {}
    for name, value in options.items():
        key = name.removeprefix("data.")
        if isinstance(value, PathLike):
            value = fspath(value)
        if isinstance(value, date):
            value = value.isoformat()
        if isinstance(value, str) and key not in ("path", *SIDE_TABLES):
            if value.startswith("[") and value.endswith("]"):
                value = [word.strip(" '\"") for word in value[1:-1].split(",") if word.strip()]
            elif key in ("step", "same_event") and _NUMBER.fullmatch(value):
                value = float(value)
        found[key] = value
    return found
