"""Writes a table of text for a terminal, Markdown or LaTeX. No cell is read as markup."""

import re
import shutil
import sys
import textwrap
from dataclasses import dataclass

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "±": r"$\pm$", "[": "{[}", "]": "{]}"},
}


@dataclass(frozen=True)
class TextTable:
    """A table of strings. Its `text_columns` are aligned left, and the others right."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: tuple[int, ...] = (0,)


def printable(text: str) -> str:
    """The text without control characters, by which a user's cell could steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def print_text(text: str, indent: str = "") -> None:
    """Print a paragraph: wrapped in a terminal, and as one line anywhere else."""
    line = indent + printable(text)
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        line = textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False)
    print(line)


def print_table(table: TextTable) -> None:
    def text(cell: str) -> Text:
        return Text(printable(cell))

    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(table.headers):
        is_text = index in table.text_columns
        justify: JustifyMethod = "left" if is_text else "right"
        grid.add_column(text(header), justify=justify, no_wrap=not is_text, overflow="fold")
    for row in table.rows:
        grid.add_row(*map(text, row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print()
    console.print(text(table.title), style="bold")
    console.print(grid)
    if table.note:
        console.print(text(table.note), style="dim")


def markdown_text(text: str) -> str:
    # An underscore inside a word is no emphasis, so names such as long_term stay readable.
    return re.sub(r"([\\`*\[\]<>|&]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


def markdown(table: TextTable) -> str:
    rule = ["---" if n in table.text_columns else "---:" for n in range(len(table.headers))]
    head, *rows = (list(map(markdown_text, row)) for row in [table.headers, *table.rows])
    lines = "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])
    title, note = markdown_text(table.title), markdown_text(table.note)
    return "\n\n".join(filter(None, [f"## {title}", lines, note]))


def latex(table: TextTable) -> str:
    """A table environment, which needs the booktabs package."""

    def escape(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))

    head, *rows = (" & ".join(map(escape, row)) + r" \\" for row in [table.headers, *table.rows])
    align = "".join("l" if n in table.text_columns else "r" for n in range(len(table.headers)))
    caption = escape(f"{table.title}. {table.note}")
    start = [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
    body = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", head, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([*start, *body, r"\end{tabular}", r"\end{table}"])
