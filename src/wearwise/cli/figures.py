"""`wearwise figures`."""

import argparse

from wearwise.cli.options import path
from wearwise.storage.files import atomic_write
from wearwise.study.landscape import landscape_figure
from wearwise.study.poisson import poisson_figure


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=path, metavar="DIR")


def run(args: argparse.Namespace) -> None:
    figures = {"poisson_example": poisson_figure(), "regret_landscape": landscape_figure()}
    for name, figure in figures.items():
        for kind in ("png", "pdf"):
            file = args.folder / f"{name}.{kind}"
            with atomic_write(file) as scratch:
                figure.savefig(scratch, format=kind, dpi=170)
            print(f"Wrote {file}")
