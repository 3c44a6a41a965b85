"""Files that are sound, but easy to misread; and those that cannot be read, which say why."""

import gzip
import io
import sqlite3
import uuid
import zipfile
from contextlib import closing
from pathlib import PureWindowsPath

import pyarrow as pa
import pyarrow.parquet
import pytest
from plant.reading.exports import fleet, plant, read, same, save

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files import database, text

TABLE = fleet()
CLEAN = read(TABLE)


@pytest.mark.parametrize("kind", ["uuid", "json_", "large_binary", "binary"])
def test_a_parquet_column_of_another_kind_does_not_stop_the_reading(tmp_path, kind):
    if not hasattr(pa, kind):
        pytest.skip("needs a later pyarrow")
    cell = '{"a": 1}' if kind == "json_" else uuid.UUID(int=2**127 + 255).bytes
    column = pa.array([cell] * len(TABLE), getattr(pa, kind)())
    table = pa.Table.from_pandas(TABLE, preserve_index=False).append_column("trace", column)
    pyarrow.parquet.write_table(table, file := tmp_path / "a.parquet")
    assert same(read(file, ignore=["trace"]), CLEAN)
    assert same(read(file), CLEAN)


@pytest.fixture
def live(tmp_path):
    """A database in use, whose newest rows are still in its write-ahead log."""
    (folder := tmp_path / "live").mkdir()
    with closing(sqlite3.connect(folder / "plant.db")) as base:
        base.execute("PRAGMA journal_mode=WAL")
        TABLE[:900].to_sql("readings", base, index=False)
        base.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        TABLE[900:].to_sql("readings", base, index=False, if_exists="append")
        yield folder


def test_a_folder_s_only_database_is_read_with_its_newest_rows(live):
    (live / "Thumbs.db").write_bytes(b"no table")
    assert same(read(live), CLEAN)


def test_a_zipped_database_keeps_the_rows_of_its_log(live, tmp_path):
    with zipfile.ZipFile(file := tmp_path / "plant.zip", "w") as archive:
        for name in ("plant.db", "plant.db-wal"):
            archive.write(live / name, name)
    assert same(read(file), CLEAN)


def test_a_database_that_cannot_be_opened_in_place_is_read_from_a_copy(live, monkeypatch):
    monkeypatch.setattr(database, "_can_be_read", lambda base: False)
    assert same(read(live / "plant.db"), CLEAN)


def test_a_database_on_a_windows_share_has_no_host_in_its_uri():
    uri = database.read_only_uri(PureWindowsPath(r"\\server\share\a b.db"))
    assert uri == "file:////server/share/a%20b.db?mode=ro"


def test_a_damaged_lzma_zip_is_refused(tmp_path):
    with zipfile.ZipFile(file := tmp_path / "a.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.csv", TABLE.to_csv(index=False))
    content = file.read_bytes()
    file.write_bytes(content[:44] + b"\xff" * 40 + content[84:])
    with pytest.raises(WearwiseError, match="Export it again"):
        read(file)


def test_an_open_quote_does_not_swallow_a_file_without_line_breaks():
    first = next(text._chunks(io.StringIO('a,"' + "x" * 2**25)))
    assert len(first) < 2**24


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(600), "an HDF5 file"),
        (b"MATLAB 5.0 MAT-file".ljust(116) + bytes(600), "a MATLAB file"),
        (gzip.compress(b"RDX3\nX\n" + bytes(600)), "an R data file"),
    ],
    ids=["hdf5", "mat", "rdata"],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, kind):
    (file := tmp_path / "readings").write_bytes(content)
    with pytest.raises(WearwiseError, match=f"is {kind}, which wearwise does not read"):
        read(file)


def test_a_delimiter_within_the_headers_alone_is_not_the_file_s(tmp_path):
    site = plant()
    table = site.readings.pivot(index="date", columns="machine")
    table.columns = [f"{machine}|{sensor}" for sensor, machine in table]
    found = read(save(tmp_path / "a.csv", table.reset_index()), events=site.work_orders)
    assert same(found, read(site.readings, events=site.work_orders))
