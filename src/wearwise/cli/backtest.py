"""`wearwise backtest`."""

import argparse

from wearwise.cli.data_option import add_data_option
from wearwise.cli.paths import output_kind, path
from wearwise.cli.report import print_evidence
from wearwise.components import Components
from wearwise.plant.evidence.score_backtest import judge_score
from wearwise.plant.pages.evidence import Evidence, RunEvidence
from wearwise.plant.pages.fleet_page import fleet_page
from wearwise.plant.reading.options import parse_pairs
from wearwise.storage.files import write_csv, write_text
from wearwise.study.render import print_text


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("readings", type=path, metavar="READINGS", help="or a plant file")
    parser.add_argument(
        "--score", required=True, metavar="COLUMN", help="a health index, risk or predicted life"
    )
    parser.add_argument("--preventive", type=float, metavar="COST", help="of a planned replacement")
    parser.add_argument("--corrective", type=float, metavar="COST", help="of a failure")
    parser.add_argument("--inspection", type=_time, metavar="TIME", help="such as 5, or 7d")
    parser.add_argument(
        "--catch", type=float, metavar="SHARE", help="of failures that must be booked in time"
    )
    parser.add_argument(
        "--output", type=path, metavar="FILE", help="write a .html page, .csv or .json"
    )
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
    evidence = RunEvidence(
        Components.whole_machine(Evidence(found.findings, found.rows, "out_of_fold"))
    )
    if kind == ".csv":
        write_csv(args.output, [found.rows])
    elif kind == ".json":
        write_text(
            args.output, found.rows.to_json(orient="records", indent=1, force_ascii=False) + "\n"
        )
    elif kind == ".html":
        write_text(args.output, fleet_page(args.score, evidence) + "\n")
    for note in found.notes:
        if not note.warns:
            print_text(note.text)
    print_evidence(evidence)
    if kind:
        print(f"Wrote {args.output}")
