"""`wearwise check`."""

import argparse

from wearwise.cli.paths import path
from wearwise.reading.table.options import TableOptions
from wearwise.reading.table.training import read_training_table


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=path, metavar="FILE")


def run(args: argparse.Namespace) -> None:
    print("\n".join(read_training_table(args.file, TableOptions()).notes))
