"""`wearwise plan`."""

import argparse
import sys
from dataclasses import replace

from wearwise.cli.options import add_data_option, output_kind, path, write_output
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
from wearwise.study.render import TextTable, print_table, print_text, printable

# How many units of each list are printed, with and without `--output`. As many again are printed if
# they have doubts.
_ROWS_BESIDE_A_FILE, _MOST_ROWS = 10, 50


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=path, metavar="RUN_DIR")
    readings_help = "or a plant file, or a log alone"
    add("readings", type=path, nargs="?", metavar="READINGS", help=readings_help)
    add("--output", type=path, metavar="FILE", help="write a .html page, .csv or .json")
    add("--policy", metavar="NAME", help="default: the first that the run trained")
    add("--capacity", type=int, metavar="N", help="the most units, or stops, in one slot")
    add("--only-due", action="store_true", help="units that are not yet due take no capacity")
    add("--seed", type=int, metavar="N", help="default: the run's first seed")
    add_data_option(parser)


def run(args: argparse.Namespace) -> None:
    output = args.output
    kind = output_kind(output, args.readings, (".html", ".csv", ".json"))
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
        write_output(output, kind, schedules.table, lambda: decisions_page(schedules))
        print_table(decisions_table(schedules, most))
        warnings = schedules.warnings
    else:
        views = make_views(schedules, args.run)
        write_output(output, kind, combined_table(schedules), lambda: _page(schedules, views))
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


def _page(schedules: Components[Schedule], views: Components[PlanView]) -> str:
    charted = charted_units_of_stops if views.named else charted_units
    histories = {
        name: gather_histories(each, charted(views[name]) if each.model.spec.sensors else [])
        for name, each in schedules.items()
    }
    if views.named:
        return stops_page(StopsView(views), histories)
    return plan_page(views.only, Components(histories).only)


def _print_stops(plan: StopsView, most: int) -> None:
    for note in merge_messages({name: view.notes for name, view in plan.parts.items()}):
        print_text(note)
    print()
    print_text(f"{plan.headline} {plan.instructions}")
    for each in plan.lists.values():
        rows = []
        for stop in each.stops[:most]:
            for n, (component, line) in enumerate(stop.work):
                heading = [stop.machine, stop.when] if n == 0 else ["", ""]
                rows.append([*heading, component, line.risk, line.life, _why(line, each.key)])
        note = _left_out(len(each.stops) - most) + each.note
        title = f"{each.title}: {counted(len(each.stops), 'stop')}"
        headers = ["machine", "day", "replace", "risk", "life left", "why"]
        print_table(TextTable(title, headers, rows, note, text_columns=(0, 2, 5)))
    for name, view in plan.parts.items():
        for key in ("order", "lead", "check"):
            if key in view.sections:
                section = replace(view.sections[key], title=f"{name}. {view.sections[key].title}")
                print_table(_table(view, section, most))
    print()
    print_text(plan.first.legend)
    for name, view in plan.parts.items():
        print_text(f"{name}. {view.tally} {view.rule}".rstrip())


def _why(line: UnitRow, key: str) -> str:
    """The text of a row's "why" column.

    A terminal is narrow, so only the units to replace now get more than their first reason.
    """
    reason = line.reason if key == "now" else line.reason.partition("; ")[0]
    doubts = line.doubts and f"Check: {line.doubts}"
    return ". ".join(filter(None, ["comes along" if line.joins else reason, line.moved, doubts]))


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
    beyond = section.units.iloc[most:]
    doubtful = beyond[beyond["doubts"] != ""].head(0 if section.key == "check" else most)
    rows = []
    for line in (*view.lines(section.units.head(most)), *view.lines(doubtful)):
        unit = f"{line.unit} (leads)" if line.lead else line.unit
        rows.append([unit, line.when, line.risk, line.life, _why(line, section.key)])
    title = f"{section.title}: {counted(len(section.units), 'unit')}"
    headers = ["unit", "replace", "risk", "life left", "why"]
    note = _left_out(len(section.units) - len(rows)) + section.note
    return TextTable(title, headers, rows, note, text_columns=(0, 4))


def _left_out(count: int) -> str:
    return f"And {count:,} more; --output FILE holds all. " if count > 0 else ""
