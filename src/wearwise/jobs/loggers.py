"""Builds the loggers that a job's config names."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger

from wearwise.jobs.hydra.targets import build
from wearwise.study.loggers import JobLogger

_LONGEST_NAME = 200  # It is a folder's name too.


def job_logger_of(
    specs: Mapping[str, Mapping[str, Any]],
    folder: Path,
    settings: dict[str, Any],
    swept: Mapping[str, str],
) -> JobLogger | None:
    """The loggers that `specs` configure, as one; None if there are none.

    A relative `save_dir` is within the job's folder, and a null `name` is the job's: its data,
    and the values that were `swept`; or, for a single run, its main settings.
    """
    data = "simulated" if settings["simulated"] else settings["data.name"]
    if swept:
        pairs = [f"{key}={value}" for key, value in swept.items() if (key, value) != ("data", data)]
        name = re.sub(r"[^\w.,=+\[\]-]+", "_", ",".join([data, *pairs]), flags=re.ASCII)
        name = name[:_LONGEST_NAME]
    else:
        design = f"{settings['scenario']}-{settings['recipe.name']}"
        name = f"{data}-{design}-fold{settings['fold']}-seed{settings['seed']}"
    loggers = []
    for key, spec in specs.items():
        more = {"name": name} if spec.get("name", "") is None else {}
        if "save_dir" in spec:
            more["save_dir"] = str(folder / spec["save_dir"]).replace("${", r"\${")
        loggers.append(build(Logger, f"logger.{key}", spec, **more))
    return JobLogger(loggers, folder) if loggers else None
