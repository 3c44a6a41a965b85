"""Builds the loggers that a job's config names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger

from wearwise.jobs.hydra.targets import build
from wearwise.study.loggers import JobLogger


def job_logger_of(
    specs: Mapping[str, Mapping[str, Any]], folder: Path, settings: dict[str, Any]
) -> JobLogger | None:
    """The loggers that `specs` configure, as one; None if there are none.

    A relative `save_dir` is within the job's folder, and a null `name` is the job's.
    """
    data = "simulated" if settings["simulated"] else settings["data.name"]
    name = "{}-{scenario}-{}-fold{fold}-seed{seed}".format(
        data, settings["recipe.name"], **settings
    )
    loggers = []
    for key, spec in specs.items():
        more = {"name": name} if spec.get("name", "") is None else {}
        if "save_dir" in spec:
            more["save_dir"] = str(folder / spec["save_dir"]).replace("${", r"\${")
        loggers.append(build(Logger, f"logger.{key}", spec, **more))
    return JobLogger(loggers, folder) if loggers else None
