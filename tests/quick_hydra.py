"""Halves the time that the tests spend composing configs, and changes nothing that is composed.

The tests that start a process of their own use Hydra as it is.
"""

import functools
import io
import pickle
from importlib.resources import files

from hydra._internal import defaults_list
from omegaconf import OmegaConf

_BUILT_IN = tuple(str(files(package)) for package in ("hydra.conf", "wearwise.conf"))
_load, _interpolation_map = OmegaConf.load, defaults_list._create_interpolation_map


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


def install():
    OmegaConf.load = staticmethod(_load_once)
    defaults_list._create_interpolation_map = _map_if_needed
