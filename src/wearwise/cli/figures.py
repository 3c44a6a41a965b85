"""`wearwise figures`."""

import argparse

from wearwise.reporting.landscape import landscape_figure
from wearwise.reporting.poisson import poisson_figure
from wearwise.storage.files import whole


def run(args: argparse.Namespace) -> None:
    figures = {"poisson_example": poisson_figure(), "regret_landscape": landscape_figure()}
    for name, figure in figures.items():
        for kind in ("png", "pdf"):
            with whole(path := args.folder / f"{name}.{kind}") as scratch:
                figure.savefig(scratch, format=kind, dpi=170)
            print(f"Wrote {path}")
