"""`wearwise train`."""

import argparse
import logging
import shlex
import sys
from collections.abc import Sequence
from importlib.resources import files

from omegaconf import OmegaConf

from wearwise.cli.paths import path
from wearwise.cli.progress import watching
from wearwise.errors import WearwiseError
from wearwise.jobs.composer import Composer, Job, plain
from wearwise.jobs.worker import work
from wearwise.storage.files import write_text
from wearwise.storage.run import Record, write_sweep


def _config_help() -> str:
    conf = files("wearwise.conf")
    groups = [
        f"  {group}="
        + ", ".join(sorted(f.name.removesuffix(".yaml") for f in (conf / group).iterdir()))
        for group in (
            "data",
            "recipe",
            "features",
            "network",
            "head",
            "estimator",
            "trainer",
            "experiment",
        )
    ]
    text = (conf / "config.yaml").read_text(encoding="utf-8")
    keys = text[text.index("\nscenario:") :]
    more = "`wearwise train data=table --cfg job` shows the keys of the chosen groups too."
    return "\n".join(["groups:", *groups, "", "keys, set as in costs.corrective=400:", keys, more])


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _config_help(), argparse.RawDescriptionHelpFormatter
    parser.add_argument("overrides", nargs="*", help="Hydra overrides, as key=value")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over key=a,b,c")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="only show the config")
    parser.add_argument("--resolve", action="store_true", help="with --cfg, resolve interpolations")
    parser.add_argument("-cd", "--config-dir", type=path, help="a folder of more config groups")


def run(args: argparse.Namespace) -> None:
    composer = Composer(args.overrides, args.multirun, args.config_dir)
    if args.cfg:
        own = {"hydra": OmegaConf.to_container(composer.master.hydra)} if args.cfg != "job" else {}
        print(
            OmegaConf.to_yaml(own | (plain(composer.master) if args.cfg != "hydra" else {})), end=""
        )
        return
    jobs = composer.jobs()
    records, refused = _check(composer, jobs)
    pending = [job for job in jobs if job.name in records and not job.folder.finished]
    if composer.sweep:
        write_sweep(composer.folder, records)
    if finished := len(records) - len(pending):
        print(f"Already finished in {composer.folder}: {finished} of {len(jobs)} jobs.")
    if pending:
        _run(composer, pending)

    # A folder can be finished and hold an error: another config got there first.
    failed = (job for job in pending if job.folder.failure() or not job.folder.finished)
    failures = {job.name: job.folder.failure() for job in failed} | refused
    if failures and not composer.sweep:
        raise WearwiseError(failures[""])
    for job in jobs:
        if job.name in refused and not job.folder.finished:
            write_text(job.folder.error, f"{refused[job.name]}\n")
    if len(failures) < len(jobs):
        from wearwise.cli.report import after_training

        after_training(composer.folder, composer.sweep)
    if failures:
        raise _listed(jobs, failures)


def _listed(jobs: Sequence[Job], failures: dict[str, str | None]) -> WearwiseError:
    lines = [f"  job {j.name} ({j.label}): {failures[j.name]}" for j in jobs if j.name in failures]
    return WearwiseError("\n".join([f"{len(lines)} of {len(jobs)} jobs failed.", *lines]))


def _check(
    composer: Composer, jobs: Sequence[Job]
) -> tuple[dict[str, Record], dict[str, str | None]]:
    """Each job's record, or why it cannot run; before any job starts or any file is written."""
    from wearwise.jobs.devices import visible_gpus
    from wearwise.jobs.sweeps.launch import is_remote
    from wearwise.jobs.preparation import prepare
    from wearwise.jobs.settings import Settings

    downloads = logging.getLogger("wearwise.reading.download")
    downloads.setLevel(logging.INFO)
    downloads.handlers = [logging.StreamHandler()]
    records, told = {}, set()
    refused: dict[str, str | None] = {}
    for job in jobs:
        try:
            settings = Settings.parse(job.config)
            if not (composer.sweep and is_remote(composer)):
                visible_gpus(settings.trainer.accelerator)
            prepared = prepare(settings)
        except WearwiseError as error:
            refused[job.name] = str(error)
            continue
        job.folder.check_free(prepared.record)
        records[job.name] = prepared.record
        for note in prepared.notes:
            if note not in told:
                told.add(note)
                print(note, flush=True)
    if not records:
        reasons = set(refused.values())
        raise WearwiseError(reasons.pop()) if len(reasons) == 1 else _listed(jobs, refused)
    if refused:
        print(f"{len(refused)} of {len(jobs)} jobs cannot run, and are listed at the end.")
    return records, refused


def _run(composer: Composer, jobs: Sequence[Job]) -> None:
    from wearwise.jobs.sweeps.launch import launch

    for job in jobs:
        job.folder.error.unlink(missing_ok=True)
        job.folder.progress.unlink(missing_ok=True)
    try:
        with watching(jobs):
            if composer.sweep:
                launch(composer, jobs)
            else:
                work(jobs[0].config, jobs[0].folder)
    except (KeyboardInterrupt, SystemExit):
        key = f"hydra.{'sweep' if composer.sweep else 'run'}.dir={composer.folder}"
        print(f"Stopped. To go on, run the same command with {shlex.quote(key)}", file=sys.stderr)
        raise
