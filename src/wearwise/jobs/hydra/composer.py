"""Turns overrides into the config and folder of each job, without running or writing anything."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

# Hydra's compose API takes no second folder and no sweep, and refuses to start inside an app.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.config_errors import explained
from wearwise.jobs.hydra.isolation import environment, own_hydra, schemas_hidden
from wearwise.jobs.hydra.overrides import escape, literal, quote_override
from wearwise.jobs.hydra.plant_config import choosing_a_table, with_plant_file
from wearwise.storage.run import RunFolder, flatten

BUILT_IN = "pkg://wearwise.conf"
# These steer a command, and no job's result depends on them.
_NOT_OF_A_JOB = ("hydra", "minimise")


@dataclass(frozen=True)
class Job:
    """One job's resolved config, and the folder that it writes.

    Attributes:
        label: the overrides that tell it from the other jobs of its sweep.
        overrides: what a launcher composes it from.
        env: its `hydra.job.env_set`.
    """

    name: str
    label: str
    folder: RunFolder
    config: dict[str, Any]
    overrides: Sequence[str] = ()
    env: Mapping[str, str] = field(default_factory=dict)
    number: int = 0


def resolved_config(config: DictConfig) -> dict[str, Any]:
    """A job's config as plain dicts, with interpolations resolved and its plant file applied."""
    keys = [str(key) for key in config if key not in _NOT_OF_A_JOB]
    own = OmegaConf.masked_copy(config, keys)
    tree = cast(dict[str, Any], OmegaConf.to_container(own, resolve=True))
    hydra = HydraConfig.get()
    given = [override.partition("=")[0].lstrip("+") for override in hydra.overrides.task]
    return with_plant_file(tree, given, hydra.runtime.cwd)


