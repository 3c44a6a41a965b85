"""The option that says how to read a table."""

import argparse


def add_data_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="how to read the table, by a key of data=table, such as events=orders.csv; repeatable",
    )
