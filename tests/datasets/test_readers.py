"""Readers of rul-datasets: its simulated one, and small files in the layouts of the real sets."""

import json
import os
import sys

import numpy as np
import pytest
from cuda_rules import on_a_pretend_card
from runs import read, refusal

from wearwise import WearwiseError
from wearwise.cli.main import run
from wearwise.datasets.readers import read_runs

pytestmark = pytest.mark.filterwarnings("ignore")
BRIEF = ("recipe.warm.steps=4", "recipe.eto.steps=2", "recipe.ieo.steps=2", "recipe.batch_size=8")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """The library's folder of data, which it fixes when it is imported. It may not download."""
    folder = tmp_path_factory.mktemp("rul_datasets")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUL_DATASETS_DATA_ROOT", os.fspath(folder))
        library = pytest.importorskip("rul_datasets")
        for name in ("download_file", "download_gdrive_file"):
            patch.setattr(library.utils, name, lambda *args: pytest.fail("It tried a download."))
        yield folder


def command(folder, *overrides):
    usual = ("data=rul_datasets", "network=cnn", "policy=cso", "predictions=true", "trainer=cpu")
    by_key = {override.partition("=")[0]: override for override in (*usual, *overrides)}
    return ["train", f"hydra.run.dir={folder}", *by_key.values()]


def test_a_cnn_learns_from_the_simulated_reader_on_its_own_splits(root, tmp_path):
    steps = ("recipe.warm.steps=200", "recipe.eto.steps=20", "recipe.ieo.steps=20")
    assert run(command(tmp_path, *steps, "controls=[population]")) == 0
    results = read(tmp_path).set_index("framework")
    assert results["simulated"].all()
    assert results["rmse"]["eto"] < results["rmse"]["population"] / 2
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["cap"] == 50
    _, targets = sys.modules["rul_datasets"].reader.DummyReader(1).load_split("test")
    rows = read(tmp_path, "predictions").query("framework == 'ieo'")
    assert rows["unit"].tolist() == [f"simulated-test-{n}" for n in range(1, 11)]
    assert rows["rul"].tolist() == [each[0] for each in targets]


def bearing(folder, name, windows, samples, columns, header=""):
    folder.mkdir(parents=True)
    for n in range(1, windows + 1):
        row = ",".join(["1"] * (columns - 2))
        lines = [f"{row},{n},{-n}".lstrip(","), f"{row},{-n},0".lstrip(",")] * (samples // 2)
        (folder / name.format(n)).write_text(header + "\n".join(lines) + "\n")


def pronostia(root):
    for n in range(1, 8):
        part = root / "FEMTOBearingDataSet" / ("Learning_set" if n < 3 else "Full_Test_Set")
        bearing(part / f"Bearing1_{n}", "acc_{:05}.csv", 12 + n, 2560, 6)
    return "FemtoReader", "+data.reader.window_size=64"


def xjtu_sy(root):
    for n in range(1, 6):
        folder = root / "XJTU-SY" / "35Hz12kN" / f"Bearing1_{n}"
        bearing(folder, "{}.csv", 8 + n, 32768, 2, "horizontal,vertical\n")
    return "XjtuSyReader", "+data.reader.window_size=64"


def n_cmapss(root):
    import h5py

    (root / "NCMAPSS").mkdir()
    rng = np.random.default_rng(0)
    with h5py.File(root / "NCMAPSS" / "N-CMAPSS_DS01-005.h5", "w") as file:
        for part, units in (("dev", range(1, 7)), ("test", range(7, 11))):
            flights = [(unit, n, 20 + unit - n) for unit in units for n in range(1, 21 + unit)]
            rows = np.repeat(flights, 12, axis=0).astype(float)
            file[f"A_{part}"], file[f"Y_{part}"] = rows[:, [0, 1, 0, 0]], rows[:, 2:]
            for name, columns in (("W", 4), ("X_s", 14), ("X_v", 14)):
                file[f"{name}_{part}"] = rng.normal(rows[:, 2:], 1, (len(rows), columns))
    return "NCmapssReader", "+data.reader.window_size=16"


@pytest.mark.parametrize(
    ("layout", "inputs", "units"), [(pronostia, 128, 4), (xjtu_sy, 128, 2), (n_cmapss, 512, 4)]
)
def test_a_module_sees_the_samples_within_a_window_of_each_layout(
    root, tmp_path, layout, inputs, units
):
    reader, size = layout(root)
    assert run(command(tmp_path, f"data.reader._target_=rul_datasets.{reader}", size, *BRIEF)) == 0
    assert f" {inputs} inputs" in (tmp_path / "train.log").read_text()
    assert read(tmp_path)["framework"].tolist() == ["eto", "ieo"]
    assert read(tmp_path, "units")["unit"].nunique() == units
    assert not read(tmp_path)["simulated"].any()


def test_the_windows_go_to_a_gpu_in_batches_and_never_whole(root, tmp_path):
    wide = "+data.reader.window_size=40"
    with on_a_pretend_card() as card:
        assert (
            run(command(tmp_path, wide, "trainer=gpu", "network=small", "logger=none", *BRIEF)) == 0
        )
    windows = int((tmp_path / "train.log").read_text().split(" training windows")[0].split()[-1])
    assert 8 * 40 <= card.largest_copy < 2 * windows * 40


class Reader:
    max_rul = 5

    def __init__(self, targets, fill=0.0):
        self.targets, self.fill = np.array(targets), fill

    def load_split(self, split):
        return [np.full((4, 3, 2), self.fill)], [self.targets]


def test_a_run_that_ends_at_the_reader_s_cap_is_censored():
    assert read_runs(Reader([5, 5, 4, 3])).lives.tolist() == [7] * 3
    assert read_runs(Reader([5, 5, 4, 3])).failed.all()
    assert not read_runs(Reader([5, 5, 5, 5])).failed.any()


@pytest.mark.parametrize(
    ("reader", "cause"),
    [
        (Reader([1, 0.75, 0.5, 0.25]), "Leave norm_rul unset"),
        (Reader([8, 6, 4, 2]), "should fall by 1"),
        (Reader([2, 1]), "a target for each window"),
        (Reader([4, 3, 2, 1], np.nan), "dev-1 holds a NaN"),
    ],
)
def test_runs_that_would_be_misread_are_refused(reader, cause):
    with pytest.raises(WearwiseError, match=cause):
        read_runs(reader)


def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wearwise.datasets.sources.find_spec", lambda name: None)
    assert "pip install -e '.[datasets]'" in refusal(capsys, command(tmp_path))
