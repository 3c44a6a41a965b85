"""`data=table`: a plant's own files, as a Fleet for each component."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Literal

import pandas as pd

from wearwise.components import Components
from wearwise.datasets.sources import DataSource
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.plant.reading.files.folder import list_files
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.opening import side_files
from wearwise.plant.reading.training import read_training_fleets


class TableSource(DataSource, TableOptions):
    name: Literal["table"]
    path: str | None

    def read(self, frames: Mapping[str, pd.DataFrame] | None = None) -> Fleet:
        return self.read_components(frames).only

    def read_components(
        self, frames: Mapping[str, pd.DataFrame] | None = None
    ) -> Components[Fleet]:
        """The fleet of each component.

        `frames` stand in for files, by the key that would name the file, such as `path`.
        """
        if frames and "path" in frames:
            return read_training_fleets(frames["path"], self, frames)
        if not self.path and (self.events or "events" in (frames or {})):
            return read_training_fleets(None, self, frames)
        if not self.path:
            raise WearwiseError(
                "data.path: data=table needs a file, as in data.path=fleet.csv. A log alone is "
                "given as data.events."
            )
        path = Path(self.path).expanduser()
        try:
            files = list_files(path)
        except WearwiseError as error:
            raise WearwiseError(f"data.path: {error}", key="data.path") from error
        if frames:
            return read_training_fleets(path, self, frames)
        files += [file for each in side_files(self).values() for file in each]
        options = self.model_dump_json(include=set(TableOptions.model_fields))
        return _read_once(options, path, tuple(map(_version, files)))


def _version(file: Path) -> tuple[int, ...]:
    status = (file if file.is_file() else file.parent).stat()  # A sheet's is its workbook's.
    return status.st_ino, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=1)
def _read_once(options: str, path: Path, versions: tuple[object, ...]) -> Components[Fleet]:
    """The table's fleets, cached until its files' `versions` change.

    The jobs of a sweep mostly share a table, and a large one is slow to read.
    """
    return read_training_fleets(path, TableOptions.model_validate_json(options))
