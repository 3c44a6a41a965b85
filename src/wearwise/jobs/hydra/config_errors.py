"""Hydra's, OmegaConf's and YAML's errors, each as one line that names the key or the file."""

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from wearwise.errors import WearwiseError

_EXTRAS = {"submitit": "slurm", "optuna": "optuna"}
_SECTIONS_OF_PARTS = ("problem", "network", "head", "features", "estimator")


@contextmanager
def explained(keys: Callable[[], Sequence[str]]) -> Iterator[None]:
    """Turn the block's config errors into a `WearwiseError`.

    `keys` returns the valid keys, from which one is suggested in place of a mistyped key.
    """
    try:
        yield
    except OverrideParseException as error:
        raise WearwiseError(
            f"Cannot read the override {error.override!r}. Write key=value, with quotes around "
            "a value that holds special characters."
        ) from error
    except MissingConfigException as error:
        raise WearwiseError(_missing(error)) from error
    except YAMLError as error:
        raise WearwiseError(_bad_yaml(error)) from error
    except (HydraException, OmegaConfBaseException) as error:
        raise WearwiseError(_other(error, keys)) from error


def unknown_key(key: str, keys: Sequence[str]) -> str:
    if key in keys and key.startswith("data."):
        return f"{key}: no such key for this data. Did you mean to set data=table too?"
    near = [k for k in keys if k.endswith(f".{key}")] or difflib.get_close_matches(key, keys, 1)
    hint = f"Did you mean {near[0]}?" if near else "`wearwise train --help` lists the keys."
    return f"{key}: no such key. {hint}"


def _not_in_config(key: str, keys: Sequence[str]) -> str:
    """As `unknown_key`, for the command line, where a `+` adds the options of a user's parts."""
    section, _, option = key.partition(".")
    if not (option and section in _SECTIONS_OF_PARTS):
        return unknown_key(key, keys)
    problem = unknown_key(key, [other for other in keys if other != key])
    return f"{problem} If it is an argument of your own {section}, write +{key}=VALUE."


def _missing(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").rpartition("/")
    if not name:
        return first_line(error)
    if not group:
        return f"Found no config {name!r}. Give its folder with --config-dir."
    remedy = f"Choose from {', '.join(error.options)}." if error.options else ""
    if group == "problem":
        remedy += f" A problem from WEARWISE_PLUGINS is chosen by problem.name={name}."
    elif group in ("experiment", "network"):
        remedy += " For a config of your own, give its folder with --config-dir."
    extra = _EXTRAS.get(name.partition("_")[0])
    if extra and group.startswith("hydra/"):
        remedy = f"It needs the `{extra}` extra. In a clone, run `pip install -e '.[{extra}]'`."
    return f"{group}: no such choice as {name!r}. {remedy}".strip()


def _bad_yaml(error: YAMLError) -> str:
    if mark := getattr(error, "problem_mark", None):
        problem = getattr(error, "problem", "")
        return f"{mark.name}, line {mark.line + 1}: not valid YAML: {problem}."
    return f"Not valid YAML: {' '.join(str(error).split())}."


def _other(error: BaseException, keys: Callable[[], Sequence[str]]) -> str:
    if not str(error).strip() and error.__cause__:
        error = error.__cause__
    line = first_line(error)
    if unknown := re.match(r"Could not override '(.+?)'", line):
        return _not_in_config(unknown[1], keys())
    if line.startswith("Ambiguous value"):
        return f"{line}. Add -m to sweep over the values, or write a list as [a,b]."
    if line.endswith(":"):
        line = " ".join(str(error).split())
    where = getattr(error, "full_key", None)
    return f"{where}: {line}" if where else line


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__
