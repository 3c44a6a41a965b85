from dataclasses import replace

import numpy as np
import pytest
import torch
from runs import prepared

from wearwise.data.augmentation import Augmentation
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.samples import Labels
from wearwise.data.scaling import Scaler
from wearwise.data.scenario import SCENARIOS, split_fold
from wearwise.reading.simulator import simulate
from wearwise.timescale import Timescale

PAPER = Timescale.derive()


def datamodule(*overrides):
    job = prepared(*overrides)
    encoder = Encoder.fit(
        job.split.train, FEATURES.build(job.settings.features, job.timescale), None
    )
    return FleetDataModule(job.split, SCENARIOS[job.settings.scenario], encoder, [0, 1])


@pytest.mark.parametrize(
    ("scenario", "train", "test"),
    [("base", 12492, 12492), ("short_term", 9977, 2515), ("long_term", 14143, 3588)],
)
def test_window_counts_are_the_paper_s(cmapss, scenario, train, test):
    data = datamodule("data=fd001", "recipe=paper", f"scenario={scenario}")
    assert (len(data.train), len(data.test), data.train.inputs.width) == (train, test, 420)
    recommended = datamodule("data=fd001", f"scenario={scenario}")
    assert np.array_equal(recommended.test_rows, data.test_rows)


@pytest.mark.parametrize("recipe", ["paper", "recommended"])
def test_the_official_protocol_trains_on_all_and_scores_every_test_engine(cmapss, recipe):
    data = datamodule("data=fd002", "scenario=official", f"recipe={recipe}")
    assert (len(data.split.train.units), len(data.test)) == (260, 259)
    assert data.test.labels.rul[:3].tolist() == [18, 79, 106]
    assert data.test.labels.rul.max() == 125


def test_folds_are_fifths_in_natural_order():
    fleet = simulate(units=12)
    tested = [split_fold(fleet, fold).test.units for fold in range(5)]
    assert tested[0] == ("simulated-1", "simulated-2", "simulated-3")
    assert sum(tested, ()) == fleet.units


def test_validation_units_come_from_the_training_units():
    plain, scored = prepared().split, prepared("validation.score=true", "validation.part=3").split
    assert [len(f.units) for f in (plain.train, plain.validation, plain.test)] == [72, 8, 20]
    assert not set(plain.test.units) & {*scored.train.units, *scored.test.units}
    assert not set(scored.train.units) & set(scored.test.units)
    assert len(prepared("fold=null").split.train.units) == 100


@pytest.mark.parametrize("timescale", [PAPER, Timescale.derive(450)])
def test_no_window_spans_two_units(timescale):
    fleet = simulate(units=5)
    marks = np.stack([fleet.unit_of_row, fleet.position], axis=1).astype(np.float32)
    rows = np.arange(len(marks))
    inputs = FEATURES.build({"name": "window"}, timescale).encode(fleet, marks, rows)
    windows = inputs.gather(torch.from_numpy(rows)).view(len(rows), 30, 2).numpy()
    assert (windows[..., 0] == fleet.unit_of_row[:, None]).all()
    lags = np.arange(-29, 1) * timescale.stride
    assert (windows[..., 1] == np.maximum(fleet.position[:, None] + lags, 0)).all()


@pytest.mark.parametrize("name", FEATURES.names())
@pytest.mark.parametrize("cut", [1, 12, 30, 90])
def test_no_feature_depends_on_later_readings_or_on_the_unit_s_length(name, cut):
    encoder = Encoder.fit(simulate(units=8, seed=1), FEATURES.build({"name": name}, PAPER), None)
    unit = simulate(units=1)
    unit.readings[[0, 5, cut - 1], 2] = np.nan
    changed = replace(unit, readings=np.vstack([unit.readings[:cut], unit.readings[cut:] * 3]))
    short = replace(
        unit, lengths=np.array([cut]), readings=unit.readings[:cut], settings=unit.settings[:cut]
    )
    features = [
        encoder.inputs(fleet, np.arange(fleet.lengths[0])).gather(torch.arange(cut))
        for fleet in (unit, changed, short)
    ]
    torch.testing.assert_close(features[0], features[1], atol=0, rtol=0)
    torch.testing.assert_close(features[0], features[2], atol=1e-6, rtol=0)


