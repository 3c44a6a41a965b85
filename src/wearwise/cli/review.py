"""`wearwise review`."""

import argparse
import json
import sys

from wearwise.cli.options import add_data_option, output_kind, path
from wearwise.plant.pages.review_page import ReviewWords, conclusion, of_all_parts, review_page
from wearwise.plant.planning.review import review
from wearwise.plant.reading.options import parse_pairs
from wearwise.storage.files import write_text
from wearwise.study.render import print_table, print_text, printable

_ROWS_SHOWN = 10


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=path, metavar="RUN_DIR")
    readings_help = "or a plant file, or a log alone"
    add("readings", type=path, nargs="?", metavar="READINGS", help=readings_help)
    add("--since", metavar="WHEN", help="leave out what came before this date or time")
    add("--output", type=path, metavar="FILE", help="write a .html page or .json")
    add_data_option(parser)


def run(args: argparse.Namespace) -> None:
    kind = output_kind(args.output, args.readings, (".html", ".json"))
    found = review(args.run, args.readings, since=args.since, data=parse_pairs(args.data))
    if kind == ".json":
        write_text(args.output, json.dumps(found, indent=1, ensure_ascii=False) + "\n")
    elif kind == ".html":
        write_text(args.output, review_page(args.run.resolve().name, found) + "\n")
    for warning in of_all_parts(found, "warnings"):
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    for text in of_all_parts(found, "left_out"):
        print_text(text)
    parts = ReviewWords.of_each(found)
    for name, part in parts.items():
        if parts.named:
            print_text(f"--- {name} ---")
        for fact in part.facts():
            print_text(f"{fact.label}: {fact.figure}")
            print_text(fact.detail, indent="    ")
        for outcome in ("missed", "warned", "unasked"):
            if table := part.table(outcome, _ROWS_SHOWN):
                print_table(table)
        print()
    if kind:
        print(f"Wrote {args.output}")
    print_text(conclusion(found))
    if found["command"]:
        print(f"    {printable(found['command'])}")
