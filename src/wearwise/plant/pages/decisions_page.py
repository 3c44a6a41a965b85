"""The plan of a problem with costs of its own, as a table and as a page."""

from wearwise.plant.pages.html import render_page
from wearwise.plant.planning.decisions import Decisions
from wearwise.study.render import TextTable


def decisions_table(decisions: Decisions, most: int | None = None) -> TextTable:
    """The first `most` units."""
    rows = [
        [
            row["unit"],
            *(f"{row[part]:.10g}" for part in decisions.parts),
            f"{row['rul_median']:.10g} ({row['rul_low']:.10g} to {row['rul_high']:.10g})",
            f"{row['failure_risk']:.1%}",
            f"{row['expected_cost']:,.1f}",
            row["note"],
        ]
        for row in decisions.table.iloc[:most].to_dict("records")
    ]
    note = "Times count from each unit's last row. Life left is the median and its 90% interval."
    if rest := len(decisions.table) - len(rows):
        note = f"And {rest:,} more; --output FILE holds all. {note}"
    headers = ["unit", *decisions.parts, "life left", "risk", "expected cost", "note"]
    return TextTable(decisions.title, headers, rows, note, text_columns=(0, len(headers) - 1))


def decisions_page(decisions: Decisions) -> str:
    return render_page("decisions", table=decisions_table(decisions), warnings=decisions.warnings)