class Composer:
    """Composes a command's jobs. The arguments are Hydra's flags of the same names.

    Attributes:
        typed: the overrides, with paths and names quoted.
        pinned: further overrides, which fix the mode and the folder for every later composition.
        master: the config from both, without the values that are swept.
    """

    def __init__(
        self,
        overrides: Sequence[str],
        sweep: bool,
        config_dir: Path | None = None,
        config_name: str = "config",
        config_path: Path | None = None,
    ) -> None:
        overrides = choosing_a_table(overrides)
        self.config_name = config_name
        self.config_dir = _folder("--config-dir", config_dir)
        self.config_path = _folder("--config-path", config_path) or BUILT_IN
        self._built_in = [f"hydra.searchpath=[{BUILT_IN}]"] if config_path else []
        with self.composing():
            search_path = create_config_search_path(self.config_path)
            if self.config_dir:
                last = SearchPathQuery(provider="schema")
                search_path.prepend("command-line", f"file://{self.config_dir}", anchor=last)
            self._loader = ConfigLoaderImpl(search_path)
            # A config can ask for a sweep by itself, with hydra.mode.
            draft = self._load([quote_override(override, sweep) for override in overrides], None)
            self.sweep = sweep or draft.hydra.mode == RunMode.MULTIRUN
            self.typed = [quote_override(each, self.sweep) for each in overrides] + self._built_in
            kind, mode = ("sweep", RunMode.MULTIRUN) if self.sweep else ("run", RunMode.RUN)
            HydraConfig.instance().set_config(draft)
            self.folder = Path(str(draft.hydra[kind].dir)).expanduser()
            # ${now:...} would otherwise name another folder each time.
            place = literal(str(self.folder.absolute()))
            self.pinned = [f"hydra.mode={mode.name}", f"hydra.{kind}.dir={place}"]
            if self.sweep or len(self.unswept) < len(self.typed):
                self.master = self._load([*self.typed, *self.pinned], mode)
            else:
                # A run's draft is complete, and composing again would be slow.
                self.master = draft
                OmegaConf.set_readonly(draft.hydra, False)
                draft.hydra.mode = mode
                draft.hydra.run.dir = escape(str(self.folder.absolute()))

    def _load(self, overrides: list[str], mode: RunMode | None) -> DictConfig:
        """Compose the config. Without a `mode`, overrides that sweep are ignored."""
        try:
            return self._loader.load_configuration(
                self.config_name,
                overrides if mode else overrides + self._built_in,
                mode or RunMode.MULTIRUN,
                validate_sweep_overrides=mode is not None,
            )
        except UnicodeDecodeError as error:
            raise WearwiseError("A config file is not UTF-8 text. Save it as that.") from error
        except KeyError as error:
            raise WearwiseError(f"hydra.job.env_copy: {error} is not set.") from error
        except ValueError as error:
            # Hydra's, for a defaults list or a header that is malformed.
            raise WearwiseError(f"A config file is malformed: {error}".split("\n")[0]) from error

    @contextmanager
    def composing(self) -> Iterator[None]:
        with own_hydra(), explained(built_in_keys):
            yield

    def choices(self) -> dict[str, list[str]]:
        """The options of each config group."""
        groups = sorted(set(self._loader.list_groups("")) - {"hydra"})
        found = {name: self._loader.get_group_options(name, ObjectType.CONFIG) for name in groups}
        return {name: options for name, options in found.items() if options}

    @property
    def searches(self) -> bool:
        """Whether the sweeper picks its jobs as it goes, as Optuna's does."""
        return self.sweep and not self.master.hydra.sweeper._target_.endswith(".BasicSweeper")

    @property
    def unswept(self) -> list[str]:
        return [str(o.input_line) for o in self._parse(self.typed) if not o.is_sweep_override()]

    def values(self) -> list[list[str]]:
        """For each key that a sweep sets, the overrides that its jobs take in turn."""
        with self.composing():
            return [_values(override) for override in self._axes().values()]

    def jobs(self) -> list[Job]:
        """The jobs that are known beforehand; a search has none."""
        if not self.sweep:
            with self.composing():
                return [self._resolve(self.master, "", (), ())]
        if self.searches:
            return []
        axes = self.values()
        if not all(axes):
            raise WearwiseError("The sweep has no jobs: one of its ranges is empty.")
        return [self.job(number, each) for number, each in enumerate(itertools.product(*axes))]

    def job(self, number: int, overrides: Sequence[str]) -> Job:
        """One job of a sweep."""
        with self.composing():
            config = self._loader.load_sweep_config(self.master, list(overrides))
            config.hydra.job.num, config.hydra.job.id = number, str(number)
            HydraConfig.instance().set_config(config)
            fixed = {key for key, axis in self._axes().items() if not axis.is_sweep_override()}
            swept = [o for o in overrides if o.partition("=")[0] not in fixed]
            return self._resolve(config, str(config.hydra.sweep.subdir), swept, overrides)

    def _resolve(
        self, config: DictConfig, name: str, swept: Sequence[str], overrides: Sequence[str]
    ) -> Job:
        folder = RunFolder(self.folder.absolute() / name)
        OmegaConf.set_readonly(config.hydra, False)
        config.hydra.runtime.output_dir = str(folder.path)
        HydraConfig.instance().set_config(config)
        env = {str(key): str(value) for key, value in config.hydra.job.env_set.items()}
        number = config.hydra.job.get("num", 0)
        # A launcher numbers the jobs that it is given, but a resumed sweep gives it only the
        # unfinished ones. So each job carries its own folder and number.
        placed = [
            f"hydra.sweep.subdir={literal(name)}",
            f"++hydra.job.number_in_sweep={number}",
            f"++hydra.job.swept=[{','.join(map(literal, swept))}]",
            *(f"++hydra.job.env_set.{key}={literal(value)}" for key, value in env.items()),
        ]
        with environment(env):
            tree = resolved_config(config)
        return Job(name, " ".join(swept), folder, tree, [*overrides, *placed], env, number)

    def _axes(self) -> dict[str, Override]:
        """The overrides by key, from the sweeper's `params` and then from the command line.

        If a key is given twice, the last counts.
        """
        hydra = self.master.hydra
        params = [f"{key}={value}" for key, value in (hydra.sweeper.get("params") or {}).items()]
        typed = cast(list[str], OmegaConf.to_container(hydra.overrides.task))
        return {override.get_key_element(): override for override in self._parse(params + typed)}

    def _parse(self, overrides: list[str]) -> list[Override]:
        return OverridesParser.create(self._loader).parse_overrides(overrides)


def built_in_keys() -> list[str]:
    """Every key of the config for a table."""
    with schemas_hidden():
        (job,) = Composer(["data=table"], sweep=False).jobs()
    return [*job.config, *(key for key, _ in flatten(job.config))]


def _values(override: Override) -> list[str]:
    key = override.get_key_element()
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if not override.is_discrete_sweep():
        raise WearwiseError(f"{key}: an interval needs a search. Add hydra/sweeper=optuna.")
    return [f"{key}={value}" for value in override.sweep_string_iterator()]


def _folder(flag: str, path: Path | None) -> str | None:
    if path and not path.is_dir():
        raise WearwiseError(f"{flag}: {path} is not a folder.")
    return str(path.absolute()) if path else None
