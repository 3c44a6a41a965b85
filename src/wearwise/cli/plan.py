"""`wearwise plan`."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from wearwise.cli.data_option import add_data_option
from wearwise.cli.paths import output_kind, path
from wearwise.components import Components
from wearwise.notes import merge_messages
from wearwise.plant.pages.decisions_page import decisions_page, decisions_table
from wearwise.plant.pages.plan_page import (
    charted_units,
    charted_units_of_stops,
    plan_page,
    stops_page,
)
from wearwise.plant.pages.plan_view import PlanSection, PlanView, UnitRow
from wearwise.plant.pages.stops_view import StopsView
from wearwise.plant.pages.view_from_schedule import make_views
from wearwise.plant.pages.words import counted
from wearwise.plant.planning.decisions import Decisions
from wearwise.plant.planning.histories import gather_histories
from wearwise.plant.planning.schedule import (
    Schedule,
    all_warnings,
    combined_table,
    make_schedules,
)
from wearwise.plant.reading.options import parse_pairs
from wearwise.storage.files import write_csv, write_text
from wearwise.study.render import TextTable, print_table, print_text, printable

# How many units of each list are printed, with and without `--output`. As many again are printed if
# they have doubts.
_ROWS_BESIDE_A_FILE, _MOST_ROWS = 10, 50


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=path, metavar="RUN_DIR")
    parser.add_argument(
        "readings", type=path, nargs="?", metavar="READINGS", help="or a plant file, or a log alone"
    )
    parser.add_argument(
        "--output", type=path, metavar="FILE", help="write a .html page, .csv or .json"
    )
    parser.add_argument("--policy", metavar="NAME", help="default: the first that the run trained")
    parser.add_argument(
        "--capacity", type=int, metavar="N", help="the most units, or stops, in one slot"
    )
    parser.add_argument(
        "--only-due", action="store_true", help="units that are not yet due take no capacity"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="default: the run's first seed")
    add_data_option(parser)


def run(args: argparse.Namespace) -> None:
    output, kind = args.output, output_kind(args.output, args.readings, (".html", ".csv", ".json"))
    schedules = make_schedules(
        args.run,
        args.readings,
        policy=args.policy,
        capacity=args.capacity,
        only_due=args.only_due,
        seed=args.seed,
        data=parse_pairs(args.data),
    )
    first: list[str] = []
    most = _ROWS_BESIDE_A_FILE if output else _MOST_ROWS
    if isinstance(schedules, Decisions):
        _write(output, kind, schedules.table, lambda: decisions_page(schedules))
        print_table(decisions_table(schedules, most))
        warnings = schedules.warnings
    else:
        views = make_views(schedules, args.run)
        _write(output, kind, combined_table(schedules), lambda: _page(schedules, views))
        first = merge_messages({name: view.changes for name, view in views.items()})
        _warn(first)
        if views.named:
            _print_stops(StopsView(views), most)
        else:
            _print(views.only, most)
        warnings = all_warnings(schedules)
    if output:
        print(f"Wrote {output}")
    _warn([warning for warning in warnings if warning not in first])


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def _write(output: Path, kind: str | None, plan: pd.DataFrame, page: Callable[[], str]) -> None:
    if kind == ".csv":
        write_csv(output, [plan])
    elif kind == ".json":
        write_text(output, plan.to_json(orient="records", indent=1, force_ascii=False) + "\n")
    elif kind == ".html":
        write_text(output, page() + "\n")


def _page(schedules: Components[Schedule], views: Components[PlanView]) -> str:
    if not views.named:
        return plan_page(views.only, gather_histories(schedules.only, charted_units(views.only)))
    histories = {
        n: gather_histories(schedules[n], charted_units_of_stops(a)) for n, a in views.items()
    }
    return stops_page(StopsView(views), histories)


def _print_stops(plan: StopsView, most: int) -> None:
    for note in merge_messages({name: view.notes for name, view in plan.parts.items()}):
        print_text(note)
    print()
    print_text(f"{plan.headline} {plan.instructions}")
    for each in plan.lists.values():
        rows = [
            [
                stop.machine * (not n),
                stop.when * (not n),
                component,
                line.risk,
                line.life,
                _why(line, each.key),
            ]
            for stop in each.stops[:most]
            for n, (component, line) in enumerate(stop.work)
        ]
        rest = f"And {len(each.stops) - most:,} more; --output FILE holds all. " * (
            len(each.stops) > most
        )
        title = f"{each.title}: {counted(len(each.stops), 'stop')}"
        headers = ["machine", "day", "replace", "risk", "life left", "why"]
        print_table(TextTable(title, headers, rows, rest + each.note, text_columns=(0, 2, 5)))
    for name, view in plan.parts.items():
        for section in (
            view.sections[key] for key in ("order", "lead", "check") if key in view.sections
        ):
            print_table(_table(view, replace(section, title=f"{name}. {section.title}"), most))
    print()
    print_text(plan.first.legend)
    for name, view in plan.parts.items():
        print_text(f"{name}. {view.tally} {view.rule}".rstrip())


def _why(line: UnitRow, key: str) -> str:
    """The text of a row's "why" column.

    A terminal is narrow, so only the units to replace now get more than their first reason.
    """
    reason = line.reason if key == "now" else line.reason.partition("; ")[0]
    parts = (
        "comes along" if line.joins else reason,
        line.moved,
        line.doubts and f"Check: {line.doubts}",
    )
    return ". ".join(filter(None, parts))


def _print(view: PlanView, most: int) -> None:
    for note in view.notes:
        print_text(note)
    print_text(f"{view.source}.")
    print()
    print_text(f"{view.headline} {view.instructions}")
    for section in view.sections.values():
        print_table(_table(view, section, most))
    print()
    if view.sections:
        print_text(view.legend)
    print_text(view.tally)


def _table(view: PlanView, section: PlanSection, most: int) -> TextTable:
    count, beyond = len(section.units), section.units.iloc[most:]
    doubtful = beyond[beyond["doubts"] != ""].head(most * (section.key != "check"))
    lines = [*view.lines(section.units.head(most)), *view.lines(doubtful)]
    rest = f"And {count - len(lines):,} more; --output FILE holds all. " * (count > len(lines))
    return TextTable(
        f"{section.title}: {counted(count, 'unit')}",
        ["unit", "replace", "risk", "life left", "why"],
        [
            [
                line.unit + " (leads)" * line.lead,
                line.when,
                line.risk,
                line.life,
                _why(line, section.key),
            ]
            for line in lines
        ],
        rest + section.note,
        text_columns=(0, 4),
    )
