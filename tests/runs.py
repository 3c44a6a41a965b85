"""Short runs of the real command line, for tests."""

import pandas as pd

from wearwise.cli.main import run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.job_preparation import prepare
from wearwise.jobs.settings import Settings
from wearwise.plant.planning.saved_model import load_models

SHORT = (
    "recipe.warm.steps=30",
    "recipe.eto.steps=10",
    "recipe.ieo.steps=10",
    "policy=cso",
    "tensorboard=false",
    "trainer=cpu",
    "replicas=1",
)
# One model on the paper's problem: quicker than a table's default, and the same for all data.
PAPER_S_PROBLEM = (
    "recipe=recommended",
    "fold=0",
    "horizon=150",
    "costs.wasted_life=1",
    "costs.downtime=5",
)


def arguments(folder, *overrides, table=None, sweep=False):
    """Later overrides replace earlier ones of the same key."""
    data = ["data=table", f"data.path={table}"] if table else []
    if not table and not any(override.startswith("data=") for override in overrides):
        data = ["data.units=15"]
    by_key = {
        override.partition("=")[0]: override
        for override in (*SHORT, *PAPER_S_PROBLEM, *data, *overrides)
    }
    place = ["-m", f"hydra.sweep.dir={folder}"] if sweep else [f"hydra.run.dir={folder}"]
    return ["train", *place, *by_key.values()]


def train(folder, *overrides, **options):
    assert run(arguments(folder, *overrides, **options)) == 0
    return folder


def serve(folder, table, *overrides):
    """A table's default run, but shorter, for a DataFrame. A bare key gets its own default."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(file := folder.with_suffix(".csv"), index=False)
    usual = ("recipe.warm.steps=300", "recipe.ieo.steps=10", "replicas=1")
    usual += ("policy=renewal", "logger=none")
    by_key = {override.partition("=")[0]: override for override in (*usual, *overrides)}
    words = ["train", "data=table", f"data.path={file}", f"hydra.run.dir={folder}"]
    assert run([*words, *(word for word in by_key.values() if "=" in word)]) == 0
    return folder


def refusal(capsys, argv):
    """The message of a command that must fail."""
    capsys.readouterr()
    assert run([str(word) for word in argv]) == 1
    message = capsys.readouterr().err
    assert "Traceback" not in message
    return message[message.index("Error: ") :]


def prepared(*overrides):
    by_key = {
        override.partition("=")[0]: override
        for override in (*PAPER_S_PROBLEM, "policy=[cso,quantile]", *overrides)
    }
    (job,) = Composer(list(by_key.values()), sweep=False).jobs()
    return prepare(Settings.parse(job.config))


def load_model(folder):
    """The saved model of a run without components."""
    (model,) = load_models(folder).values()
    return model


def read(folder, name="results"):
    return pd.read_csv(folder / f"{name}.csv", dtype={"unit": str})


def some_jobs(overrides, sweep):
    """A command's jobs. Of a sweep, only as many as it takes to use every value of every key."""
    composer = Composer(overrides, sweep)
    if not composer.sweep or composer.searches:
        return composer.jobs()
    axes = composer.values()
    turns = range(max(map(len, axes), default=1))
    return [composer.job(n, [axis[n % len(axis)] for axis in axes]) for n in turns]
