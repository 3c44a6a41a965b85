import gc
import os
from pathlib import Path

import pytest
import quick_hydra
import torch
from hypothesis import settings
from runs import train

from wearwise.datasets.simulator import simulate, to_frame
from wearwise.jobs.garbage import collect_seldom

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")
torch.set_num_threads(1)
collect_seldom()
quick_hydra.install()
# These take longest for their number of tests. A worker that got one last would finish alone.
SLOW_FILES = ("test_sweeps.py", "test_job.py", "test_docs.py", "test_service.py", "test_install.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


def pytest_collection_finish():
    gc.freeze()  # A sweep collects garbage after each job, and need not walk the libraries.


@pytest.fixture(scope="session")
def cmapss():
    if not (path := os.environ.get("WEARWISE_CMAPSS")):
        pytest.skip("needs NASA's files: set WEARWISE_CMAPSS")
    return Path(path)


@pytest.fixture
def frame():
    """A small simulated fleet, as a clean table."""
    return to_frame(simulate(units=15)).astype({"cycle": int})


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of a run of two seeds on a table, and that table."""
    folder = tmp_path_factory.mktemp("trained")
    table = to_frame(simulate(units=40)).astype({"cycle": int})
    table["unit"] = table["unit"].str.replace("simulated", "pump")  # Spares `plan` its warning.
    table.to_csv(folder / "fleet.csv", index=False)
    overrides = ("repeats=2", "predictions=true", "tensorboard=true", "recipe.warm.steps=300")
    return train(folder / "run", *overrides, table=folder / "fleet.csv"), table
