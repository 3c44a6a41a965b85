"""What planning a machine's components together adds, in an engineer's words."""

from dataclasses import dataclass

from wearwise.plant.pages.evidence import RunEvidence
from wearwise.plant.pages.verdict import verdict
from wearwise.plant.pages.words import Saving, number, percent
from wearwise.study.render import TextTable

_ASSUMED = (
    "Its machines are built from held-out lives. It assumes that components wear independently, "
    "and that a replacement makes one as good as new."
)


@dataclass(frozen=True)
class GroupingVerdict:
    """Whether to replace components in shared stops, and a table of the advice for each."""

    proven: bool
    headline: str
    because: str
    table: TextTable


def grouping_verdict(run: RunEvidence) -> GroupingVerdict:
    first, found = run.parts.first, run.grouping
    time_unit = first.time_unit
    limits = found["limits"] if found else [0] * len(run.parts)
    rows = []
    for (name, part), limit in zip(run.parts.items(), limits, strict=True):
        joins = f"with under {time_unit.span(round(limit))} left" if limit else "never"
        rows.append([name, verdict(part).bare_advice, joins])
    headers = ["component", "advice", "joins a stop"]
    table = TextTable("The components", headers, rows, text_columns=(0, 1, 2))
    start = "On simulated data: " if first.findings["simulated"] else ""
    if not found or not any(limits):
        because = "Sharing stops saved nothing on simulated machines built from held-out lives."
        if not found:
            because = "To group them, set costs.setup to what one stop of a machine costs."
        return GroupingVerdict(False, f"{start}Plan each component by itself.", because, table)
    saving = Saving(found["saving"], found["low"], found["high"])
    length, period = first.period
    headline = "No saving is proven for grouping."
    if saving.proven:
        headline = "Replace components together."
    because = (
        f"In a simulation, that cost {saving.words} than separate plans (95% interval: "
        f"{saving.interval}), with {percent(found['fewer_stops'])} fewer stops: "
        f"{number(found['grouped'] * length, 3)} for one machine per {period}, against "
        f"{number(found['apart'] * length, 3)}. {_ASSUMED}"
    )
    return GroupingVerdict(saving.proven, start + headline, because, table)
