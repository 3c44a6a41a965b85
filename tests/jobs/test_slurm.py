"""Following a sweep, with a stand-in for the queue. scripts/check-slurm uses a real one."""

import subprocess
import threading
import time

import pytest

from wearwise.jobs.hydra import slurm
from wearwise.storage.run import RunFolder


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.setattr(slurm, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(slurm, "_LAG_SECONDS", 30)
    for name in "01":
        (tmp_path / name).mkdir()
    return [RunFolder(tmp_path / name) for name in "01"]


def queue(monkeypatch, answers, lost=""):
    """Each answer is squeue's output, or None if it fails. After the last, the queue is empty."""

    def squeue(argv, **_):
        out = lost if "--states" in argv else answers.pop(0) if answers else ""
        return subprocess.CompletedProcess(argv, int(out is None), out or "")

    monkeypatch.setattr(subprocess, "run", squeue)


def gives_up(name):
    raise RuntimeError("no result yet")


@pytest.mark.parametrize("submit", [gives_up, lambda name: None])
def test_a_finished_job_whose_files_lag_is_not_marked_failed(folders, monkeypatch, submit):
    queue(monkeypatch, ["7_0 RUNNING"])
    folders[0].results.touch()
    threading.Timer(0.3, folders[1].results.touch).start()
    slurm.follow(submit, folders)
    assert [(folder.finished, folder.failure()) for folder in folders] == [(True, None)] * 2


def test_a_cancelled_job_is_named_without_waiting_for_its_files(folders, monkeypatch):
    queue(monkeypatch, ["7_0 RUNNING"], lost="1 CANCELLED\n")
    threading.Timer(0.3, folders[0].results.touch).start()
    started = time.monotonic()
    slurm.follow(gives_up, folders)
    assert [f.failure() for f in folders] == [None, "SLURM did not finish it: cancelled."]
    assert time.monotonic() - started < 20


def test_a_silent_controller_does_not_end_the_sweep_and_lost_files_do(folders, monkeypatch):
    monkeypatch.setattr(slurm, "_LAG_SECONDS", 0.05)
    queue(monkeypatch, answers := ["7_0 RUNNING", None, None, "7_0 RUNNING"])
    slurm.follow(gives_up, folders)
    assert not answers
    assert all("no result yet" in folder.failure() for folder in folders)
