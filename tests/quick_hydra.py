"""Halves the time that the tests spend composing configs, and changes nothing that is composed.

The tests that start a process of their own use Hydra as it is.
"""

import functools
import io
import pickle
from importlib.resources import files

from hydra._internal import defaults_list
from hydra._internal.hydra import Hydra
from hydra.types import RunMode
from omegaconf import OmegaConf

_BUILT_IN = tuple(str(files(package)) for package in ("hydra.conf", "wearwise.conf"))
_load, _interpolation_map = OmegaConf.load, defaults_list._create_interpolation_map
_get_mode = Hydra.get_mode


@functools.cache
def _parsed(text):
    return pickle.dumps(_load(io.StringIO(text)))


def _load_once(file):
    """Hydra parses each built-in file anew for every composition."""
    if not str(getattr(file, "name", "")).startswith(_BUILT_IN):
        return _load(file)
    return pickle.loads(_parsed(file.read()))


def _map_if_needed(overrides, defaults, self_added):
    """Hydra builds this for every file, and reads it only for a default such as `${data}`."""
    needed = any(default.is_interpolation() for default in defaults)
    return _interpolation_map(overrides, defaults, self_added) if needed else None


def _mode(hydra, config_name, overrides):
    """Hydra composes the whole config only to read its mode, which wearwise has pinned."""
    pinned = [word.partition("=")[2] for word in overrides if word.startswith("hydra.mode=")]
    return RunMode[pinned[-1]] if pinned else _get_mode(hydra, config_name, overrides)


def install():
    Hydra.get_mode = _mode
    OmegaConf.load = staticmethod(_load_once)
    defaults_list._create_interpolation_map = _map_if_needed
