"""Gathers the jobs under a folder into groups that differ in nothing but their seeds."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.storage.run import Record, RunFolder, read_sweep

# These keys choose which rows and files a job writes. They change no figure, so jobs that differ
# only in them are pooled.
_SELECTORS = ("seed", "repeats", "policy", "controls", "predictions", "save_model", "tensorboard")
_IN_TITLE = ("data.name", "scenario", "recipe.name")
_SCORED_ON = {"train": "in sample", "validation": "validation units", "out_of_fold": "out of fold"}
_ROW = ["seed", "framework", "policy"]
_TABLES = {"results": [], "units": ["unit"], "calibration": ["level"], "backtest": []}
_FRAMEWORKS = ["eto", "ieo", "eto_low_lr", "eto_tuned", "decision_rule", "point", "population"]

# The backtest's simpler ways of ordering spare parts.
ORDERING = {
    "always_in_stock": "parts kept in stock",
    "order_on_need": "parts ordered on need",
    "order_at_age": "parts ordered by age",
}
OUTDATED = (
    "this run is from an earlier release. {} lives were replaced or are still running, and its "
    "figures leave them out: they count as if they had run on for free. Train it again."
)


@dataclass
class JobGroup:
    """The pooled tables of jobs that differ only in their seeds, or in which rows they write.

    `variant` names the settings that tell it from other groups of the same data, scenario and
    recipe. `label` is the same in the words of the sweep, if its `swept` overrides suffice.
    """

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    variant: str = ""
    swept: dict[str, str] = field(default_factory=dict)
    label: str = ""

    @property
    def results(self) -> pd.DataFrame:
        return self.tables["results"]

    @property
    def simulated(self) -> bool:
        return bool(self.settings["simulated"])

    @property
    def title(self) -> str:
        data, scenario, recipe = (self.settings[key] for key in _IN_TITLE)
        data = "simulated data" if self.simulated else data
        scored_on = _SCORED_ON.get(self.results["scored_on"].iloc[0])
        return ", ".join(filter(None, [data, scenario, f"{recipe} recipe", self.label, scored_on]))

    def by_framework(self, table: str = "results") -> list[tuple[str, str, pd.DataFrame]]:
        """The rows of each framework and policy: ETO beside IEO, then the controls."""

        def order(found: tuple[str, str, pd.DataFrame]) -> tuple[bool, bool, str, int]:
            framework, policy, _ = found
            is_control = framework not in ("eto", "ieo")
            return is_control, policy != "cso", policy, _FRAMEWORKS.index(framework)

        parts = self.tables[table].groupby(["framework", "policy"])
        return sorted(((f, p, rows) for (f, p), rows in parts if f in _FRAMEWORKS), key=order)


@dataclass
class Study:
    """All the jobs under a folder.

    `gaps` are sentences on seeds that are missing, failed, diverged or repeated.
    `outdated` holds those of them that say that a run is from an earlier release.
    """

    groups: list[JobGroup] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)


def load_study(folder: Path) -> Study:
    records: dict[Path, Record] = {}
    for sweep in folder.rglob("sweep.json"):
        records |= {sweep.parent / name: job for name, job in read_sweep(sweep.parent).items()}
    for file in folder.rglob("run.json"):
        run = RunFolder(file.parent)
        stored = run.record()
        if stored and (run.finished or run.path not in records):
            records[run.path] = stored
    if not records:
        raise WearwiseError(f"{folder} holds no run. Give the folder that `wearwise train` wrote.")

    study = Study()
    pooled = defaultdict(list)
    for path in sorted(records, key=lambda path: (len(str(path)), path)):
        run, record = RunFolder(path), records[path]
        job = f"job {path.relative_to(folder)}" if path != folder else "the run"
        seeds = f"seeds {_ranges(record.seeds)} of {job} ({record.settings['scenario']})"
        if not run.finished:
            failure = run.failure()
            study.gaps.append(
                f"Failed: {seeds}: {failure}" if failure else f"Missing: {seeds}, not finished."
            )
            continue
        if diverged := run.diverged_seeds():
            study.gaps.append(f"Diverged and left out: seeds {_ranges(diverged)} of {job}.")
        shared = {k: v for k, v in record.identity.items() if k not in _SELECTORS}
        pooled[json.dumps(shared, sort_keys=True)].append(path)
        for code in record.edited_code(study.versions):
            study.gaps.append(f"Other code: {code} in {job} is not that of the jobs before it.")
        study.versions |= record.versions
    for error in sorted(folder.rglob("error.txt")):
        if error.parent not in records:
            failure = RunFolder(error.parent).failure()
            study.gaps.append(f"Failed: job {error.parent.relative_to(folder)}: {failure}")

    for key, paths in pooled.items():
        swept = _swept([records[path] for path in paths])
        parts = _by_component(JobGroup(json.loads(key), _read(paths), swept=swept))
        study.groups += [part for part in parts if len(part.results)]
    _tell_apart(study.groups)
    for group in study.groups:
        if repeated := _ranges(group.results.loc[group.results.duplicated(_ROW), "seed"]):
            study.gaps.append(f"Repeated and counted once: seeds {repeated} of {group.title}.")
        if _left_lives_out(group):
            gap = f"Outdated, {group.title}: {OUTDATED.format('Some of its')}"
            study.gaps.append(gap)
            study.outdated.append(gap)
        for name, table in group.tables.items():
            group.tables[name] = table.drop_duplicates(_ROW + _TABLES[name])
    return study


def _swept(records: list[Record]) -> dict[str, str]:
    """The swept overrides that all of a group's jobs share."""
    return {
        key: value
        for key, value in records[0].swept.items()
        if key not in _SELECTORS and all(each.swept.get(key) == value for each in records)
    }


