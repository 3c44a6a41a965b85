"""The command that a run's summary and its report offer as the next step."""

import shlex
from pathlib import Path

from wearwise.plant.pages.evidence import RunEvidence


def plan_command(folder: Path, evidence: RunEvidence | None) -> str:
    """The command for a plan, with a placeholder in capitals for the user's own file."""
    without_sensors = evidence is not None and evidence.parts.first.without_sensors
    today = "PLANT.yaml" if without_sensors else "READINGS"
    return f"wearwise plan {shlex.quote(str(folder))} {today} --output plan.html"
