"""`wearwise check`."""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearwise.cli.options import add_data_option, path
from wearwise.cli.plant_file_writer import save_plant_file
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.notes import Note, merge_notes
from wearwise.plant.pages.words import counted
from wearwise.plant.reading.files.folder import list_files
from wearwise.plant.reading.options import TableOptions, parse_pairs, validated
from wearwise.plant.reading.plant_file import PlantFile, is_plant_file, merge_plant_file
from wearwise.plant.reading.reader import FleetTable, read_tables
from wearwise.plant.reading.shapes.opening import side_files
from wearwise.plant.reading.tidy import tidy_frames
from wearwise.plant.reading.training import training_fleet
from wearwise.storage.files import write_csv
from wearwise.study.render import printable

_LIVES_SHOWN = 10


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    file_help = "or a folder, a quoted glob or a plant file; none for a log alone"
    add("file", type=path, nargs="?", metavar="FILE", help=file_help)
    add_data_option(parser)
    add("--output", type=path, metavar="TIDY.csv", help="write a row for each life and step")
    save_help = "write every choice and open question, for later commands"
    add("--save", type=path, metavar="PLANT.yaml", help=save_help)


def run(args: argparse.Namespace) -> None:
    plant = _given_settings(args.file, args.data)
    options = validated(plant.data)
    if args.output:
        _check_output(args.output, plant.path, options)
    if args.save and not is_plant_file(args.save):
        raise WearwiseError(f"--save: {args.save} should end in .yaml.")
    fleets: dict[str, Fleet] = {}
    tables: Mapping[str, FleetTable] = {}
    try:
        tables = read_tables(plant.path, options)
        for part, table in tables.items():
            fleets[part] = training_fleet(table, options, alone=len(tables) == 1)
    except WearwiseError as error:
        # A table that `train` would refuse, such as today's readings, may still have been read.
        read = {part: table.fleet for part, table in tables.items()}
        _explain(read, without_doubts="")
        if args.save and (read or error.key):
            _save(args.save, plant, tables, [*_notes(read), Note.warning(str(error), error.key)])
        raise
    _explain(fleets, without_doubts="No doubts.")
    if args.output:
        several = len(fleets) > 1
        frames = (
            f.assign(component=part) if several else f
            for part, fleet in fleets.items()
            for f in tidy_frames(fleet)
        )
        write_csv(args.output, [pd.concat(frames)] if several else frames)
        print(f"Wrote {args.output}")
    if args.save:
        _save(args.save, plant, tables, _notes(fleets))


def _given_settings(source: Path | None, pairs: list[str]) -> PlantFile:
    """The settings that the user gave, in a plant file or with `--data`, which wins."""
    given = parse_pairs(pairs)
    if unknown := [key for key in given if key not in (*TableOptions.model_fields, "regimes")]:
        keys = ", ".join(TableOptions.model_fields)
        raise WearwiseError(f"--data: {unknown[0]!r} is not one of {keys}.")
    return merge_plant_file(source, given)


def _save(
    file: Path, plant: PlantFile, tables: Mapping[str, FleetTable], notes: list[Note]
) -> None:
    stated = validated(plant.data).model_dump(mode="json", exclude_defaults=True)
    found = next((table.choices for table in tables.values()), {})
    save_plant_file(file, replace(plant, data=plant.data | stated), found, notes)
    questions = sum(note.warns for note in notes)
    remark = f", with {counted(questions, 'open question')}" if questions else ""
    print(f"Wrote {file}{remark}")


def _notes(fleets: dict[str, Fleet]) -> list[Note]:
    return merge_notes({part: fleet.notes for part, fleet in fleets.items()})


def _explain(fleets: dict[str, Fleet], without_doubts: str) -> None:
    if not fleets:
        return
    notes = _notes(fleets)
    lines = [note.text for note in notes if not note.warns]
    if any(fleet.simulated for fleet in fleets.values()):
        lines.append("The ids are the simulator's: these are not real machines.")
    for part, fleet in fleets.items():
        heading = [f"{part}:"] if len(fleets) > 1 else []
        lines += ["", *heading, *_lives(fleet)]
    doubts = [str(note) for note in notes if note.warns]
    for line in (*lines, "", *(doubts or [without_doubts])):
        print(printable(line))


def _check_output(output: Path, source: Path | None, options: TableOptions) -> None:
    if output.suffix.lower() != ".csv":
        raise WearwiseError(f"--output: {output} should end in .csv.")
    inputs = list(list_files(source)) if source else []
    inputs += [file for each in side_files(options).values() for file in each]
    if output.resolve() in {file.resolve() for file in inputs}:
        raise WearwiseError(f"--output: {output} is one of the tables. Choose another name.")
    if source and source.resolve() in output.resolve().parents:
        raise WearwiseError(
            f"--output: {output} would be read as part of {source}. Put it outside."
        )


def _lives(fleet: Fleet) -> Iterator[str]:
    rows = [("unit", "from age", "to age", "rows", "outcome")]
    for n, unit in enumerate(fleet.units[:_LIVES_SHOWN]):
        start = f"{fleet.first_cycle[n]:.10g}" if fleet.age_known[n] else "unknown"
        end = f"{fleet.lives[n]:.10g}{'' if fleet.age_known[n] else '+'}"
        outcome = "failed" if fleet.failed[n] else "censored"
        rows.append((unit, start, end, str(fleet.lengths[n]), outcome))
    unit_width, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    for unit, *numbers, outcome in rows:
        yield "  ".join([unit.ljust(unit_width), *map(str.rjust, numbers, widths), outcome])
    if more := max(0, len(fleet.units) - _LIVES_SHOWN):
        yield f"and {more:,} more; --output writes them all."
    lives = fleet.lives[fleet.failed & fleet.age_known]
    if len(lives):
        low, middle, high = np.quantile(lives, [0, 0.5, 1])
        yield f"Failures came at ages {low:g} to {high:g}, half of them by {middle:g}."
