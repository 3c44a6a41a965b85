"""`wearwise plan`."""

import argparse
import sys

from wearwise.cli.paths import path
from wearwise.errors import WearwiseError
from wearwise.planning.schedule import make_schedule
from wearwise.reading.table.options import parse_pairs
from wearwise.reporting.render import Table, print_table
from wearwise.storage.files import write_csv, write_text

_ROWS_BESIDE_A_FILE, _MOST_ROWS = 20, 500
_HEADERS = ["unit", "cycle", "slot", "due", "life", "90%", "risk", "cost", "note"]


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=path, metavar="RUN_DIR")
    parser.add_argument("readings", type=path, metavar="READINGS")
    parser.add_argument("--output", type=path, metavar="FILE", help="write a .csv or .json file")
    parser.add_argument("--policy", metavar="NAME", help="default: the first that the run trained")
    parser.add_argument("--capacity", type=int, metavar="N", help="the most units in one slot")
    parser.add_argument(
        "--only-due", action="store_true", help="units that are not yet due take no capacity"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="default: the run's first seed")
    parser.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="how to read the file, by a key of data=table, such as decimal=comma; repeatable",
    )


def run(args: argparse.Namespace) -> None:
    output = args.output
    if output and output.suffix.lower() not in (".csv", ".json"):
        raise WearwiseError(f"--output: {output} should end in .csv or .json.")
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
    plan, cap = schedule.table, schedule.model.spec.timescale.cap
    if output and output.suffix.lower() == ".csv":
        write_csv(output, [plan])
    elif output:
        write_text(output, plan.to_json(orient="records", indent=1, force_ascii=False) + "\n")

    def life(value: float) -> str:
        return f"{value:g}{'+' * (value >= cap)}"

    shown = plan.head(_ROWS_BESIDE_A_FILE if output else _MOST_ROWS)
    rows = [
        [
            row.unit,
            f"{row.cycle:.10g}",
            f"{row.slot:g}{'+' * ('no sooner' in row.note)}",
            str(getattr(row, "due_time", f"{row.due_cycle:.10g}")) if row.due else "-",
            life(row.rul_median),
            f"{life(row.rul_low)} to {life(row.rul_high)}",
            f"{row.failure_risk:.1%}",
            f"{row.expected_cost:,.1f}",
            row.note,
        ]
        for row in shown.itertuples()
    ]
    legend = (
        "slot: time from now to maintenance. life, 90%: median remaining life and its interval. "
        "risk: of failing before the slot. +: or more."
    )
    print("\n".join(schedule.readings.fleet.notes))
    print_table(Table(schedule.title, _HEADERS, rows, legend, text_columns=(0, 8)))
    if len(shown) < len(plan):
        print(f"The most urgent {len(shown)} of {len(plan):,} units; --output FILE holds all.")
    if output:
        print(f"Wrote {output}")
    for warning in schedule.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
