"""A job's folder: what it was asked to do, and how far it has come."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearwise.components import Components
from wearwise.errors import WearwiseError
from wearwise.storage.files import write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
# Among a record's versions, this comes before the name of each of the user's modules.
OWN_CODE = "the code of "
# Settings that say where a job runs, or where its input lies. The input counts by its hash.
_LOCATION_KEYS = (
    *("trainer.accelerator", "trainer.devices", "trainer.threads"),
    *("data.path", "data.events", "data.renewals", "data.assets"),
)


@dataclass(frozen=True)
class Record:
    """`run.json`. `settings` has dotted keys; `digests` are hashes of the inputs' content.

    `swept` holds the overrides that tell the job from the others of its sweep, as they were typed.
    """

    settings: dict[str, Any]
    digests: dict[str, str]
    versions: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT
    swept: dict[str, str] = field(default_factory=dict)

    @property
    def seeds(self) -> range:
        return range(self.settings["seed"], self.settings["seed"] + self.settings["repeats"])

    @property
    def identity(self) -> dict[str, Any]:
        """All that the job's files depend on."""
        ignored = (*_LOCATION_KEYS, "init_from")
        settings = {key: value for key, value in self.settings.items() if key not in ignored}
        return settings | {f"{name} content": digest for name, digest in self.digests.items()}

    def edited_code(self, versions: Mapping[str, str]) -> list[str]:
        """Each of the user's modules that differs in these `versions`, as `the code of NAME`."""
        own = {name: digest for name, digest in self.versions.items() if name.startswith(OWN_CODE)}
        return [name for name, digest in own.items() if versions.get(name, digest) != digest]


def flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested settings, under dotted keys."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        newer = content["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise WearwiseError(f"{path} is damaged. Restore it, or delete its folder.") from error
    if newer:
        raise WearwiseError(f"{path} was written by a newer wearwise. Upgrade to read it.")
    return dict(content)


def stored_components(content: Mapping[str, Any]) -> Components[dict[str, Any]]:
    """The parts of `evidence.json` or `review.json`. Without components, the whole is the part."""
    if "components" in content:
        return Components(content["components"])
    return Components.whole_machine(dict(content))


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def results(self) -> Path:
        """Written last, so that a job is finished exactly when this exists."""
        return self.path / "results.csv"

    @property
    def error(self) -> Path:
        return self.path / "error.txt"

    @property
    def progress(self) -> Path:
        return self.path / ".progress"

    @property
    def log(self) -> Path:
        return self.path / "train.log"

    @property
    def warning_file(self) -> Path:
        """The text of each warning of training, one to a line."""
        return self.path / ".warnings"

    @property
    def finished(self) -> bool:
        return self.results.is_file()

    @property
    def over(self) -> bool:
        """Whether the job has ended, with results or with an error."""
        return self.finished or self.error.exists()

    def table(self, name: str) -> "pd.DataFrame":
        """One of the job's CSV files, such as `backtest`."""
        import pandas as pd

        file = self.path / f"{name}.csv"
        if not file.is_file():
            written = ", ".join(sorted(other.stem for other in self.path.glob("*.csv")))
            raise WearwiseError(f"{self.path} has no {file.name}. Its tables: {written or 'none'}.")
        ids = dict.fromkeys(("unit", "machine", "component"), str)
        table = pd.read_csv(file, dtype=ids, keep_default_na=False, na_values=[""])
        # The apostrophe that keeps a spreadsheet from running an id is no part of it.
        return table.replace(dict.fromkeys(ids, r"^'(?=[=+\-@\t\r\n])"), "", regex=True)

    def evidence(self) -> dict[str, Any]:
        """`evidence.json`, if the run is finished and has one."""
        file = self.path / "evidence.json"
        return read_json(file) if file.is_file() and self.finished else {}

    def findings(self) -> Components[dict[str, Any]]:
        """The evidence for each component; empty if the run has no evidence."""
        evidence = self.evidence()
        return stored_components(evidence) if evidence else Components({})

    def warnings(self) -> list[str]:
        """What training warned of, each once."""
        if not self.warning_file.is_file():
            return self._warnings_in_old_log()
        return list(dict.fromkeys(self.warning_file.read_text("utf-8", "replace").splitlines()))

    def _warnings_in_old_log(self) -> list[str]:
        """The warnings of a run from an earlier release, which kept them only in its log."""
        lines = self.log.read_text("utf-8", "replace").splitlines() if self.log.is_file() else ()
        return list(dict.fromkeys(filter(None, (line.partition(" WARNING ")[2] for line in lines))))

    def record(self) -> Record | None:
        file = self.path / "run.json"
        return Record(**read_json(file)) if file.is_file() else None

    def failure(self) -> str | None:
        """The message of the job's last error, without its traceback."""
        if not self.error.is_file():
            return None
        return self.error.read_text(encoding="utf-8").split("\n\n")[0].strip()

    def diverged_seeds(self) -> list[int]:
        """The seeds that were left out, of the run or of any of its components."""
        files = self._work_files("diverged.txt")
        return sorted({int(seed) for file in files for seed in file.read_text().split()})

    def _work_files(self, pattern: str) -> list[Path]:
        """The files that training keeps in this folder, or in one for each component."""
        return [*self.path.glob(pattern), *self.path.glob(f"components/*/{pattern}")]

    @property
    def _holds_work(self) -> bool:
        return self.finished or bool(self._work_files("stages/*.safetensors"))

    def stale_work(self, record: Record) -> list[str]:
        """A warning for each of the user's modules that was edited after the work in this folder.

        That is no reason to refuse the folder, since the edit may be to a part that was not used.
        """
        stored = self.record() if self._holds_work else None
        return [
            f"{code} has changed, but finished jobs and stages are not run again. If the change "
            "bears on them, choose another folder."
            for code in (stored.edited_code(record.versions) if stored else ())
        ]

    def check_free(self, record: Record) -> None:
        """Refuse a folder that holds the work of another config."""
        if not self._holds_work:
            return
        stored = self.record()
        old = stored.identity if stored else {}
        new = record.identity
        if changed := [key for key in old | new if old.get(key) != new.get(key)]:
            key = changed[0]
            raise WearwiseError(
                f"{self.path} holds results of a different config ({key}: {old.get(key)} there, "
                f"{new.get(key)} now). Delete it, or choose another folder: on the command line, "
                "with hydra.run.dir or hydra.sweep.dir."
            )

    def claim(self, record: Record) -> None:
        """Write `run.json`, once `check_free` has passed."""
        write_text(self.path / "run.json", json.dumps(asdict(record), indent=1) + "\n")


def write_sweep(folder: Path, jobs: Mapping[str, Record]) -> None:
    """`sweep.json`: every job that was asked for, so that a report can name the missing ones."""
    content = {name: asdict(record) for name, record in (read_sweep(folder) | dict(jobs)).items()}
    write_text(folder / "sweep.json", json.dumps({"format": FORMAT, "jobs": content}) + "\n")


def read_sweep(folder: Path) -> dict[str, Record]:
    file = folder / "sweep.json"
    jobs = read_json(file)["jobs"] if file.is_file() else {}
    return {name: Record(**record) for name, record in jobs.items()}
