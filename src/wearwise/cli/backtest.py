"""`wearwise backtest`."""

import argparse

from wearwise.cli.options import add_data_option, output_kind, path, write_output
from wearwise.cli.report import print_evidence
from wearwise.components import Components
from wearwise.plant.evidence.score_backtest import judge_score
from wearwise.plant.pages.evidence import Evidence, RunEvidence
from wearwise.plant.pages.fleet_page import fleet_page
from wearwise.plant.reading.options import parse_pairs
from wearwise.study.render import print_text


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("readings", type=path, metavar="READINGS", help="or a plant file")
    add("--score", required=True, metavar="COLUMN", help="a health index, risk or predicted life")
    add("--preventive", type=float, metavar="COST", help="of a planned replacement")
    add("--corrective", type=float, metavar="COST", help="of a failure")
    add("--inspection", type=_time, metavar="TIME", help="such as 5, or 7d")
    add("--catch", type=float, metavar="SHARE", help="of failures that must be booked in time")
    add("--output", type=path, metavar="FILE", help="write a .html page, .csv or .json")
    add_data_option(parser)


def _time(text: str) -> float | str:
    """A number if the text is one. Otherwise it stays text, for a duration such as 7d."""
    try:
        return float(text)
    except ValueError:
        return text


def run(args: argparse.Namespace) -> None:
    kind = output_kind(args.output, args.readings, (".html", ".csv", ".json"))
    costs = {"preventive": args.preventive, "corrective": args.corrective}
    given = {"costs": costs, "inspection": args.inspection, "catch": args.catch}
    found = judge_score(args.readings, args.score, given, parse_pairs(args.data))
    part = Evidence(found.findings, found.rows, "out_of_fold")
    evidence = RunEvidence(Components.whole_machine(part))
    write_output(args.output, kind, found.rows, lambda: fleet_page(args.score, evidence))
    for note in found.notes:
        if not note.warns:
            print_text(note.text)
    print_evidence(evidence)
    if kind:
        print(f"Wrote {args.output}")
