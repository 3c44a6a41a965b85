import torch
from runs import arguments, refusal

from wearwise.jobs.devices import pick_device


def test_a_sweep_s_jobs_take_the_gpus_in_turn(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    assert [pick_device("gpu", job).index for job in range(5)] == [0, 1, 2, 0, 1]
    assert pick_device("cpu", 1).type == "cpu"


def test_asking_for_a_missing_gpu_is_a_clear_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    assert "sees no CUDA GPU" in refusal(capsys, arguments(tmp_path, "trainer=gpu"))
