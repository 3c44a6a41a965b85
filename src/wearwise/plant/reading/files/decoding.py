"""A file's bytes as text, in the encoding that it marks or that the user names."""

import codecs
import gzip
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from wearwise.errors import WearwiseError
from wearwise.notes import Note
from wearwise.plant.reading.files.sheet import check_size

LONGEST_LINE = 2**20
# Real readings compress to no less than this share of their size. A file that compresses further
# is mostly repeats, and is refused if it unpacks past the size limit.
_TIGHTEST_PACKING = 1 / 100
# What other scripts, or damaged UTF-8, look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xc2\xc3][\xa0-\xbf]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class Decoded:
    """An open text file. `progress` gives the share of it that has been read."""

    file: IO[str]
    guessed: bool
    progress: Callable[[], float]

    @property
    def notes(self) -> list[Note]:
        text = "Not UTF-8, so read as Windows-1252; data.encoding changes that."
        return [Note(text)] if self.guessed else []

    def checked(self, text: str) -> str:
        """Returns text from the file, or raises if it shows that the guessed encoding is wrong."""
        if self.guessed and _NOT_WESTERN.search(text):
            raise UnicodeError
        return text


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as raw:
        return _unpacked(raw).read(4096)


@contextmanager
def open_text(path: Path, source: str, stated: str | None) -> Iterator[Decoded]:
    """Opens a text file, which may be gzipped.

    The file's own mark of its encoding comes first, and then the `stated` one. With neither, it is
    read as UTF-8 if it is valid as that, and otherwise as Windows-1252.
    """
    encoding = _marked_encoding(first_bytes(path)) or stated
    size = path.stat().st_size
    guessed = not _is_utf8(path, source) and not encoding
    try:
        with path.open("rb") as raw:
            file = io.TextIOWrapper(_unpacked(raw), encoding or ("cp1252" if guessed else "utf-8"))
            yield Decoded(file, guessed, lambda: raw.tell() / max(size, 1))
    except UnicodeError as error:
        raise WearwiseError(
            f"{source} is not text in {encoding or 'UTF-8 or Windows-1252'}. "
            "Save it as UTF-8, or name its code page, as in data.encoding=cp1251.",
            key="data.encoding",
        ) from error


def _unpacked(raw: io.BufferedReader) -> io.BufferedReader | gzip.GzipFile:
    return gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(path: Path, source: str) -> bool:
    """Whether the whole file is valid UTF-8. One that unpacks past the size limit is refused."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    valid = True
    size = 0
    with path.open("rb") as raw:
        file = _unpacked(raw)
        while block := file.read(2**22):
            size += len(block)
            if size * _TIGHTEST_PACKING > raw.tell():
                check_size(f"{source}, unpacked,", size=size)
            try:
                decoder.decode(block if valid else b"")
            except UnicodeError:
                valid = False
    return valid and not decoder.getstate()[0]
