"""A zip archive, which is read as a folder is."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from wearwise.errors import WearwiseError
from wearwise.fleet import natural_key
from wearwise.plant.reading.files.database import LOG_ENDING
from wearwise.plant.reading.files.decoding import first_bytes
from wearwise.plant.reading.files.sheet import check_size

_ENDINGS = "csv|tsv|tab|txt|dat|parquet|pq|xlsx|xlsm|xls|ods|jsonl|ndjson|sqlite3?"
TABLE_ENDING = re.compile(rf"\.({_ENDINGS})(\.gz)?$", re.IGNORECASE)
_OTHER = re.compile(r"(read_?me|licen[cs]e|thumbs\.db)\b", re.IGNORECASE)
# A workbook is a zip archive too, with one of these in it.
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def tables_among(files: Iterable[PurePath]) -> set[PurePath]:
    """Those of a folder's or an archive's files that are named like tables, and are not hidden.

    Many programs leave a `.db` file about, so those count only where there is nothing else.
    """
    shown = [
        file
        for file in files
        if not any(part.startswith((".", "~$", "__")) for part in file.parts)
        and not _OTHER.match(file.name)
    ]
    tables = {file for file in shown if TABLE_ENDING.search(file.name)}
    return tables or {file for file in shown if file.suffix.lower() == ".db"}


def is_archive(path: Path) -> bool:
    """Whether this is a zip archive of tables. Any zip that unpacks past the limit is refused."""
    if not first_bytes(path).startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(path) as archive:
        # Python reads no further than a member's stated size.
        check_size(f"{path}, unpacked,", size=sum(each.file_size for each in archive.infolist()))
        return not _WORKBOOK_PARTS & set(archive.namelist())


def unpacked(path: Path, wanted: str | None) -> Iterator[tuple[Path, str, int, int]]:
    """Yields each table as a scratch file, with its name, its index and the number of tables."""
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
        members = {PurePath(m.filename): m for m in archive.infolist() if m.file_size}
        tables = tables_among(members)
        found = [m for m in archive.infolist() if m.file_size and PurePath(m.filename) in tables]
        found = [m for m in found if wanted in (None, PurePath(m.filename).name)]
        if not found:
            named = f" named {wanted!r}" if wanted else ""
            raise WearwiseError(f"{path} holds no table{named}.")
        for number, member in enumerate(sorted(found, key=lambda m: natural_key(m.filename))):
            file = Path(scratch, "table")  # Never the member's own name, which may lead elsewhere.
            for earlier in Path(scratch).iterdir():
                earlier.unlink()
            log = members.get(PurePath(member.filename + LOG_ENDING))
            try:
                for part, name in ((member, file), (log, Path(f"{file}{LOG_ENDING}"))):
                    if part:
                        with archive.open(part) as packed, name.open("wb") as target:
                            shutil.copyfileobj(packed, target)
            except RuntimeError as error:
                problem = "it has a password, or is packed in a rare way. Unpack it first."
                raise WearwiseError(f"Cannot read {path}: {problem}") from error
            source = f"{path}/{member.filename.lstrip('/')}"
            if is_archive(file):
                raise WearwiseError(f"{source} is an archive within an archive. Unpack it first.")
            yield file, source, number, len(found)
