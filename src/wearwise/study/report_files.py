"""Writes a study's summary files and its one self-contained page."""

import base64
import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from wearwise.errors import WearwiseError
from wearwise.storage.files import write_csv, write_text
from wearwise.study import plots, tables
from wearwise.study.baseline import AgainstBaseline
from wearwise.study.glossary import glossary
from wearwise.study.groups import Study
from wearwise.study.headline import study_headline
from wearwise.study.heads import compare_heads
from wearwise.study.html import page_environment
from wearwise.study.leaderboard import Leaderboard
from wearwise.study.render import TextTable, latex, markdown, markdown_text
from wearwise.study.summary import differences, summary


def write_study_report(
    folder: Path, study: Study, boards: Sequence[Leaderboard], baseline: AgainstBaseline | None
) -> list[str]:
    """Write the files, and return their names."""
    if not study.groups:
        why = study.gaps or ["A run with fold=null has no test units."]
        raise WearwiseError(" ".join([f"{folder} holds no scores to report.", *why]))
    first = [board.table() for board in boards]
    files = {}
    if boards:
        files["leaderboard.csv"] = pd.concat(each.rows.assign(board=each.title) for each in boards)
    if baseline:
        first.append(baseline.table())
        files["baseline.csv"] = baseline.rows
    for name, rows in files.items():
        write_csv(folder / name, [rows])
    return [*files, *write_report(folder, study, _study_page(study, boards, first), first=first)]


def write_report(
    folder: Path, study: Study, page: str, lead: Sequence[str] = (), first: Sequence[TextTable] = ()
) -> list[str]:
    """Write `page` and the summaries.

    Those start with `lead`, or else with the study's headline, and then with the `first` tables.
    """
    # With no failure there is no life to score a prediction against.
    scored = replace(study, groups=[g for g in study.groups if len(g.tables["units"].dropna())])
    written = _write_summaries(folder, scored, lead, first) if scored.groups else []
    write_text(folder / "report.html", page + "\n")
    return [*written, "report.html"]


def _write_summaries(
    folder: Path, study: Study, lead: Sequence[str], first: Sequence[TextTable]
) -> list[str]:
    groups = study.groups
    lead = [*(lead or [study_headline(groups)]), *study.gaps]
    others = (make(group) for group in groups for make in (tables.calibration, tables.backtest))
    every = [*first, *map(tables.scores, groups), tables.paired(groups), *filter(None, others)]
    if heads := compare_heads(groups):
        lead = [*lead, heads.finding]
        every = [*heads.tables, *every]
    terms = (f"- **{term}** {text}" for term, text in glossary(groups).items())
    texts = {
        "summary.md": [*map(markdown_text, lead), *map(markdown, every), "\n".join(terms)],
        "summary.tex": [r"% Needs \usepackage{booktabs}.", *map(latex, every)],
    }
    write_csv(folder / "summary.csv", [summary(groups)])
    write_csv(folder / "comparison.csv", [differences(groups).drop(columns="title")])
    for name, parts in texts.items():
        write_text(folder / name, "\n\n".join(parts) + "\n")
    return ["summary.csv", "comparison.csv", *texts]


def _study_page(study: Study, boards: Sequence[Leaderboard], first: Sequence[TextTable]) -> str:
    sections = [
        {
            "group": group,
            "scores": tables.scores(group),
            "calibration": tables.calibration(group),
            "backtest": tables.backtest(group),
            "boxes": _embed(plots.box_figure(group)),
            "reliability": _embed(plots.reliability_figure(group)),
        }
        for group in study.groups
    ]
    template = page_environment().get_template("study.jinja")
    return template.render(
        headline=study_headline(study.groups),
        study=study,
        ranking_plot=_embed(plots.leaderboard_figure(boards)) if boards else None,
        rankings=first,
        heads=compare_heads(study.groups),
        paired=tables.paired(study.groups),
        paired_plot=_embed(plots.difference_figure(study.groups)),
        sections=sections,
        terms=glossary(study.groups),
    )


def _embed(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
