"""The `wearwise` command."""

import argparse
import importlib
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NoReturn

from wearwise.errors import WearwiseError
from wearwise.jobs import stopping


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See `{self.prog} --help`.\n")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _config_help() -> str:
    conf = files("wearwise.conf")
    groups = [
        f"  {group}="
        + ", ".join(sorted(f.name.removesuffix(".yaml") for f in (conf / group).iterdir()))
        for group in (
            "data",
            "recipe",
            "features",
            "network",
            "head",
            "estimator",
            "trainer",
            "experiment",
        )
    ]
    text = (conf / "config.yaml").read_text(encoding="utf-8")
    keys = text[text.index("\nscenario:") : text.index("\nhydra:")]
    more = "`wearwise train data=table --cfg job` shows the keys of the chosen groups too."
    return "\n".join(["groups:", *groups, "", "keys, set as in costs.corrective=400:", keys, more])


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    parser = _Parser(prog="wearwise", description="Decision-focused predictive maintenance.")
    parser.add_argument("--version", action="version", version=f"wearwise {version('wearwise')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, **options: Any) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, **options)

    train = command(
        "train",
        "train and score ETO and IEO",
        epilog=_config_help(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    train.add_argument("overrides", nargs="*", help="Hydra overrides, as key=value")
    train.add_argument("-m", "--multirun", action="store_true", help="sweep over key=a,b,c")
    train.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="only show the config")
    train.add_argument("--resolve", action="store_true", help="with --cfg, resolve interpolations")
    train.add_argument("-cd", "--config-dir", type=_path, help="a folder of more config groups")

    report = command("report", "summarise a run or a sweep, as tables and report.html")
    report.add_argument("folder", type=_path, metavar="DIR")

    plan = command("plan", "schedule maintenance from a saved model and today's readings")
    plan.add_argument("run", type=_path, metavar="RUN_DIR")
    plan.add_argument("readings", type=_path, metavar="READINGS")
    plan.add_argument("--output", type=_path, metavar="FILE", help="write a .csv or .json file")
    plan.add_argument("--policy", metavar="NAME", help="default: the first that the run trained")
    plan.add_argument("--capacity", type=int, metavar="N", help="the most units in one slot")
    plan.add_argument(
        "--only-due", action="store_true", help="units that are not yet due take no capacity"
    )
    plan.add_argument("--seed", type=int, metavar="N", help="default: the run's first seed")
    plan.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="how to read the file, by a key of data=table, such as decimal=comma; repeatable",
    )

    simulate = command("simulate", "write a simulated fleet, as an example of the table format")
    simulate.add_argument("file", type=_path, metavar="FILE", help=".csv, .tsv, .txt or .parquet")
    simulate.add_argument("--units", type=int, default=100, metavar="N")
    simulate.add_argument("--seed", type=int, default=0, metavar="N")
    simulate.add_argument(
        "--censored",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of units still running, 0 to 1",
    )

    figures = command("figures", "compute the paper's two explanatory figures")
    figures.add_argument("folder", type=_path, metavar="DIR")
    return parser, train


def run(argv: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    parser, train = _parsers()
    if argv and argv[0] == "train":
        # Flags may stand between overrides, which a subcommand's own parsing does not allow.
        name, args = "train", train.parse_intermixed_args(argv[1:])
    else:
        args = parser.parse_args(argv or ["--help"])
        name = args.command
    try:
        try:
            importlib.import_module(f"wearwise.cli.{name}").run(args)
        finally:
            stopping.check()
    except BrokenPipeError:
        return 1
    except WearwiseError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"Error: {where}{error.strerror or error}.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


def main() -> NoReturn:
    stopping.install()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
