"""Lines that a vendor's program puts among the rows of a text file.

Each dialect sees the file's first lines. If they are its own, it gives a function that cleans any
run of lines. A line is emptied rather than removed, so that rows keep their numbers.
"""

import re
from collections.abc import Callable

Cleaner = Callable[[str], str]
_RULE = re.compile(r"[|+: ]*[-=]{3}[-=+|: ]*")


def without_vendor_lines(lines: list[str]) -> tuple[list[str], Cleaner]:
    """The file's first lines once they are clean, and the function that cleans the rest."""
    for dialect in (_printed_list, _campbell, _wincc):
        if clean := dialect(lines):
            return [clean(line) for line in lines], clean
    return lines, str


def _printed_list(lines: list[str]) -> Cleaner | None:
    """Cleans a list printed to text, as by SAP, of its bars, rules and repeated page headers."""
    barred = "|" in "".join(lines) and any(line.lstrip().startswith("|") for line in lines)
    if not (barred and any(_RULE.fullmatch(line.strip()) for line in lines)):
        return None
    header: list[str] = []

    def row(line: str) -> str:
        line = line.strip()
        if not line.startswith("|") or _RULE.fullmatch(line):
            return ""
        cells = [cell.strip() for cell in line[1:].removesuffix("|").split("|")]
        if cells == header or len(cells) == 1:
            return ""
        if not header and not any(cell[:1].isdigit() for cell in cells):
            header.extend(cells)
        return "\t".join(cell.replace('"', "'").replace("\t", " ") for cell in cells)

    return lambda text: "\n".join(map(row, text.split("\n")))


def _campbell(lines: list[str]) -> Cleaner | None:
    """Cleans a Campbell TOA5 file: of its four first lines, only the header and units stay."""
    if len(lines) < 4 or not re.match(r'"?TOA5\b', lines[0]):
        return None
    instead = {lines[0]: "\n", lines[2]: re.sub(r"\b(TS|RN)\b", "", lines[2]), lines[3]: "\n"}
    return lambda text: instead.get(text, text)


def _wincc(lines: list[str]) -> Cleaner | None:
    """Cleans a WinCC export of status rows such as $RT_OFF$, and of the header `Time_ms`.

    That column only repeats `TimeString`.
    """
    if not any("VarName" in line and "TimeString" in line for line in lines):
        return None
    return lambda text: re.sub(r'(?m)^"?\$RT_\w+\$.*', "", text).replace("Time_ms", "")
