"""`wearwise report`, and the summary that ends `wearwise train`."""

import argparse
import shlex
from pathlib import Path

from wearwise.cli.paths import path
from wearwise.reporting import tables
from wearwise.reporting.answer import answer
from wearwise.reporting.render import print_table
from wearwise.reporting.study import Study, load_study
from wearwise.reporting.verdict import Verdict, load_evidence, verdict


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=path, metavar="DIR")


def run(args: argparse.Namespace) -> None:
    _report(args.folder, load_study(args.folder))


def after_training(folder: Path, sweep: bool) -> None:
    study = load_study(folder)
    if sweep and study.groups:
        _report(folder, study)
        return
    for group in study.groups:
        print_table(tables.brief(group))
        if backtest := tables.backtest(group):
            print_table(backtest)
    if evidence := load_evidence(folder):
        _print_verdict(verdict(folder, evidence))
    elif study.groups:
        print(f"\n{answer(study.groups)}")
    files = sorted(file.name for file in folder.iterdir() if not file.name.startswith("."))
    print(f"\nFiles in {folder}: {', '.join(files)}")
    where = shlex.quote(str(folder))
    if study.groups:
        print(f"For the evidence:  wearwise report {where}")
    if "model.safetensors" in files:
        print(f"For a schedule:    wearwise plan {where} READINGS")


def _print_verdict(found: Verdict) -> None:
    print("\n".join(["", found.headline, *found.lines]))
    for warning in found.warnings:
        print(f"Warning: {warning}")


def _report(folder: Path, study: Study) -> None:
    from wearwise.reporting.report import write_report

    written = write_report(folder, study)
    print(f"\n{answer(study.groups)}")
    for group in study.groups:
        print_table(tables.brief(group))
    print_table(tables.paired(study.groups))
    for gap in study.gaps:
        print(gap)
    print(f"\nWrote {', '.join(written)} in {folder}")
