"""`wearwise report`, and the summary that ends `wearwise train`."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path

from wearwise.cli.options import path
from wearwise.plant.pages import fleet_charts
from wearwise.plant.pages.evidence import Evidence, RunEvidence, load_evidence
from wearwise.plant.pages.facts import groups, strategies
from wearwise.plant.pages.grouping_verdict import grouping_verdict
from wearwise.plant.pages.next_command import plan_command
from wearwise.plant.pages.verdict import verdict
from wearwise.study import tables
from wearwise.study.groups import Study, load_study
from wearwise.study.headline import study_headline
from wearwise.study.heads import compare_heads
from wearwise.study.render import print_table, print_text


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=path, metavar="DIR")
    about = "compare each variant with this one, such as network=cnn; repeat it for more keys"
    parser.add_argument("--baseline", action="append", default=[], metavar="KEY=VALUE", help=about)


def run(args: argparse.Namespace) -> None:
    _report(args.folder, load_study(args.folder), args.baseline)


def after_training(folder: Path, sweep: bool) -> None:
    study = load_study(folder)
    if sweep and study.groups:
        _report(folder, study)
        return
    if evidence := _evidence(folder, study):
        print_evidence(evidence)
    elif study.groups:
        for group in study.groups:
            print_table(tables.brief(group))
            if backtest := tables.backtest(group):
                print_table(backtest)
        print(f"\n{study_headline(study.groups)}")
    files = sorted(file.name for file in folder.iterdir() if not file.name.startswith("."))
    print()
    print_text(f"Files in {folder}: {', '.join(files)}")
    where = shlex.quote(str(folder))
    if study.groups or evidence:
        print(f"For the evidence:  wearwise report {where}")
    if "model.safetensors" in files:
        print(f"For a schedule:    {plan_command(folder, evidence)}")


def _evidence(folder: Path, study: Study) -> RunEvidence | None:
    """The evidence of the run in `folder`.

    This is None if it has none, or if the folder also holds other runs and so is a study.
    """
    evidence = load_evidence(folder)
    return evidence if evidence and len(study.groups) <= len(evidence.parts) else None


def print_evidence(run: RunEvidence) -> None:
    for name, part in run.parts.items():
        if run.parts.named:
            print()
            print_text(f"--- {name} ---")
        _print_verdict(part)
    if run.parts.named:
        found = grouping_verdict(run)
        print_table(found.table)
        print()
        print_text(f"{found.headline} {found.because}")


def _print_verdict(evidence: Evidence) -> None:
    found = verdict(evidence)
    print()
    print_text(f"{found.advice} {found.because}")
    for paragraph in filter(None, (found.guarantee, found.on_top, found.routine, found.ceiling)):
        print_text(paragraph)
    print()
    for fact in found.facts:
        print_text(f"{fact.label}: {fact.figure}")
        print_text(fact.detail, indent="    ")
    if evidence.findings["failures"] and "calibration" in evidence.findings:
        if not evidence.without_sensors:
            print_text(f"{fleet_charts.sensor_words(evidence)}.")
        print_text(fleet_charts.risk_words(evidence))
    for warning in found.warnings:
        print_text(f"Warning: {warning}")
    if by_group := groups(evidence):
        print_table(by_group)
    if evidence.tested and evidence.findings["failures"]:
        print_table(strategies(evidence))
    print_text(found.basis)


def _report(folder: Path, study: Study, baseline: Sequence[str] = ()) -> None:
    from wearwise.plant.pages.report_files import write_fleet_report
    from wearwise.study.baseline import against_baseline
    from wearwise.study.leaderboard import leaderboards
    from wearwise.study.report_files import write_study_report

    evidence = _evidence(folder, study)
    if evidence and not baseline:
        written = write_fleet_report(folder, study, evidence)
        print_evidence(evidence)
    else:
        boards = leaderboards(study.groups)
        against = against_baseline(study.groups, baseline) if baseline and study.groups else None
        written = write_study_report(folder, study, boards, against)
        print(f"\n{study_headline(study.groups)}")
        for group in study.groups:
            print_table(tables.brief(group))
        print_table(tables.paired(study.groups))
        if heads := compare_heads(study.groups):
            for table in heads.tables:
                print_table(table)
            print(f"\n{heads.finding}")
        for board in boards:
            print_table(board.table())
        if against:
            print_table(against.table())
    for gap in study.gaps:
        print_text(gap)
    print(f"\nWrote {', '.join(written)} in {folder}")
