"""The optimiser, the scheduler, the cap, and the units and sensors that a job uses."""

import pandas as pd
import pytest
from runs import arguments, load_model, prepared, read, refusal, train

from wearwise import WearwiseError

RATES = (
    "+callbacks.rate._target_=lightning.pytorch.callbacks.LearningRateMonitor",
    "+trainer.log_every_n_steps=1",
    "logger=csv",
)


def rates(folder, tag):
    return pd.read_csv(folder / "curves" / "version_0" / "metrics.csv")[tag].dropna().to_numpy()


def test_the_optimiser_and_the_scheduler_run_at_each_stage_s_rate(tmp_path):
    folder = train(tmp_path, "optimizer=sgd", "scheduler=one_cycle", "repeats=2", *RATES)
    for stage, top in (("warm", 1e-2), ("eto", 2e-3), ("ieo_cso", 1e-3)):
        found = rates(folder, f"{stage}/lr-SGD")
        assert found.max() == pytest.approx(top)
        assert found[0] == pytest.approx(top / 25)


def test_any_class_can_be_the_optimiser_or_the_scheduler(tmp_path):
    own = ("optimizer._target_=torch.optim.RMSprop", "+scheduler.gamma=0.5")
    folder = train(
        tmp_path, *own, "scheduler._target_=torch.optim.lr_scheduler.ExponentialLR", *RATES
    )
    assert rates(folder, "warm/lr-RMSprop")[:3] == pytest.approx([1e-2, 5e-3, 2.5e-3])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["+optimizer.lr=0.1"], "recipe.warm.lr"),
        (["optimizer._target_=no.Such"], "optimizer._target_: cannot import"),
        (["+optimizer.speed=3"], "optimizer: cannot build"),
        (["+scheduler.gamma=0.5"], "scheduler: needs a _target_"),
        (["optimizer._target_=torch.optim.Adafactor", "repeats=2"], "would mix the 2 models"),
        (["scheduler._target_=torch.optim.lr_scheduler.ReduceLROnPlateau"], "once an epoch"),
        (["cap=150"], "cap: should be a multiple of 1 up to 149"),
        (["cap=60", "slots=[0,30,90]"], "before the slot 90"),
        (["data.test_units=[simulated-1,nobody]"], "data.test_units: 'nobody' is not among"),
        (["data.validation_units=[simulated-1]"], "data.validation_units: 'simulated-1' is not"),
        (["data.validation_units=[simulated-9]", "fold=all"], "can hold none out"),
        (["data.test_units=[simulated-1]", "scenario=base"], "has its own"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(tmp_path, capsys, overrides, cause):
    assert cause in refusal(capsys, arguments(tmp_path, *overrides))


def test_the_defaults_leave_a_job_s_record_as_earlier_releases_wrote_it():
    new = ("optimizer", "scheduler", "cap", "data.test_units", "data.validation_units")
    assert not [key for key in prepared("data.units=5").record.settings if key.startswith(new)]
    assert prepared("data.units=5", "optimizer=adamw").record.settings["optimizer.weight_decay"]


def test_the_cap_and_the_listed_units_are_those_of_the_results(tmp_path):
    units = ("data.test_units=[simulated-3,simulated-11]", "data.validation_units=simulated-1")
    folder = train(tmp_path / "run", "cap=60", *units, "predictions=true", "fold=all")
    rows = read(folder, "predictions")
    assert set(rows["unit"]) == {"simulated-3", "simulated-11"}
    assert rows["rul"].max() == 60 >= rows["slot"].max()
    assert len(load_model(folder).spec.trained_units) == 12
    again = train(tmp_path / "again", *units, f"init_from={folder}")
    assert load_model(again).spec.timescale.cap == 60


def test_c_mapss_takes_its_sensors_and_its_units_by_number(cmapss):
    job = prepared("data=fd001", "data.sensors=[sensor_11,2,6]", "data.test_units=[7,100]")
    assert job.split.train.sensor_names == ("sensor_2", "sensor_6", "sensor_11")
    assert job.split.test.units == ("7", "100")
    with pytest.raises(WearwiseError, match=r"data\.sensors: .* no 'sensor_22'"):
        prepared("data=fd001", "data.sensors=[22]")
