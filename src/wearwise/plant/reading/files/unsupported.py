"""Formats that are recognised only in order to say how to export them."""

from collections.abc import Iterator
from pathlib import Path

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files.decoding import first_bytes
from wearwise.plant.reading.files.sheet import Dialect, Sheet

_R = ("an R data file", "In R, load it and call write.csv(table, 'table.csv', row.names = FALSE)")
_SIGNATURES = {
    b"MATLAB ": ("a MATLAB file", "In MATLAB, load it and call writetable(table, 'table.csv')"),
    b"\x89HDF\r\n": (
        "an HDF5 file",
        "Read its table with h5py or pandas, and save that as Parquet or CSV",
    ),
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"), _R),
}


def recognises(start: bytes) -> bool:
    return start.startswith(tuple(_SIGNATURES)) and b"\0" in start


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    start = first_bytes(path)
    kind, remedy = next(found for mark, found in _SIGNATURES.items() if start.startswith(mark))
    raise WearwiseError(f"{source} is {kind}, which wearwise does not read. {remedy}.")
