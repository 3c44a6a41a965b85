"""Finds a problem, policy, head, network, feature set or estimator by name.

A name is not an import path, so opening a saved model that holds one cannot run code.
"""

import importlib
import inspect
import os
import pkgutil
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from wearwise.errors import WearwiseError

Part = TypeVar("Part")
Class = TypeVar("Class", bound=Callable[..., Any])


def explain(error: ValidationError, prefix: str = "") -> WearwiseError:
    """The first fault of a validation, in a line that names its config key."""
    fault = error.errors()[0]
    path = [name for name in (prefix, *fault["loc"]) if name and isinstance(name, str)]
    key = ".".join(path)
    if fault["type"] == "extra_forbidden":
        return WearwiseError(f"{key}: no such key. `wearwise train --help` lists the keys.")
    if fault["type"] == "missing":
        return WearwiseError(f"{key}: needs a value.")
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
        return WearwiseError(f"{key}: {reason}" if key else reason)
    return WearwiseError(f"{key}: {fault['msg'].removeprefix('Input ')}, not {fault['input']!r}.")


def plugin_modules() -> list[str]:
    """The modules that `$WEARWISE_PLUGINS` names."""
    names = (name.strip() for name in os.environ.get("WEARWISE_PLUGINS", "").split(","))
    return [name for name in names if name]


@cache
def _options_of(cls: Callable[..., Any]) -> type[BaseModel]:
    """A pydantic model of the class's keyword-only arguments. It is slow to build, hence cached."""
    fields: dict[str, Any] = {}
    for argument in inspect.signature(cls, eval_str=True).parameters.values():
        if argument.kind is argument.KEYWORD_ONLY:
            annotation = Any if argument.annotation is argument.empty else argument.annotation
            default = ... if argument.default is argument.empty else argument.default
            fields[argument.name] = (annotation, default)
    config = ConfigDict(extra="forbid", allow_inf_nan=False)
    return create_model(cls.__name__, __config__=config, **fields)


class Registry(Generic[Part]):
    """The classes of one kind. A class's keyword-only arguments are its config options.

    `@HEADS.register("name")` above a class adds it, and `build` makes an instance:

    >>> from wearwise.models.heads import HEADS
    >>> HEADS.build({"name": "mixture", "components": 3}, 150, 150).spec
    {'name': 'mixture', 'components': 3, 'weight_sigma': 0.5}

    Args:
        kind: what messages call these classes, such as `head`.
        package: its modules are imported, so that their classes register themselves.
    """

    def __init__(self, kind: str, package: str) -> None:
        self._kind = kind
        self._package = package
        self._classes: dict[str, Callable[..., Part]] = {}

    def register(self, name: str) -> Callable[[Class], Class]:
        """A decorator that makes a class, or a function that builds one, available under `name`."""

        def add(cls: Class) -> Class:
            self._classes[name] = cls
            return cls

        return add

    def names(self) -> list[str]:
        """Every name: those of this package and of the modules in `$WEARWISE_PLUGINS`."""
        for module in pkgutil.iter_modules(importlib.import_module(self._package).__path__):
            importlib.import_module(f"{self._package}.{module.name}")
        for plugin in plugin_modules():
            try:
                importlib.import_module(plugin)
            except ImportError as error:
                raise WearwiseError(f"WEARWISE_PLUGINS: {error}. Is it on PYTHONPATH?") from error
        return sorted(self._classes)

    def check(self, name: str, options: Mapping[str, Any], key: str) -> dict[str, Any]:
        """`options`, checked against the class's annotations and with its defaults filled in."""
        if name not in self.names():
            raise WearwiseError(
                f"{self._kind}: no such {self._kind} as {name!r}. Choose from "
                f"{', '.join(self.names())}, or name its module in WEARWISE_PLUGINS."
            )
        schema = _options_of(self._classes[name])
        known = schema.model_fields
        if unknown := [option for option in options if option not in known]:
            raise WearwiseError(
                f"{key}.{unknown[0]}: no such key. The keys of {name} are the keyword-only "
                f"arguments of its constructor, after *args: {', '.join(known) or 'it has none'}."
            )
        try:
            checked = schema(**options)
        except ValidationError as error:
            raise explain(error, key) from error
        return dict(checked.model_dump(mode="json"))

    def build(self, spec: Mapping[str, Any], *args: Any) -> Part:
        """An instance of the class `spec["name"]`; the rest of `spec` are its options.

        `args` go to the constructor first. The instance gets a `spec` with the defaults filled in.
        """
        options = dict(spec)
        name = options.pop("name")
        options = self.check(name, options, self._kind)
        try:
            inspect.signature(self._classes[name]).bind(*args, **options)
        except TypeError as error:
            raise WearwiseError(
                f"{self._kind}: {name} is built with {len(args)} positional arguments. Have its "
                "constructor take *args before its options, and pass them to super().__init__."
            ) from error
        part = self._classes[name](*args, **options)
        part.spec = {"name": name, **options}  # type: ignore[attr-defined]
        return part
