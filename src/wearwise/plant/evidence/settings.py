"""The settings that say what maintenance costs and what a plan may do. They need no torch."""

import math
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.plant.evidence.rule import Terms
from wearwise.plant.reading.shapes.times import duration
from wearwise.timescale import Timescale


class ConfigSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class CostSettings(ConfigSection):
    preventive: NonNegativeFloat
    corrective: NonNegativeFloat
    wasted_life: NonNegativeFloat | None
    downtime: NonNegativeFloat | None
    holding: NonNegativeFloat | None = None
    stockout: NonNegativeFloat | None = None
    setup: NonNegativeFloat = 0.0

    @field_validator("corrective")
    @classmethod
    def _failing_costs_more(cls, corrective: float, info: ValidationInfo) -> float:
        preventive = info.data.get("preventive", 0)
        if corrective < preventive:
            raise ValueError(f"{corrective:g} is below costs.preventive, {preventive:g}.")
        return corrective

    def of_a_stop(self) -> dict[str, float | None]:
        """The fields of `Costs`, with `setup` added, as for work that needs a stop of its own."""
        stopped = {name: getattr(self, name) + self.setup for name in ("preventive", "corrective")}
        return self.model_dump(exclude={"setup"}) | stopped


class PlanSettings(ConfigSection):
    costs: CostSettings
    inspection: PositiveFloat | str | None = None
    lead_time: PositiveFloat | str | None = None
    keep_practice: bool | None = None
    max_age: PositiveFloat | str | None = None
    explore: Annotated[float, Field(ge=0, le=1)] = 0.0
    catch: Annotated[float, Field(gt=0, lt=1)] | None = None

    @field_validator("inspection", "lead_time", "max_age", mode="before")
    @classmethod
    def _positive(cls, time: Any) -> Any:
        if isinstance(time, int | float) and not 0 < time < float("inf"):
            raise ValueError(f"should be greater than 0, not {time}.")
        return time

    @model_validator(mode="after")
    def _spares_are_priced(self) -> "PlanSettings":
        if self.lead_time is not None and None in (self.costs.holding, self.costs.stockout):
            raise ValueError(
                "lead_time: needs costs.holding and costs.stockout, the costs of each unit of time "
                "that a part waits on the shelf, and that a machine waits for one."
            )
        return self


class ComponentSettings(ConfigSection):
    """The settings that one component may have of its own. Its costs exclude `costs.setup`."""

    costs: dict[str, NonNegativeFloat] = {}
    lead_time: PositiveFloat | str | None = None
    keep_practice: bool | None = None
    max_age: PositiveFloat | str | None = None


def terms_of(
    settings: PlanSettings, fleet: Fleet, timescale: Timescale, any_day: bool = True
) -> Terms:
    """What the settings allow a plan to do."""
    age = oldest_allowed(settings.max_age, fleet, timescale)
    return Terms(settings.keep_practice, age, settings.explore, any_day, settings.catch)


def oldest_allowed(max_age: float | str | None, fleet: Fleet, timescale: Timescale) -> float | None:
    """`max_age` in the data's unit, rounded down to a whole step."""
    age = in_data_time("max_age", max_age, fleet)
    if age is None:
        return None
    if age < timescale.interval:
        raise WearwiseError(
            f"max_age: {age:g} is less than the {timescale.interval:g} between two "
            "inspections, so every unit would pass it before a plan could act. Give it in the "
            "data's unit of time, or inspect more often."
        )
    return round(math.floor(age / fleet.step + 1e-6) * fleet.step, 9)


def in_data_time(key: str, given: float | str | None, fleet: Fleet) -> float | None:
    """A setting's time in the data's unit. With timestamps, it may be given as text such as 7d."""
    if not isinstance(given, str):
        return given
    step = fleet.layout.dated_step
    if not step:
        raise WearwiseError(
            f"{key}: {given!r} is for timestamps. Give a number, in the data's unit."
        )
    try:
        return float(duration(given) / duration(step))
    except WearwiseError as error:
        raise WearwiseError(f"{key}: {given!r} is not a number, or such as 7d.") from error
