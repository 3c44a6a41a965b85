"""Writes the report on a fleet, which leads with its verdict."""

import shlex
from pathlib import Path

from wearwise.components import labelled
from wearwise.plant.pages.evidence import RunEvidence
from wearwise.plant.pages.fleet_page import fleet_page
from wearwise.plant.pages.verdict import verdict
from wearwise.study.groups import Study
from wearwise.study.report_files import write_report


def write_fleet_report(folder: Path, study: Study, evidence: RunEvidence) -> list[str]:
    """Write the files, and return their names."""
    command = f"wearwise plan {shlex.quote(str(folder))} READINGS --output plan.html"
    lead = []
    for component, part in evidence.parts.items():
        found = verdict(part)
        lead.append(labelled(component, f"{found.advice} {found.because}"))
    page = fleet_page(folder.resolve().name, evidence, study, command)
    return write_report(folder, study, page, lead)
