"""The record of how a table was read. A saved model keeps it, to read the next table alike."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict


class SeenLogs(BaseModel):
    """What a run saw of a plant's logs, to compare later exports with. Times are the log's.

    Attributes:
        until: the time of the newest reading.
        longest_gap: the longest time between two events of the fleet.
        undated: how many events had no time.
        last_events: by each machine's digest, when its last event began and was over.
        values: for each log and each column that decides whether a row counts, the values that it
            held, and whether any row with that value counted.
    """

    model_config = ConfigDict(frozen=True)

    dated: bool
    until: float
    longest_gap: float
    undated: int
    last_events: dict[str, tuple[float, float] | None]
    values: dict[str, dict[str, dict[str, bool]]]


class Layout(BaseModel):
    """The options that the user stated for a table, and what the reader found in it.

    A fleet that came from no table has the defaults. The fields from `unit` to `missing` are the
    keys of `data=table` with the same names.

    Attributes:
        shape: None in a model from before the readings within a step were averaged. `lives`
            and `log` have no readings at all.
        id_from: `file` or `tag`, if no column held the machines' ids.
        order: the order of day, month and year, such as `dmy`, where the dates left it open.
        installed: whether dates of installation were given.
        restarts: whether the cycle column is a meter that starts again with each life.
        cut_by: where the ends of lives were read from: `events`, `renewals` or `marks`.
        words: the categories of each setting or sensor that is text.
        traits: the categories of each trait; None for a trait that is a number.
        units: the unit of measure of each sensor that stated one.
        alarms, alarm_steps: the inputs that count alarms, and the steps over which they do.
        levels: for each sensor that moves, its usual reading in young units, and their spread.
        stepping: the sensors whose level steps by their nature.
        repeats: for each sensor that normally moves, how many rows of one value are too many.
        seen: None without logs, and in a model from before exports were compared.
    """

    model_config = ConfigDict(frozen=True)

    unit: str | tuple[str, ...] | None = None
    cycle: str | None = None
    start: str | None = None
    tag: str | None = None
    value: str | None = None
    failed: str | None = None
    censored: str | None = None
    renewed: str | None = None
    component: str | None = None
    group: str | None = None
    done_when: dict[str, tuple[str, ...]] | None = None
    failure_when: dict[str, tuple[str, ...]] | None = None
    renewal_when: dict[str, tuple[str, ...]] | None = None
    same_event: float | str | None = None
    failure_words: tuple[str, ...] = ()
    renewal_words: tuple[str, ...] = ()
    event_time: str | None = None
    step: float | str | None = None
    age_from: Literal["zero", "first_row"] | None = None
    failure_at: str | None = None
    timezone: str | None = None
    date_format: str | None = None
    ignore: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()

    shape: Literal["wide", "long", "spells", "lives", "log"] | None = None
    id_from: str | None = None
    order: str | None = None
    installed: bool = False
    restarts: bool = False
    cut_by: tuple[str, ...] = ()
    words: dict[str, list[str]] = {}
    traits: dict[str, list[str] | None] = {}
    units: dict[str, str] = {}
    alarms: tuple[str, ...] = ()
    alarm_steps: int | None = None
    levels: dict[str, tuple[float, float]] = {}
    stepping: tuple[str, ...] = ()
    repeats: dict[str, int] | None = None
    seen: SeenLogs | None = None

    @property
    def dated_step(self) -> str | None:
        """The time between two rows, such as `1d`, if the table's times are timestamps."""
        return self.step if isinstance(self.step, str) else None

    @property
    def without_sensors(self) -> bool:
        return self.shape in ("lives", "log")

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude={"seen"}, exclude_defaults=True)
