import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from runs import load_model, read, serve

from wearwise import WearwiseError, plan
from wearwise.cli.main import run
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.plant.planning import saved_model as model
from wearwise.storage.files import atomic_write

STORED = Path(__file__).parents[2] / "storage"
FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4 = (STORED / f"format_{n}" for n in (1, 2, 3, 4))


def test_the_model_file_alone_plans_after_a_move(trained, tmp_path):
    shutil.copy(trained[0] / model.FILE, tmp_path)
    pd.testing.assert_frame_equal(plan(tmp_path, trained[1]), plan(*trained))


def test_a_model_of_format_1_plans_as_it_did_when_it_was_saved():
    with pytest.warns(UserWarning, match="simulated|only 8 failures|check the notes"):
        schedule = plan(FORMAT_1, pd.read_csv(FORMAT_1 / "readings.csv"))
    expected = pd.read_csv(FORMAT_1 / "plan.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(
        schedule[expected.columns], expected, check_dtype=False, atol=1e-3
    )


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-100], lambda b: b[:20], lambda b: b"", lambda b: b[:-1] + bytes([b[-1] ^ 1])],
)
def test_a_damaged_model_is_refused(trained, tmp_path, damage):
    (tmp_path / model.FILE).write_bytes(damage((trained[0] / model.FILE).read_bytes()))
    with pytest.raises(WearwiseError, match="truncated or damaged"):
        load_model(tmp_path)


def test_a_newer_model_is_refused(trained, tmp_path, monkeypatch):
    saved = load_model(trained[0])
    with monkeypatch.context() as patch:
        patch.setattr(model, "FORMAT", 99)
        saved.save(tmp_path)
    with pytest.raises(WearwiseError, match=r"format 99.*Upgrade"):
        load_model(tmp_path)


def test_loading_runs_no_code(tmp_path):
    class Payload:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / model.FILE).write_bytes(pickle.dumps(Payload()))
    with pytest.raises(WearwiseError):
        plan(tmp_path, to_frame(simulate(units=1)))
    assert not (tmp_path / "ran").exists()


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path):
    (file := tmp_path / "results.csv").write_text("old")

    def interrupted():
        with atomic_write(file) as scratch:
            scratch.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("results.csv", "old")]


def test_a_model_of_format_2_plans_as_it_did_when_it_was_saved():
    with pytest.warns(UserWarning, match="simulated|check the notes"):
        schedule = plan(FORMAT_2, pd.read_csv(FORMAT_2 / "readings.csv"))
    expected = pd.read_csv(FORMAT_2 / "plan.csv", keep_default_na=False).drop(columns="note")
    assert expected["order"].any()
    pd.testing.assert_frame_equal(
        schedule[expected.columns], expected, check_dtype=False, atol=1e-3
    )


@pytest.mark.parametrize("stored", [FORMAT_1, FORMAT_2], ids=lambda folder: folder.name)
def test_a_stored_run_reports_and_starts_a_table_s_default_run(stored, tmp_path):
    assert run(["report", str(shutil.copytree(stored, tmp_path / "old"))]) == 0
    table = to_frame(simulate(units=10)).astype({"cycle": int})
    short = (
        "recipe.eto.steps=2",
        "recipe.ieo.steps=2",
        "recipe.warm.steps=2",
        "recipe.age_steps",
        "policy",
    )
    folder = serve(tmp_path / "new", table, f"init_from={stored}", "costs.corrective=900", *short)
    old, new = load_model(stored), load_model(folder)
    # Two steps on new data move the stored weights a little.
    moved = [(w - old.weights["warm"][name]).abs().max() for name, w in new.weights["warm"].items()]
    assert max(moved) < 0.03
    assert (new.spec.head, new.spec.timescale) == (old.spec.head, old.spec.timescale)
    assert "cso" in set(read(folder)["policy"])


@pytest.mark.parametrize("stored", [FORMAT_1, FORMAT_2], ids=lambda folder: folder.name)
def test_the_report_of_an_old_run_warns_if_its_figures_leave_lives_out(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "old")
    backtest = read(folder, "backtest")
    backtest.loc[backtest["framework"] == "run_to_failure", "failures"] = 1
    backtest.to_csv(folder / "backtest.csv", index=False)
    assert run(["report", str(folder)]) == 0
    assert (folder / "report.html").read_text().count("its figures leave them out") == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_of_format_3_plans_as_it_did_when_it_was_saved_and_reports(tmp_path):
    """The run is of a simulated plant with a calendar, so it has a practice and a ceiling."""
    data = {"events": FORMAT_3 / "work_orders.csv", "assets": FORMAT_3 / "machines.csv"}
    schedule = plan(FORMAT_3, pd.read_csv(FORMAT_3 / "readings.csv"), data=data)
    expected = pd.read_csv(FORMAT_3 / "plan.csv")
    assert expected["slot"].nunique() > 1
    pd.testing.assert_frame_equal(
        schedule[expected.columns], expected, check_dtype=False, atol=1e-3
    )
    assert run(["report", str(shutil.copytree(FORMAT_3, tmp_path / "old"))]) == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_of_format_4_plans_as_it_did_when_it_was_saved_and_reports(tmp_path):
    """The run is of a small CNN on simulated pumps, for `problem=ordering`."""
    schedule = plan(FORMAT_4, pd.read_csv(FORMAT_1 / "readings.csv"))
    expected = pd.read_csv(FORMAT_4 / "plan.csv").drop(columns="note")
    assert expected["stop"].nunique() > 1
    pd.testing.assert_frame_equal(
        schedule[expected.columns], expected, check_dtype=False, rtol=1e-3, atol=1e-3
    )
    assert run(["report", str(shutil.copytree(FORMAT_4, tmp_path / "old"))]) == 0
