"""`wearwise plan`."""

import argparse
import sys

from wearwise.cli.paths import path
from wearwise.cli.reading import add_data_option
from wearwise.errors import WearwiseError
from wearwise.planning.histories import gather_histories
from wearwise.planning.schedule import make_schedule
from wearwise.reading.options import parse_pairs
from wearwise.reporting.agenda import Agenda, Line, Section
from wearwise.reporting.from_schedule import make_agenda
from wearwise.reporting.plan_page import pictured, plan_page
from wearwise.reporting.render import Table, print_table, print_text
from wearwise.reporting.words import counted, plain
from wearwise.storage.files import write_csv, write_text

# For each list of units. As many again are shown for their doubts.
_ROWS_BESIDE_A_FILE, _MOST_ROWS = 10, 50


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=path, metavar="RUN_DIR")
    parser.add_argument("readings", type=path, metavar="READINGS")
    parser.add_argument(
        "--output", type=path, metavar="FILE", help="write a .html page, .csv or .json"
    )
    parser.add_argument("--policy", metavar="NAME", help="default: the first that the run trained")
    parser.add_argument("--capacity", type=int, metavar="N", help="the most units in one slot")
    parser.add_argument(
        "--only-due", action="store_true", help="units that are not yet due take no capacity"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="default: the run's first seed")
    add_data_option(parser)


def run(args: argparse.Namespace) -> None:
    output, kind = args.output, args.output and args.output.suffix.lower()
    if output and kind not in (".html", ".csv", ".json"):
        raise WearwiseError(f"--output: {output} should end in .html, .csv or .json.")
    if output and output.resolve() == args.readings.resolve():
        raise WearwiseError(f"--output: {output} is the readings file. Choose another name.")
    schedule = make_schedule(
        args.run,
        args.readings,
        policy=args.policy,
        capacity=args.capacity,
        only_due=args.only_due,
        seed=args.seed,
        data=parse_pairs(args.data),
    )
    plan, agenda = schedule.table, make_agenda(schedule, args.run, args.policy, args.seed)
    if kind == ".csv":
        write_csv(output, [plan])
    elif kind == ".json":
        write_text(output, plan.to_json(orient="records", indent=1, force_ascii=False) + "\n")
    elif kind == ".html":
        write_text(output, plan_page(agenda, gather_histories(schedule, pictured(agenda))) + "\n")
    _print(agenda, _ROWS_BESIDE_A_FILE if output else _MOST_ROWS)
    if output:
        print(f"Wrote {output}")
    for warning in schedule.warnings:
        print(f"Warning: {plain(warning)}", file=sys.stderr)


def _print(agenda: Agenda, most: int) -> None:
    for note in agenda.notes:
        print_text(note)
    print_text(f"{agenda.source}.")
    print()
    print_text(f"{agenda.headline} {agenda.meaning}")
    for section in agenda.sections.values():
        print_table(_table(agenda, section, most))
    print()
    if agenda.sections:
        print_text(agenda.legend)
    print_text(agenda.tally)


def _table(agenda: Agenda, section: Section, most: int) -> Table:
    def why(line: Line) -> str:
        # A terminal is narrow, so only the units to replace now get all their reasons.
        reason = line.reason if section.key == "now" else line.reason.partition("; ")[0]
        parts = (reason, line.moved, line.doubts and f"Check: {line.doubts}")
        return ". ".join(filter(None, parts))

    count, beyond = len(section.units), section.units.iloc[most:]
    doubtful = beyond[beyond["doubts"] != ""].head(most * (section.key != "check"))
    lines = [*agenda.lines(section.units.head(most)), *agenda.lines(doubtful)]
    rest = f"And {count - len(lines):,} more; --output FILE holds all. " * (count > len(lines))
    return Table(
        f"{section.title}: {counted(count, 'unit')}",
        ["unit", "replace", "risk", "life left", "why"],
        [
            [line.unit + " (leads)" * line.lead, line.when, line.risk, line.life, why(line)]
            for line in lines
        ],
        rest + section.note,
        text_columns=(0, 4),
    )
