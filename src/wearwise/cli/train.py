"""`wearwise train`."""

import argparse
import logging
import shlex
import sys
from functools import partial
from importlib.resources import files

from wearwise.cli import completion
from wearwise.cli.options import path
from wearwise.cli.progress import watching
from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.command import execute, show
from wearwise.jobs.hydra.composer import Composer

_TOPICS = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]


def _config_help() -> str:
    conf = files("wearwise.conf")
    groups = []
    for group in sorted((f for f in conf.iterdir() if f.is_dir()), key=lambda f: f.name):
        if names := sorted(f.name[:-5] for f in group.iterdir() if f.name.endswith(".yaml")):
            groups.append(f"  {group.name}={', '.join(names)}")
    # The defaults list comes first, and ends at a blank line.
    keys = (conf / "config.yaml").read_text(encoding="utf-8").partition("\n\n")[2]
    more = "`wearwise train data=table --cfg job` shows the keys of the chosen groups too."
    heading = "keys, set as in costs.corrective=400:"
    return "\n".join(["groups:", *groups, "", heading, "", keys, more])


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _config_help()
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    switch = partial(add, action="store_true")
    add("overrides", nargs="*", help="Hydra overrides, as key=value")
    switch("-m", "--multirun", help="sweep over key=a,b,c")
    switch("-r", "--run", help="run one job, as is the default")
    add("-cd", "--config-dir", type=path, metavar="DIR", help="a folder of more configs")
    add("-cn", "--config-name", default="config", metavar="NAME", help="the config to start from")
    add("-cp", "--config-path", type=path, metavar="DIR", help="a folder that is searched first")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="only show the config")
    add("-p", "--package", metavar="KEY", help="with --cfg, show only this section")
    switch("--resolve", help="with --cfg, resolve interpolations")
    add(
        "-i", "--info", nargs="?", const="all", choices=_TOPICS, help="only show how it is composed"
    )
    switch("--hydra-help", help="show Hydra's own groups and flags")
    switch("-sc", "--shell-completion", help="with install=bash, print a script for Tab")


def run(args: argparse.Namespace) -> None:
    if args.shell_completion:
        completion.run(args.overrides)
        return
    flags = _show_flags(args)
    composer = Composer(
        args.overrides, args.multirun, args.config_dir, args.config_name, args.config_path
    )
    if flags:
        show(composer, flags)
    else:
        _train(composer)


def _show_flags(args: argparse.Namespace) -> list[str]:
    """The given flags that make Hydra print something instead of training."""
    if (args.resolve or args.package) and not args.cfg:
        raise WearwiseError("--resolve and --package go with --cfg, as in --cfg job --resolve.")
    if args.cfg and args.info:
        raise WearwiseError("Give --cfg or --info, not both.")
    values = {"cfg": args.cfg, "package": args.package, "info": args.info}
    switches = {"resolve": args.resolve, "hydra-help": args.hydra_help}
    flags = [f"--{name}={value}" for name, value in values.items() if value]
    return flags + [f"--{name}" for name, is_on in switches.items() if is_on]


def _train(composer: Composer) -> None:
    downloads = logging.getLogger("wearwise.datasets.download")
    downloads.setLevel(logging.INFO)
    downloads.handlers = [logging.StreamHandler()]
    try:
        outcome = execute(composer, partial(print, flush=True), watching)
    except (KeyboardInterrupt, SystemExit):
        key = f"hydra.{'sweep' if composer.sweep else 'run'}.dir={composer.folder}"
        print(f"Stopped. To go on, run the same command with {shlex.quote(key)}", file=sys.stderr)
        raise
    if outcome.any_finished:
        from wearwise.cli.report import after_training

        after_training(composer.folder, composer.sweep)
    if outcome.best:
        job, metric, value = outcome.best
        print(f"\nThe least {metric}, {value:.6g}, is in {job.folder.path}: {job.label}")
        print("Being the best of several, that figure is somewhat hopeful.")
    if outcome.error:
        raise outcome.error
