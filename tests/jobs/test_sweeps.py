"""Sweeps as real processes, with real signals."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from runs import arguments, read, refusal, train

SWEEP = ("seed=0,1,2,3", "recipe.warm.steps=100", "estimator=few_samples")


def command(folder, *overrides):
    return [sys.executable, "-m", "wearwise", *arguments(folder, *overrides, sweep=True)]


def results(folder):
    return {file.parent.name: file.read_bytes() for file in folder.glob("*/results.csv")}


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return results(
        train(tmp_path_factory.mktemp("whole"), *SWEEP, "hydra/launcher=basic", sweep=True)
    )


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_stopped_sweep_does_the_rest_and_ends_with_the_same_results(
    tmp_path, uninterrupted, stop, monkeypatch
):
    # A sweep's report takes longer than its jobs, and has tests of its own.
    monkeypatch.setattr("wearwise.cli.report.after_training", lambda folder, sweep: None)
    launcher = "hydra/launcher=basic" if stop == signal.SIGINT else "hydra.launcher.n_jobs=2"
    process = subprocess.Popen(
        command(tmp_path, *SWEEP, launcher),
        stderr=subprocess.PIPE,
        text=True,
        # A shell leaves SIGINT ignored in what it runs in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: results(tmp_path))
    process.send_signal(stop)
    # The pipe closes only when the workers have ended too.
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode in (-stop, 128 + stop)
    done = {file: file.stat().st_mtime_ns for file in tmp_path.glob("*/results.csv")}
    assert 0 < len(done) < 4

    train(tmp_path, *SWEEP, "hydra/launcher=basic", sweep=True)
    assert results(tmp_path) == uninterrupted
    assert done == {file: file.stat().st_mtime_ns for file in done}


def test_submitit_gives_the_same_results_after_a_job_is_pre_empted(tmp_path, uninterrupted):
    argv = command(tmp_path, *SWEEP, "seed=0,1", "hydra/launcher=submitit_local")
    process = subprocess.Popen(argv)
    log, progress = tmp_path / "1" / "train.log", tmp_path / "1" / ".progress"
    wait_for(lambda: progress.exists() and re.search("warm|eto|ieo", progress.read_text()))
    job = int(log.read_text().partition("Process ")[2].split()[0])
    # As SLURM does: first SIGTERM, which the job must train through, then the signal to requeue.
    os.kill(job, signal.SIGTERM)
    wait_for((tmp_path / "1" / "stages" / "warm.safetensors").exists)
    assert log.read_text().count("Process ") == 1
    os.kill(job, signal.SIGUSR2)
    assert process.wait(timeout=180) == 0
    assert results(tmp_path) == {job: uninterrupted[job] for job in "01"}
    assert "Stage warm was finished before" in log.read_text()


def test_failed_and_crashed_jobs_are_all_listed_and_cost_no_other(tmp_path):
    plugin = {"WEARWISE_PLUGINS": "faulty_policies", "PYTHONPATH": str(Path(__file__).parent)}
    argv = command(tmp_path, "policy=crashes,raises,unknown,cso", "hydra.launcher.n_jobs=2")
    ended = subprocess.run(argv, env=os.environ | plugin, capture_output=True, text=True)
    assert ended.returncode == 1
    listed = ended.stderr[ended.stderr.index("Error: 3 of 4 jobs failed") :].splitlines()[1:]
    causes = ("process did not finish", "ZeroDivisionError", "no such policy")
    assert [cause in line for cause, line in zip(causes, listed, strict=True)] == [True] * 3
    assert list(results(tmp_path)) == ["3"]
    assert len(read(tmp_path, "summary")) == 2


def test_results_of_another_config_or_other_data_are_neither_reused_nor_overwritten(
    tmp_path, frame, capsys
):
    frame.to_csv(file := tmp_path / "fleet.csv", index=False)
    folder = train(tmp_path / "run", table=file)
    before = {f: f.read_bytes() for f in folder.rglob("*") if f.is_file()}
    assert "costs.downtime: 5.0 there" in refusal(
        capsys, arguments(folder, "costs.downtime=6", table=file)
    )
    frame.iloc[:-1].to_csv(file, index=False)
    assert "data content" in refusal(capsys, arguments(folder, table=file))
    assert before == {f: f.read_bytes() for f in folder.rglob("*") if f.is_file()}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("place", ["Finalised", "bad_cleanup"])
def test_a_signal_that_other_code_swallows_still_stops_the_command(stop, place):
    program = f"""
import signal, sys, time
from wearwise.cli import main, simulate
class Finalised:
    def __del__(self):
        signal.raise_signal({int(stop)})
def bad_cleanup():
    try:
        signal.raise_signal({int(stop)})
    finally:
        raise ValueError
def work(args):
    {place}()
    for _ in range(1000):
        time.sleep(0.01)
    print("ran on", file=sys.stderr)
signal.signal(signal.SIGINT, signal.default_int_handler)
simulate.run, sys.argv[1:] = work, ["simulate", "unused.csv"]
main.main()
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert (ended.returncode, ended.stderr) == (128 + stop, b"")
