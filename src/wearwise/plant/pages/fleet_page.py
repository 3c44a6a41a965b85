"""The page of the evidence for a fleet, or for each component of its machines."""

from typing import Any

from wearwise.plant.pages import fleet_charts
from wearwise.plant.pages.evidence import Evidence, RunEvidence
from wearwise.plant.pages.facts import groups
from wearwise.plant.pages.grouping_verdict import grouping_verdict
from wearwise.plant.pages.html import render_page
from wearwise.plant.pages.verdict import verdict
from wearwise.plant.pages.words import sentence
from wearwise.study.groups import Study


def fleet_page(name: str, run: RunEvidence, study: Study | None = None, command: str = "") -> str:
    """The HTML of the report on a fleet.

    `command` is the one that makes a plan from the run. The backtest of a score has no such
    command, and no `study`.
    """
    outdated = any(part.outdated for part in run.parts.values())
    gaps = [g for g in study.gaps if not (outdated and g in study.outdated)] if study else []
    return render_page(
        "fleet",
        name=name,
        command=command,
        grouping=grouping_verdict(run) if run.parts.named else None,
        parts={component: _part(part, gaps) for component, part in run.parts.items()},
        study=study,
    )


def _part(evidence: Evidence, gaps: list[str]) -> dict[str, Any]:
    found = verdict(evidence)
    failed = bool(evidence.findings["failures"])
    tested = evidence.tested and failed
    trained = failed and "calibration" in evidence.findings
    return {
        "verdict": found,
        "warnings": [*map(sentence, found.warnings), *gaps],
        "groups": groups(evidence),
        "costs": tested and fleet_charts.costs(evidence),
        "ages": fleet_charts.ages(evidence),
        "lives": tested and evidence.rule.source != "practice" and fleet_charts.lives(evidence),
        "ratios": tested and fleet_charts.ratios(evidence),
        "risks": trained and fleet_charts.risks(evidence),
        "risk_words": trained and fleet_charts.risk_words(evidence),
        "sensors": trained and not evidence.without_sensors and fleet_charts.sensors(evidence),
        "survival": fleet_charts.survival(evidence),
        "notes": evidence.notes,
    }
