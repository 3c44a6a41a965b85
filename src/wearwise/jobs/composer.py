"""Turns a command line into the config and folder of each job.

`hydra.main` would start jobs before all are checked, and stop at the first that fails. So this
drives Hydra's composer, sweep grammar and launchers itself.
"""

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, flag_override
from omegaconf.errors import OmegaConfBaseException

from wearwise.errors import WearwiseError
from wearwise.jobs.overrides import literal, protect
from wearwise.storage.run import RunFolder, flatten


@dataclass(frozen=True)
class Job:
    """`label` holds the overrides that tell it from the other jobs of its sweep."""

    name: str
    label: str
    folder: RunFolder
    config: dict[str, Any]
    overrides: Sequence[str] = ()


def plain(config: DictConfig) -> dict[str, Any]:
    """A job's resolved config, without Hydra's own section."""
    keys = [str(key) for key in config if key != "hydra"]
    return cast(
        dict[str, Any], OmegaConf.to_container(OmegaConf.masked_copy(config, keys), resolve=True)
    )


class Composer:
    def __init__(self, overrides: Sequence[str], sweep: bool, extra: Path | None = None) -> None:
        version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path("pkg://wearwise.conf")
        if extra:
            if not extra.is_dir():
                raise WearwiseError(f"--config-dir: {extra} is not a folder.")
            search_path.append("command-line", f"file://{extra.resolve()}")
        self._loader = ConfigLoaderImpl(search_path)
        typed = [protect(override, sweep) for override in overrides]
        with self._explained():
            self.master = self._load(typed, sweep)
            self.sweep = sweep or self.master.hydra.mode == RunMode.MULTIRUN
            kind = "sweep" if self.sweep else "run"
            folder = Path(str(self.master.hydra[kind].dir)).expanduser()
            self.folder = folder
            # Pinned, since ${now:...} would give each job another folder.
            pinned = f"hydra.{kind}.dir={literal(str(folder.absolute()))}"
            self.master = self._load([*typed, pinned], self.sweep)

    def _load(self, overrides: list[str], sweep: bool) -> DictConfig:
        mode = RunMode.MULTIRUN if sweep else RunMode.RUN
        return self._loader.load_configuration("config", overrides, mode)

    def jobs(self) -> list[Job]:
        with self._explained():
            if not self.sweep:
                return [Job("", "", RunFolder(self.folder), plain(self.master))]
            sweeper = self.master.hydra.sweeper
            if not sweeper._target_.endswith("BasicSweeper"):
                raise WearwiseError("hydra/sweeper: only the basic sweeper is supported.")
            swept = [f"{key}={value}" for key, value in (sweeper.params or {}).items()]
            typed = cast(list[str], OmegaConf.to_container(self.master.hydra.overrides.task))
            parsed = OverridesParser.create(self._loader).parse_overrides([*swept, *typed])
            (lists,) = BasicSweeper.split_arguments(parsed, None)
            if not lists:
                raise WearwiseError("The sweep has no jobs: one of its ranges is empty.")
            shared = set.intersection(*map(set, lists))
            jobs = [self._job(number, each, shared) for number, each in enumerate(lists)]
        if len({job.name for job in jobs}) < len(jobs):
            raise WearwiseError("hydra.sweep.subdir: gives two jobs the same folder.")
        return jobs

    def _job(self, number: int, overrides: list[str], shared: set[str]) -> Job:
        config = self._loader.load_sweep_config(self.master, overrides)
        config.hydra.job.num = number
        name = str(config.hydra.sweep.subdir)
        label = " ".join(override for override in overrides if override not in shared)
        placed = [*overrides, f"hydra.sweep.subdir={literal(name)}"]
        return Job(name, label, RunFolder(self.folder / name), plain(config), placed)

    @property
    def launcher(self) -> DictConfig:
        return cast(DictConfig, self.master.hydra.launcher)

    def set_launcher(self, key: str, value: Any) -> None:
        with flag_override(self.launcher, "readonly", False):
            self.launcher[key] = value

    def launch(self, task: Callable[[DictConfig], None], jobs: Sequence[Job]) -> None:
        context = HydraContext(config_loader=self._loader, callbacks=Callbacks(self.master))
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=context, task_function=task, config=self.master
        )
        for result in launcher.launch([job.overrides for job in jobs], initial_job_idx=0):
            _ = result.return_value  # Raises what the task did not catch.

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Hydra's errors, each as one line that names the key."""
        try:
            yield
        except OverrideParseException as error:
            raise WearwiseError(
                f"Cannot read the override {error.override!r}. Write key=value, with quotes around "
                "a value that holds special characters."
            ) from error
        except MissingConfigException as error:
            group, _, name = (error.missing_cfg_file or "").rpartition("/")
            remedy = f"Choose from {', '.join(error.options or ())}."
            if name.startswith("submitit"):
                remedy = "Install wearwise with its `slurm` extra."
            raise WearwiseError(f"{group}: no such choice as {name!r}. {remedy}") from error
        except (HydraException, OmegaConfBaseException) as error:
            raise WearwiseError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        lines = str(error).strip().splitlines() or [type(error).__name__]
        if unknown := re.match(r"Could not override '(.+?)'", lines[0]):
            key = unknown[1]
            table = plain(self._load(["data=table"], sweep=False))
            keys = [*table, *(name for name, _ in flatten(table))]
            if key in keys and key.startswith("data."):
                return f"{key}: no such key for this data. Did you mean to set data=table too?"
            near = [k for k in keys if k.endswith(f".{key}")] or difflib.get_close_matches(
                key, keys, 1
            )
            hint = f"Did you mean {near[0]}?" if near else "`wearwise train --help` lists the keys."
            return f"{key}: no such key. {hint}"
        if lines[0].startswith("Ambiguous value"):
            return f"{lines[0]}. Add -m to sweep over the values, or write a list as [a,b]."
        where = getattr(error, "full_key", None)
        return f"{where}: {lines[0]}" if where else lines[0]