def test_history_is_a_baseline_trends_and_age():
    fleet = simulate(units=1)
    features = FEATURES.build({"name": "history", "half_lives": [4], "denoise": None}, PAPER)
    features.learned = {"mean": np.zeros(1), "mixing": np.eye(1)}
    signal = fleet.position[:, None].astype(np.float32)
    weights = 0.5 ** (np.arange(50)[::-1] / 4)
    trend = weights @ np.arange(50) / weights.sum() - 14.5
    row = features.encode(fleet, signal, np.array([49])).table[0]
    assert row.tolist() == pytest.approx([14.5, 4 * trend, np.log(50 / 150 + 0.1)])


def test_denoising_keeps_the_one_direction_of_wear():
    encoder = Encoder.fit(simulate(units=30), FEATURES.build({"name": "history"}, PAPER), None)
    assert encoder.features.learned["mixing"].shape == (10, 1)


def test_each_seed_gets_its_own_batches_and_sees_every_window_once_an_epoch():
    data = datamodule("data.units=5")
    data.serve("warm", len(data.train) // 64)
    picks = data.train_dataloader().picks
    assert not torch.equal(picks[:, 0], picks[:, 1])
    assert len(picks[:, 0].unique()) == picks[:, 0].numel()


def test_a_censored_label_is_a_bound_unless_it_reaches_the_cap():
    fleet = replace(simulate(units=1), failed=np.array([False]))
    labels = Labels.of(fleet, fleet.last_rows - np.array([130, 125, 124, 0]), PAPER)
    assert labels.censored.tolist() == [False, False, True, True]
    assert labels.bin.tolist() == [125, 125, 125, 1]


def test_a_stretched_life_keeps_its_first_and_last_readings():
    fleet = simulate(units=3)
    _, (shorter, _), (longer, readings) = Augmentation(copies=2, stretch=2)(fleet, fleet.readings)
    assert np.array_equal(longer.lives, 2 * fleet.lives)
    assert np.abs(shorter.lives - fleet.lives / 2).max() <= 0.5
    assert np.array_equal(readings[longer.last_rows], fleet.readings[fleet.last_rows])
    assert np.array_equal(readings[longer.starts], fleet.readings[fleet.starts])


def test_jitter_is_a_share_of_a_sensor_s_noise_and_not_of_its_drift():
    fleet = simulate(units=20)
    signal = np.random.default_rng(1).normal(10 * fleet.position, 2)[:, None]
    _, (_, copy) = Augmentation(copies=1, jitter=0.5)(fleet, signal)
    assert (copy - signal).std() == pytest.approx(1, rel=0.05)


def with_settings(fleet, effect):
    rng = np.random.default_rng(0)
    mode = rng.integers(3, size=len(fleet.readings))
    settings = np.stack([mode + rng.normal(0, 0.01, len(mode))], axis=1).astype(np.float32)
    readings = fleet.readings + effect * mode[:, None].astype(np.float32)
    return replace(fleet, setting_names=("load",), settings=settings, readings=readings), mode


def test_each_regime_is_scaled_to_the_same_range():
    fleet, mode = with_settings(simulate(units=6), effect=500)
    fleet.readings[100:200:2, 0] = np.nan
    scaled = Scaler.fit(fleet).transform(fleet)
    for regime in range(3):
        np.testing.assert_allclose(scaled[mode == regime].min(axis=0), -1, atol=1e-3)
        np.testing.assert_allclose(scaled[mode == regime].max(axis=0), 1, atol=1e-3)
    assert np.array_equal(scaled[100:200:2, 0], scaled[99:199:2, 0])


def test_settings_that_change_no_reading_give_one_regime():
    assert len(Scaler.fit(with_settings(simulate(units=6), effect=0)[0]).centres) == 1
