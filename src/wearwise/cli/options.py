"""The options that several commands share: paths, `--data` and `--output`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from wearwise.errors import WearwiseError
from wearwise.storage.files import write_csv, write_text

if TYPE_CHECKING:
    import pandas as pd


def path(text: str) -> Path:
    """A path with `~` expanded, which the shell does not do inside quotes."""
    return Path(text).expanduser()


def add_data_option(parser: argparse.ArgumentParser) -> None:
    about = "how to read the table, by a key of data=table, such as events=orders.csv; repeatable"
    parser.add_argument("--data", action="append", default=[], metavar="KEY=VALUE", help=about)


def output_kind(output: Path | None, readings: Path | None, kinds: tuple[str, ...]) -> str | None:
    """The suffix of `--output`, which must be one of `kinds`; None if there is no output."""
    if output is None:
        return None
    kind = output.suffix.lower()
    if kind not in kinds:
        choices = f"{', '.join(kinds[:-1])} or {kinds[-1]}"
        raise WearwiseError(f"--output: {output} should end in {choices}.")
    if readings and output.resolve() == readings.resolve():
        raise WearwiseError(f"--output: {output} is the readings file. Choose another name.")
    return kind


def write_output(
    output: Path, kind: str | None, table: "pd.DataFrame", page: Callable[[], str]
) -> None:
    """Write the table or the page, as `kind` asks."""
    if kind == ".csv":
        write_csv(output, [table])
    elif kind == ".json":
        write_text(output, table.to_json(orient="records", indent=1, force_ascii=False) + "\n")
    elif kind == ".html":
        write_text(output, page() + "\n")
