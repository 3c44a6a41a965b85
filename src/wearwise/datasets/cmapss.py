"""Reads NASA's C-MAPSS turbofan data (Saxena and Goebel, 2008)."""

import gzip
import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Floats
from wearwise.notes import Note

SETTINGS = tuple(f"setting_{n}" for n in (1, 2, 3))
ALL_SENSORS = tuple(f"sensor_{n}" for n in range(1, 22))
COLUMNS = ("unit", "cycle", *SETTINGS, *ALL_SENSORS)
# The 14 that vary with wear.
SENSORS = tuple(f"sensor_{n}" for n in (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21))
_SEVERAL_REGIMES = ("FD002", "FD004")


def read_cmapss(
    path: Path, subset: str, part: str = "train", sensors: tuple[str, ...] = SENSORS
) -> Fleet:
    """The `train` or `test` engines of a subset such as `FD001`, from a folder or NASA's zip."""
    name = f"{part}_{subset}.txt"
    rows = _numbers(path, name, len(COLUMNS))
    ids, lengths = np.unique(rows[:, 0], return_counts=True)
    setting_names = SETTINGS if subset in _SEVERAL_REGIMES else ()
    fleet = Fleet(
        units=tuple(f"{unit:g}" for unit in ids),
        lengths=lengths,
        first_cycle=np.ones(len(ids)),
        failed=np.ones(len(ids), dtype=bool),
        life_left=np.zeros(len(ids)),
        sensor_names=sensors,
        readings=rows[:, [COLUMNS.index(s) for s in sensors]].astype(np.float32),
        setting_names=setting_names,
        settings=rows[:, 2 : 2 + len(setting_names)].astype(np.float32),
        notes=(Note(f"Read C-MAPSS {subset}: {len(ids)} engines, {len(rows):,} rows."),),
    )
    wrong = (rows[:, 0] != ids[fleet.unit_of_row]) | (rows[:, 1] != fleet.cycles)
    if wrong.any():
        raise WearwiseError(
            f"data.path: {name} in {path}, row {wrong.argmax() + 1}: engines and cycles are not "
            "in NASA's order. Restore the file, or read it with data=table."
        )
    if part == "train":
        return fleet
    life_left = _numbers(path, f"RUL_{subset}.txt", 1)[:, 0]
    if len(life_left) != len(ids):
        raise WearwiseError(
            f"data.path: RUL_{subset}.txt in {path} has {len(life_left)} rows for {len(ids)} "
            "test engines. Restore NASA's files."
        )
    return replace(fleet, life_left=life_left)


def _numbers(path: Path, name: str, columns: int) -> Floats:
    if not path.exists():
        raise WearwiseError(f"data.path: {path} does not exist. Give C-MAPSS's folder or zip.")
    try:
        content = _from_folder(path, name) if path.is_dir() else _from_zip(path, name)
        if content is None:
            raise WearwiseError(f"data.path: {path} holds no {name}. Give C-MAPSS's folder or zip.")
        rows = np.loadtxt(io.StringIO(content.decode("utf-8-sig")), ndmin=2) if content else None
        if rows is None or rows.shape[1] != columns or not np.isfinite(rows).all():
            raise ValueError(f"each row should hold {columns} numbers")
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise WearwiseError(
            f"data.path: cannot read {name} from {path}: {str(error).split(';')[0]}. "
            "Give an intact copy of C-MAPSS's folder or zip."
        ) from error
    return rows


def _from_folder(folder: Path, name: str) -> bytes | None:
    if (plain := folder / name).is_file():
        return plain.read_bytes()
    if (packed := folder / f"{name}.gz").is_file():
        return gzip.decompress(packed.read_bytes())
    if (archive := folder / "CMAPSSData.zip").is_file():
        return _from_zip(archive, name)
    return None


def _from_zip(file: Path | io.BytesIO, name: str) -> bytes | None:
    with zipfile.ZipFile(file) as archive:
        members = {Path(member).name: member for member in archive.namelist()}
        if name in members:
            return archive.read(members[name])
        if "CMAPSSData.zip" in members and isinstance(file, Path):
            return _from_zip(io.BytesIO(archive.read(members["CMAPSSData.zip"])), name)
    return None
