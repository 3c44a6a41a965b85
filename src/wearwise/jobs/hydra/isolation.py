"""Gives a process's global state back as it was found."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from hydra import version
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from omegaconf import OmegaConf

HYDRA_VERSION = "1.3"
_RESOLVERS = ("hydra", "now", "python_version")


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def logging_kept() -> Iterator[None]:
    """After the block, restore the levels and handlers of the loggers that existed before it."""
    named = list(logging.root.manager.loggerDict.values())
    before = [
        (log, log.level, log.handlers[:], log.propagate, log.disabled)
        for log in (logging.root, *named)
        if isinstance(log, logging.Logger)
    ]
    try:
        yield
    finally:
        for log, level, handlers, propagate, disabled in before:
            log.handlers, log.propagate, log.disabled = handlers, propagate, disabled
            if log.level != level:
                log.setLevel(level)


@contextmanager
def own_hydra() -> Iterator[None]:
    """Set Hydra up to compose wearwise's config, and restore its state afterwards.

    The caller may itself be a Hydra app, with another version base and config.
    """
    base = version.getbase()
    job = HydraConfig.instance().cfg
    lacking = [name for name in _RESOLVERS if not OmegaConf.has_resolver(name)]
    if lacking:
        setup_globals()
    version.setbase(HYDRA_VERSION)
    try:
        yield
    finally:
        version.VersionBase.instance().version_base = base
        HydraConfig.instance().cfg = job
        for name in lacking:
            OmegaConf.clear_resolver(name)


@contextmanager
def schemas_hidden() -> Iterator[None]:
    """Hide the schemas that the caller's own Hydra app has stored, during the block.

    Hydra would otherwise check wearwise's config against one that is also named `config`.
    """
    Plugins.instance()  # They store their own on first use.
    store = ConfigStore.instance()
    stored = store.repo
    store.repo = {name: node for name, node in stored.items() if name.startswith(("hydra", "_"))}
    try:
        yield
    finally:
        store.repo = stored
