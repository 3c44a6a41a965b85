import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import fleet, plant, read, same, save
from runs import SHORT, refusal

from wearwise.cli.main import run
from wearwise.plant.reading.sources import TableSource

PAGE = Path(__file__).parents[3] / "docs" / "your-data.md"


def test_check_explains_a_table_without_torch(tmp_path):
    table = fleet().assign(
        failed=lambda t: 1 * (t["unit"] != "P2"), flow=lambda t: t["flow"].mask(t.index == 5, -9999)
    )
    argv = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "wearwise",
        "check",
        save(tmp_path / "a.csv", table),
    ]
    ended = subprocess.run(argv, capture_output=True, text=True, check=True)
    assert "7 units failed; 1 are censored" in ended.stdout
    assert re.search(r"P2 +1 +\d+ +\d+ +censored", ended.stdout)
    assert "data.missing=-9999" in ended.stdout.splitlines()[-1]
    assert not re.search(r"\| +(torch|hydra|scipy)$", ended.stderr, re.MULTILINE)


@pytest.mark.parametrize("logged", [True, False])
def test_the_tidy_table_reads_back_as_the_same_fleet(tmp_path, logged):
    truth = plant()
    ids = {"simulated-1": "=1+1", "simulated-2": "P", "simulated-3": "P 1"}
    mode = np.where(truth.readings.index % 3, "full", "-idle")
    readings = truth.readings.assign(mode=mode).rename(columns={"flow": "@flow"}).drop(index=[7, 8])
    listed = truth.machines.assign(kw=[5.5, 9, 5.5, None, 7, 7])[1:]
    tables = {"events": truth.work_orders, "assets": listed} if logged else {}
    options = {
        k: save(tmp_path / f"{k}.csv", t.replace({"machine": ids})) for k, t in tables.items()
    }
    source = save(tmp_path / "a.csv", readings.replace({"machine": ids}))
    words = [f"--data={key}={value}" for key, value in (options | {"settings": "[mode]"}).items()]
    tidy = tmp_path / "tidy.csv"
    assert run(["check", str(source), *words, "--output", str(tidy)]) == 0

    written, original, again = (
        pd.read_csv(tidy),
        read(source, settings="mode", **options),
        read(tidy),
    )
    assert list(written)[:5] == ["unit", "machine", "cycle", "failed", "bearing_temperature"]
    assert "'=1+1" in set(written["machine"])
    assert "'@flow" in written
    assert same(again, original)
    assert (again.sensor_names, again.setting_names) == (
        original.sensor_names,
        original.setting_names,
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("{file} --data colour=red", "'colour' is not one of"),
        ("{file} --data step", "KEY=VALUE"),
        ("{file} --data step=-1", "data.step"),
        ("{file} --data events=nowhere.csv", "data.events: nowhere.csv does not exist"),
        ("{file} --output {file}", "one of the tables"),
        ("{file.parent} --output {file.parent}/tidy.csv", "Put it outside"),
        ("{file.parent}/*.parquet", "holds no"),
    ],
)
def test_a_bad_option_of_check_is_named(tmp_path, capsys, words, cause):
    file = save(tmp_path / "a.csv", fleet(5))
    assert cause in refusal(capsys, ["check", *(word.format(file=file) for word in words.split())])


def test_check_explains_a_table_that_cannot_be_trained_on(tmp_path, capsys):
    assert run(["check", str(save(tmp_path / "a.csv", fleet(3)))]) == 1
    shown = capsys.readouterr()
    assert ["3 units" in shown.out, "too few units" in shown.err] == [True, True]


def test_a_changed_log_is_read_again(tmp_path):
    truth = plant()
    paths = {"path": save(tmp_path / "a.csv", truth.readings), "events": tmp_path / "log.csv"}
    source = TableSource(name="table", **{key: str(path) for key, path in paths.items()})
    counts = []
    for orders in (truth.work_orders, truth.work_orders[1:]):
        save(paths["events"], orders)
        counts.append(len(source.read().units))
    assert counts[0] == counts[1] + 1 == len(source.read({"events": truth.work_orders}).units)


def test_simulate_does_not_overwrite_a_plant_s_own_files(tmp_path, capsys):
    (tmp_path / "machines.csv").write_text("mine")
    assert "machines.csv exists" in refusal(
        capsys, ["simulate", tmp_path, "--plant", "--units", "2"]
    )
    assert [file.name for file in tmp_path.iterdir()] == ["machines.csv"]


def test_the_docs_take_a_plant_to_a_schedule(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.DOTALL)
    lines = next(block for block in blocks if "--plant" in block).replace("\\\n", " ").splitlines()
    simulate, check, train, plan = (shlex.split(line, comments=True)[1:] for line in lines)
    assert list(map(run, ([*simulate, "--units", "10"], check, [*train, *SHORT], plan))) == [0] * 4
    assert sorted(pd.read_csv("plan.csv")["unit"]) == sorted(
        pd.read_csv("plant/machines.csv")["machine"]
    )
    assert "trained on simulated data" in capsys.readouterr().err
