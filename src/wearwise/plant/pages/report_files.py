"""Writes the report on a fleet, which leads with its verdict."""

from pathlib import Path

from wearwise.components import labelled
from wearwise.plant.pages.evidence import RunEvidence
from wearwise.plant.pages.fleet_page import fleet_page
from wearwise.plant.pages.next_command import plan_command
from wearwise.plant.pages.verdict import verdict
from wearwise.study.groups import Study
from wearwise.study.report_files import write_report


def write_fleet_report(folder: Path, study: Study, evidence: RunEvidence) -> list[str]:
    """Write the files, and return their names."""
    lead = []
    for component, part in evidence.parts.items():
        found = verdict(part)
        lead.append(labelled(component, f"{found.advice} {found.because}"))
    page = fleet_page(folder.resolve().name, evidence, study, plan_command(folder, evidence))
    return write_report(folder, study, page, lead)