def _by_component(group: JobGroup) -> list[JobGroup]:
    if "component" not in group.results:
        return [group]
    parts = []
    for component in group.results["component"].unique():
        tables = {
            name: rows[rows["component"] == component].drop(columns="component")
            for name, rows in group.tables.items()
        }
        settings = group.settings | {"data.component": component}
        parts.append(JobGroup(settings, tables, swept=group.swept))
    return parts


def _left_lives_out(group: JobGroup) -> bool:
    """Whether the backtest is from an earlier release, and ignored lives that did not fail."""
    backtest = group.tables.get("backtest")
    if backtest is None or "cost_on_record" in backtest:
        return False
    failures = backtest.query("framework == 'run_to_failure'")["failures"].max()
    return bool(failures < group.tables["units"]["unit"].nunique())


def _read(paths: list[Path]) -> dict[str, pd.DataFrame]:
    tables = {}
    for name in _TABLES:
        if files := list(filter(Path.is_file, (path / f"{name}.csv" for path in paths))):
            tables[name] = pd.concat(map(_read_csv, files), ignore_index=True)
    return tables


def _read_csv(file: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            file, dtype={"unit": str, "component": str}, keep_default_na=False, na_values=[""]
        )
        if not set(_ROW) <= set(table):
            raise ValueError("columns are missing")
    except ValueError as error:
        remedy = "Delete its folder and run the job again."
        raise WearwiseError(f"{file} is damaged. {remedy}") from error
    return table


def _tell_apart(groups: list[JobGroup]) -> None:
    """Set each group's `variant` and `label`."""
    for group in groups:
        peers = [
            g.settings for g in groups if all(g.settings[k] == group.settings[k] for k in _IN_TITLE)
        ]
        keys = [k for k, v in group.settings.items() if any(peer.get(k) != v for peer in peers)]
        # A hash is hard to read, so it is shown only where no setting explains the difference.
        named = [key for key in keys if not key.endswith(" content")]
        twins = sum(all(peer.get(k) == group.settings[k] for k in named) for peer in peers)
        shown = keys if twins > 1 else named
        group.variant = " ".join(f"{k}={format_setting(group.settings[k])}" for k in shown)
        own = {k: v for k, v in group.swept.items() if k not in ("data", "recipe", *_IN_TITLE)}
        unique = sum(other.swept == group.swept for other in groups) == 1
        overrides = " ".join(f"{k}={v}" for k, v in own.items())
        group.label = overrides if own and unique else group.variant


def format_setting(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def _ranges(numbers: Iterable[int]) -> str:
    """Whole numbers as ranges, such as `0-24, 30`."""
    ordered = enumerate(sorted({int(number) for number in numbers}))
    runs = ([n for _, n in run] for _, run in groupby(ordered, lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
