"""How jobs get their GPUs, with stand-ins for the cards."""

import os
import subprocess
import sys

import pytest
import torch
from runs import arguments, refusal, train

from wearwise import WearwiseError
from wearwise.jobs import devices
from wearwise.jobs.devices import device_for

no_cuda = pytest.mark.skipif(torch.cuda.is_available(), reason="needs CUDA not to start")


def pretend(monkeypatch, cards, driver=True):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: cards)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: driver)


@pytest.fixture
def two_cards(monkeypatch):
    pretend(monkeypatch, 2)
    monkeypatch.setattr(devices, "_fault", lambda card: None)


def test_a_job_takes_the_gpu_with_the_fewest_jobs(tmp_path, two_cards):
    with device_for("gpu", tmp_path) as slow:
        for _ in range(3):
            with device_for("auto", tmp_path) as quick:
                assert (slow.index, quick.index) == (0, 1)
        second, third = device_for("gpu", tmp_path), device_for("gpu", tmp_path)
        assert [second.__enter__().index, third.__enter__().index] == [1, 0]
        second.__exit__(None, None, None)
    with device_for("gpu", tmp_path) as idle, device_for("cpu", tmp_path) as cpu:
        assert (idle.index, cpu.type) == (1, "cpu")


def test_a_job_that_dies_gives_its_gpu_up(tmp_path, two_cards):
    with device_for("gpu", tmp_path):
        (seat,) = tmp_path.rglob("0-*")
    hold = "import filelock, sys; (s := filelock.FileLock(sys.argv[1])).acquire(); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold, seat], **pipes) as other:
        other.stdout.readline()
        with device_for("gpu", tmp_path) as device:
            assert device.index == 1
        other.kill()
    with device_for("gpu", tmp_path) as device:
        assert device.index == 0


def test_a_broken_card_is_passed_over(tmp_path, two_cards, monkeypatch):
    monkeypatch.setattr(devices, "_fault", {0: "no kernel image"}.get)
    with device_for("gpu", tmp_path) as device:
        assert device.index == 1


@no_cuda
def test_auto_trains_on_the_cpu_where_the_driver_is_too_old(tmp_path, monkeypatch, capsys):
    # NVML shows a card and CUDA none. PyTorch believes NVML if this is set, as Lightning sets it.
    monkeypatch.setenv(by_nvml := "PYTORCH_NVML_BASED_CUDA_CHECK", "1")
    for module in (torch.cuda, torch.cuda.random):
        monkeypatch.setattr(module, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: os.environ[by_nvml] == "1")
    train(tmp_path, "trainer=auto")
    assert "Training on the CPU" in capsys.readouterr().err


@no_cuda
def test_a_card_that_runs_no_kernel_is_left_by_auto_and_refused_by_gpu(monkeypatch):
    pretend(monkeypatch, 1)
    with device_for("auto") as device:
        assert device.type == "cpu"
    with pytest.raises(WearwiseError, match="none works"), device_for("gpu"):
        pass


@pytest.mark.parametrize(("cards", "cause"), [(0, "sees no CUDA GPU"), (1, "CUDA cannot start")])
def test_asking_for_a_missing_gpu_is_a_clear_error(tmp_path, capsys, monkeypatch, cards, cause):
    pretend(monkeypatch, cards, driver=False)
    assert cause in refusal(capsys, arguments(tmp_path / "run", "trainer=gpu"))
    assert not (tmp_path / "run").exists()
