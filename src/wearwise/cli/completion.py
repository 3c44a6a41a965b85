"""Tab completion. Hydra completes only overrides, so this also completes commands' names."""

import argparse
import os
import re
from collections.abc import Sequence
from contextlib import suppress

from wearwise.cli.main import COMMANDS
from wearwise.cli.options import path
from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.command import complete
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.hydra.isolation import environment


def run(words: Sequence[str]) -> None:
    if not re.fullmatch("(install|uninstall|query)=(bash|zsh|fish)", " ".join(words)):
        raise WearwiseError("--shell-completion: add install=bash, install=fish or uninstall=bash.")
    if not words[0].startswith("query"):
        complete(Composer([], sweep=False), words)
        return
    # The last is the word under the cursor, and is empty after a space.
    *typed, last = re.split(r"\s+", os.environ.get("COMP_LINE", "").lstrip())
    if len(typed) <= 1:
        print(*(name for name in COMMANDS if name.startswith(last)), sep="\n")
    elif typed[1] == "train" and not last.startswith("-"):
        # A line that is still wrong has no completions, and an error would garble the prompt.
        with suppress(WearwiseError, argparse.ArgumentError):
            _complete_override(typed[2:], last, words)


def _complete_override(typed: list[str], last: str, query: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("-cd", "--config-dir", type=path)
    parser.add_argument("-cn", "--config-name", default="config")
    parser.add_argument("-cp", "--config-path", type=path)
    parser.add_argument("-c", "--cfg")
    flags, rest = parser.parse_known_args(typed)
    overrides = [word for word in rest if "=" in word and not word.startswith("-")]
    composer = Composer(overrides, True, flags.config_dir, flags.config_name, flags.config_path)
    # Hydra splits the line at spaces, quoted or not.
    line = " ".join(["wearwise", *(o for o in composer.unswept if " " not in o), last])
    with environment({"COMP_LINE": line}):
        complete(composer, query)
