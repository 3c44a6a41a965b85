"""Builds the networks, optimisers and schedulers that a `_target_` names.

A target in a user's own config is imported. A stored model is not trusted in that way: its targets
are built only if they are PyTorch's or wearwise's own classes, lie in a module of
`$WEARWISE_PLUGINS`, or were in a user's config earlier in this process.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import torch

from wearwise.errors import WearwiseError
from wearwise.registry import plugin_modules

_BUILT_IN = ("torch.nn", "torch.optim", "wearwise.models.networks")
_HARMLESS = (torch.nn.Module, torch.optim.Optimizer, torch.optim.lr_scheduler.LRScheduler)
_NOT_ARGUMENTS = ("_target_", "_partial_", "_convert_")
_trusted: dict[str, Callable[..., Any]] = {}


def import_targets(spec: Any, key: str) -> None:
    """Import every target in a user's config, so that `instantiate` may build it."""
    if isinstance(spec, list | tuple):
        for item in spec:
            import_targets(item, key)
    elif isinstance(spec, Mapping):
        import_targets(list(spec.values()), key)
        if "_target_" in spec:
            _trusted[spec["_target_"]] = _imported(spec["_target_"], key)


def target_of(spec: Mapping[str, Any], key: str) -> Callable[..., Any]:
    """The class or function that `spec` names, if it may be imported."""
    path = str(spec["_target_"])
    if path in _trusted:
        return _trusted[path]
    module, _, name = path.rpartition(".")
    plugins = plugin_modules()
    if _within(module, *_BUILT_IN, *plugins):
        try:
            found = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError) as error:
            raise WearwiseError(f"{key}: cannot import {path}: {error}.") from error
        # A plugin's namespace also holds whatever it has imported, such as `os.system`.
        defined_in_plugin = _within(getattr(found, "__module__", ""), *plugins)
        if defined_in_plugin or (isinstance(found, type) and issubclass(found, _HARMLESS)):
            return found
        raise WearwiseError(f"{key}: {path} is not defined in a module of WEARWISE_PLUGINS.")
    raise WearwiseError(
        f"{key}: this model was trained with {path}, which wearwise does not import unasked. If "
        f"you trust it, set WEARWISE_PLUGINS={module} and put that module on PYTHONPATH."
    )


def instantiate(spec: Mapping[str, Any], key: str, *args: Any, **offered: Any) -> Any:
    """Call the target of `spec` with `args` and its options. Nested targets are built too.

    Args:
        key: the config key of `spec`, for messages.
        offered: keyword arguments that the target gets only if its signature names them.
    """
    target = target_of(spec, key)
    options = _options(spec, key)
    try:
        named = inspect.signature(target).parameters
        wanted = {name: value for name, value in offered.items() if name in named}
        return target(*args, **(wanted | options))
    except WearwiseError:
        raise
    except Exception as error:
        raise WearwiseError(f"{key}: cannot build {spec['_target_']}: {error}") from error


def _options(spec: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: _built(value, key) for name, value in spec.items() if name not in _NOT_ARGUMENTS}


def _built(value: Any, key: str) -> Any:
    if isinstance(value, list):
        return [_built(item, key) for item in value]
    if not isinstance(value, Mapping):
        return value
    if "_target_" not in value:
        return _options(value, key)
    if value.get("_partial_"):
        return partial(target_of(value, key), **_options(value, key))
    return instantiate(value, key)


def _imported(path: Any, key: str) -> Callable[..., Any]:
    if not isinstance(path, str):
        raise WearwiseError(f"{key}._target_: needs the import path of a class, such as my.Net.")
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise WearwiseError(
            f"{key}._target_: cannot import {path}: {error}. Is it on PYTHONPATH?"
        ) from error
    if not callable(found):
        raise WearwiseError(f"{key}._target_: {path} is not a class or a function.")
    return found


def _within(module: str, *packages: str) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in packages)
