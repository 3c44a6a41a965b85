"""`wearwise check`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from wearwise.cli.paths import path
from wearwise.cli.reading import add_data_option
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.reading.files.folder import list_files
from wearwise.reading.options import TableOptions, parse_pairs
from wearwise.reading.reader import read_table
from wearwise.reading.shapes.opening import side_files
from wearwise.reading.tidy import tidy_frames
from wearwise.reading.training import training_fleet
from wearwise.registry import explain
from wearwise.reporting.words import plain
from wearwise.storage.files import write_csv

_LIVES_SHOWN = 10


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=path, metavar="FILE", help="or a folder, or a quoted glob")
    add_data_option(parser)
    parser.add_argument(
        "--output", type=path, metavar="TIDY.csv", help="write a row for each life and step"
    )


def run(args: argparse.Namespace) -> None:
    options = _options(args.data)
    if args.output:
        _check_output(args.output, args.file, options)
    table = read_table(args.file, options)
    try:
        fleet = training_fleet(table, options)
    except WearwiseError:
        # A table that `train` would refuse, such as today's readings, was still read.
        _explain(table.fleet, without_doubts="")
        raise
    _explain(fleet, without_doubts="No doubts.")
    if args.output:
        write_csv(args.output, tidy_frames(fleet))
        print(f"Wrote {args.output}")


def _explain(fleet: Fleet, without_doubts: str) -> None:
    doubts = [str(note) for note in fleet.notes if note.warns]
    facts = [note.text for note in fleet.notes if not note.warns]
    if fleet.simulated:
        facts.append("The ids are the simulator's: these are not real machines.")
    for line in (*facts, "", *_lives(fleet), "", *(doubts or [without_doubts])):
        print(plain(line))


def _options(pairs: list[str]) -> TableOptions:
    given = parse_pairs(pairs)
    given.pop("regimes", None)  # A key of data=table that has no part in reading.
    if unknown := [key for key in given if key not in TableOptions.model_fields]:
        keys = ", ".join(TableOptions.model_fields)
        raise WearwiseError(f"--data: {unknown[0]!r} is not one of {keys}.")
    try:
        return TableOptions.model_validate(given)
    except ValidationError as error:
        raise explain(error, "data") from error


def _check_output(output: Path, source: Path, options: TableOptions) -> None:
    if output.suffix.lower() != ".csv":
        raise WearwiseError(f"--output: {output} should end in .csv.")
    inputs = [
        *list_files(source),
        *(file for each in side_files(options).values() for file in each),
    ]
    if output.resolve() in {file.resolve() for file in inputs}:
        raise WearwiseError(f"--output: {output} is one of the tables. Choose another name.")
    if source.resolve() in output.resolve().parents:
        raise WearwiseError(
            f"--output: {output} would be read as part of {source}. Put it outside."
        )


def _lives(fleet: Fleet) -> Iterator[str]:
    rows = [("unit", "from age", "to age", "rows", "outcome")]
    for n, unit in enumerate(fleet.units[:_LIVES_SHOWN]):
        start = f"{fleet.first_cycle[n]:.10g}" if fleet.age_known[n] else "unknown"
        end = f"{fleet.lives[n]:.10g}{'' if fleet.age_known[n] else '+'}"
        rows.append(
            (unit, start, end, str(fleet.lengths[n]), "failed" if fleet.failed[n] else "censored")
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        numbers = (cell.rjust(width) for cell, width in zip(row[1:4], widths[1:], strict=False))
        yield "  ".join([row[0].ljust(widths[0]), *numbers, row[4]])
    if more := max(0, len(fleet.units) - _LIVES_SHOWN):
        yield f"and {more:,} more; --output writes them all."
    if len(lives := fleet.lives[fleet.failed & fleet.age_known]):
        low, middle, high = np.quantile(lives, [0, 0.5, 1])
        yield f"Failures came at ages {low:g} to {high:g}, half of them by {middle:g}."
