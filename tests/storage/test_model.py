import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

from wearwise import WearwiseError, plan
from wearwise.reading.simulator import simulate, to_frame
from wearwise.storage import model
from wearwise.storage.files import whole

FORMAT_1 = Path(__file__).with_name("format_1")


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
        model.load_model(tmp_path)


def test_a_newer_model_is_refused(trained, tmp_path, monkeypatch):
    saved = model.load_model(trained[0])
    with monkeypatch.context() as patch:
        patch.setattr(model, "FORMAT", 99)
        saved.save(tmp_path)
    with pytest.raises(WearwiseError, match=r"format 99.*Upgrade"):
        model.load_model(tmp_path)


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
        with whole(file) as scratch:
            scratch.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("results.csv", "old")]
