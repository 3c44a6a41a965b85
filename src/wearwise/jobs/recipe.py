"""The sections of a job's config that say how it trains."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from wearwise.plant.evidence.settings import ConfigSection

Count = Annotated[int, Field(ge=1, strict=True)]
Index = Annotated[int, Field(ge=0, strict=True)]


class StageSettings(ConfigSection):
    steps: Index
    lr: PositiveFloat
    decay: Literal["none", "cosine"]
    clip: PositiveFloat | None


class Recipe(ConfigSection):
    name: str
    batch_size: Count
    rare_share: Annotated[float, Field(gt=0, lt=1)] | None = None
    age_steps: Index | None = None
    patience: Count | None = None
    copies: Index
    stretch: Annotated[float, Field(ge=1, le=10)]
    jitter: NonNegativeFloat
    open_cap: bool
    warm: StageSettings
    eto: StageSettings
    ieo: StageSettings
    sigma: list[list[float]]
    weight_decay: NonNegativeFloat
    shrink: Annotated[float, Field(gt=0, le=10)] | None = None
    radius: PositiveFloat | None

    @field_validator("sigma")
    @classmethod
    def _positive_definite(cls, sigma: list[list[float]]) -> list[list[float]]:
        if [len(row) for row in sigma] == [2, 2]:
            (a, b), (c, d) = sigma
            if b == c and a > 0 and a * d > b * c:
                return sigma
        raise ValueError(f"{sigma} is not a symmetric, positive definite 2 x 2 matrix.")


class DecisionRuleSettings(ConfigSection):
    lr_factor: PositiveFloat = 1.0
    entropy: NonNegativeFloat = 0.1


class StopOn(ConfigSection):
    """What early stopping monitors in each stage, if anything."""

    warm: Literal["loss", "cost"] | None = None
    eto: Literal["loss", "cost"] | None = None
    ieo: Literal["loss", "cost"] | None = None
    patience: Count = 10

    @property
    def monitors(self) -> set[str]:
        return {monitor for monitor in (self.warm, self.eto, self.ieo) if monitor}
