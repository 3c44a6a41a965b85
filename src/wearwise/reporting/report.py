"""Writes a study's summary files and its one self-contained page."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from wearwise.errors import WearwiseError
from wearwise.reporting import plots, tables
from wearwise.reporting.answer import answer
from wearwise.reporting.render import latex, markdown, markdown_text
from wearwise.reporting.study import Study
from wearwise.reporting.summary import differences, summary
from wearwise.storage.files import write_csv, write_text


def write_report(folder: Path, study: Study) -> list[str]:
    """Write the files, and return their names."""
    groups = study.groups
    if not groups:
        why = study.gaps or ["A run with fold=null has no test units."]
        raise WearwiseError(" ".join([f"{folder} holds no scores to report.", *why]))
    paired, lead = tables.paired(groups), answer(groups)
    sections = [(g, tables.scores(g), tables.calibration(g), tables.backtest(g)) for g in groups]
    every = [*(s[1] for s in sections), paired, *(t for s in sections for t in s[2:] if t)]
    page = Environment(loader=PackageLoader("wearwise.reporting", ""), autoescape=True)
    texts = {
        "summary.md": "\n\n".join(
            [*map(markdown_text, [lead, *study.gaps]), *map(markdown, every)]
        ),
        "summary.tex": "\n\n".join([r"% Needs \usepackage{booktabs}.", *map(latex, every)]),
        "report.html": page.get_template("report.html.jinja").render(
            answer=lead,
            study=study,
            paired=paired,
            paired_plot=_embed(plots.difference_figure(groups)),
            sections=[
                {
                    "group": group,
                    "scores": scores,
                    "calibration": calibration,
                    "backtest": backtest,
                    "boxes": _embed(plots.box_figure(group)),
                    "reliability": _embed(plots.reliability_figure(group)),
                }
                for group, scores, calibration, backtest in sections
            ],
        ),
    }
    write_csv(folder / "summary.csv", [summary(groups)])
    write_csv(folder / "comparison.csv", [differences(groups).drop(columns="title")])
    for name, text in texts.items():
        write_text(folder / name, text + "\n")
    return ["summary.csv", "comparison.csv", *texts]


def _embed(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
