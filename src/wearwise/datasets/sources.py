"""The choices of `data=` that need no table: each reads a Fleet."""

import os
from importlib.util import find_spec
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
)

from wearwise.datasets.cmapss import ALL_SENSORS, SENSORS, read_cmapss
from wearwise.datasets.download import fetch_cmapss
from wearwise.datasets.readers import read_runs, units_of
from wearwise.datasets.simulator import simulate
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.targets import import_targets, instantiate


class DataSource(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    regimes: PositiveInt | None = None
    test_units: tuple[str, ...] = ()
    validation_units: tuple[str, ...] = ()

    def held_out(self, fleet: Fleet) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The ids of the test units and of the validation units. Either may be empty."""
        return self.test_units, self.validation_units


class SimulatedSource(DataSource):
    name: Literal["simulated"]
    units: Annotated[int, Field(ge=5)]
    seed: NonNegativeInt
    censored: Annotated[float, Field(ge=0, lt=1)]
    early_failures: Annotated[float, Field(ge=0, le=1)] | None = None

    def read(self) -> Fleet:
        return simulate(self.units, self.seed, self.censored, self.early_failures or 0)


class CmapssSource(DataSource):
    name: Literal["fd001", "fd002", "fd003", "fd004"]
    path: str | None
    sensors: tuple[str, ...] = ()
    min_deviation: PositiveFloat | None = None

    @field_validator("sensors")
    @classmethod
    def _known(cls, sensors: tuple[str, ...]) -> tuple[str, ...]:
        """The sensors by their names, in NASA's order. A number stands for its sensor."""
        names = [f"sensor_{name}" if name.isdecimal() else name for name in sensors]
        if unknown := [name for name in names if name not in ALL_SENSORS]:
            raise ValueError(f"C-MAPSS has sensor_1 to sensor_21, and no {unknown[0]!r}.")
        return tuple(name for name in ALL_SENSORS if name in names)

    def read(self, part: str = "train") -> Fleet:
        given = self.path or os.environ.get("WEARWISE_CMAPSS")
        path = Path(given).expanduser() if given else fetch_cmapss()
        subset = self.name.upper()
        sensors = self.sensors or SENSORS
        if self.min_deviation:
            train = read_cmapss(path, subset, "train", self.sensors or ALL_SENSORS)
            varies = train.readings.std(axis=0, dtype=np.float64) > self.min_deviation
            sensors = tuple(compress(train.sensor_names, varies))
            if not sensors:
                raise WearwiseError("data.min_deviation: no sensor varies that much.")
        return read_cmapss(path, subset, part, sensors)


class ReaderSource(DataSource):
    """A reader of the rul-datasets library, by its `_target_`."""

    name: Literal["rul_datasets"]
    reader: dict[str, Any]

    def read(self) -> Fleet:
        target = str(self.reader.get("_target_"))
        if target.startswith("rul_datasets") and not find_spec("rul_datasets"):
            raise WearwiseError(
                "data: rul_datasets needs the `datasets` extra. Run `pip install rul-datasets`, or "
                "in a clone `pip install -e '.[datasets]'`."
            )
        import_targets({"_target_": None, **self.reader}, "data.reader")
        reader = instantiate(self.reader, "data.reader")
        try:
            reader.prepare_data()
            return read_runs(reader)
        except WearwiseError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise WearwiseError(f"data.reader: cannot load its runs: {cause}") from error

    def held_out(self, fleet: Fleet) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The reader's own splits, unless the user lists other units."""
        if self.test_units:
            return super().held_out(fleet)
        return units_of(fleet, "test"), self.validation_units or units_of(fleet, "val")
