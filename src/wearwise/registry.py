"""Finds a policy, head, network, feature set or estimator by name.

A name is no import path, so opening a saved model that holds one cannot run code.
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
    key = ".".join(filter(None, [prefix, *(p for p in fault["loc"] if isinstance(p, str))]))
    if fault["type"] == "extra_forbidden":
        return WearwiseError(f"{key}: no such key. `wearwise train --help` lists the keys.")
    if fault["type"] == "missing":
        return WearwiseError(f"{key}: needs a value.")
    if fault["type"] == "value_error":
        return WearwiseError(f"{key}: " * bool(key) + str(fault["ctx"]["error"]))
    return WearwiseError(f"{key}: {fault['msg'].removeprefix('Input ')}, not {fault['input']!r}.")


def plugin_modules() -> list[str]:
    """The modules that `$WEARWISE_PLUGINS` names."""
    names = (name.strip() for name in os.environ.get("WEARWISE_PLUGINS", "").split(","))
    return [name for name in names if name]


@cache
def _options_of(cls: Callable[..., Any]) -> type[BaseModel]:
    """A model of the class's keyword-only arguments. Building one takes milliseconds."""
    fields: dict[str, Any] = {
        p.name: (
            Any if p.annotation is p.empty else p.annotation,
            ... if p.default is p.empty else p.default,
        )
        for p in inspect.signature(cls, eval_str=True).parameters.values()
        if p.kind is p.KEYWORD_ONLY
    }
    config = ConfigDict(extra="forbid", allow_inf_nan=False)
    return create_model(cls.__name__, __config__=config, **fields)


class Registry(Generic[Part]):
    """The classes of one kind. A class's keyword-only arguments are its config options."""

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
        try:
            checked = _options_of(self._classes[name])(**options)
        except ValidationError as error:
            raise explain(error, key) from error
        return dict(checked.model_dump(mode="json"))

    def build(self, spec: Mapping[str, Any], *args: Any) -> Part:
        """An instance of the class `spec["name"]`; the rest of `spec` are its options.

        It keeps them, with the defaults filled in, as its own `spec`.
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
