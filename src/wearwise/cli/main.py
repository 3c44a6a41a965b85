"""The `wearwise` command."""

import argparse
import gc
import importlib
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from wearwise.errors import WearwiseError
from wearwise.jobs import stopping
from wearwise.jobs.garbage import collect_seldom

# Each is a module of this package, with `arguments(parser)` and `run(args)`.
COMMANDS = {
    "check": "read a table and explain it, without training",
    "train": "learn from a fleet, and show what its plans would have saved",
    "report": "summarise a run or a sweep, as tables and report.html",
    "plan": "schedule maintenance from a saved model and today's readings",
    "review": "replay a run's plans over newer data, and say whether its model still holds",
    "backtest": "judge any column of scores or predicted lives, without training",
    "simulate": "write a simulated fleet, as an example of the format",
    "figures": "compute the paper's two explanatory figures",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See `{self.prog} --help`.\n")


def parse(argv: Sequence[str]) -> tuple[str, argparse.Namespace]:
    parser = _Parser(prog="wearwise", description="Decision-focused predictive maintenance.")
    parser.add_argument("--version", action="version", version=f"wearwise {version('wearwise')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary, description=summary)
    # Hydra's completion script calls the program, without a command.
    if argv and argv[0] in ("-sc", "--shell-completion"):
        argv = ["train", *argv]
    name = parser.parse_args(argv[:1] or ["--help"]).command
    importlib.import_module(f"wearwise.cli.{name}").arguments(commands.choices[name])
    # Flags may stand between a command's other words, which a subcommand's parsing does not allow.
    return name, commands.choices[name].parse_intermixed_args(argv[1:])


def run(argv: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    try:
        try:
            name, args = parse(argv)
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
    collect_seldom()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    status = run(sys.argv[1:])
    gc.freeze()  # Python's last search for garbage would take most of a second, to no purpose.
    sys.exit(status)
