from dataclasses import replace

import numpy as np
import pytest
import torch
from runs import prepared

from wearwise.data.augmentation import Augmentation
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.data.folds import mixed_folds
from wearwise.data.samples import Labels
from wearwise.data.scaling import Scaler
from wearwise.data.scenario import SCENARIOS, Scenario, Split, split_fold
from wearwise.datasets.simulator import simulate
from wearwise.stage import Stage
from wearwise.timescale import Timescale

PAPER = Timescale.derive()
# A snapshot is its own row, and uses no readings.
OF_READINGS = [name for name in FEATURES.names() if name != "snapshot"]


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


@pytest.mark.parametrize("name", OF_READINGS)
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
    data.train.labels.bin[:] = torch.arange(len(data.train))
    picks = torch.stack([labels.bin for _, labels in data.train_dataloader()])[:-1]
    assert not torch.equal(picks[:, 0], picks[:, 1])
    assert len(picks[:, 0].unique()) == picks[:, 0].numel()


def test_each_epoch_is_shuffled_anew_and_the_same_in_every_run():
    data = datamodule("data.units=5")
    batches, again = data.train_dataloader(), data.train_dataloader()
    first, second = (next(iter(batches))[0] for _ in range(2))
    again.sampler.set_epoch(1)
    assert not torch.equal(first, second)
    assert torch.equal(second, next(iter(again))[0])


def with_members(copies=0):
    fleet = simulate(units=20, censored=0.7)
    encoder = Encoder.fit(fleet, FEATURES.build({"name": "condition"}, PAPER), None)
    split = Split(fleet, None, fleet, mixed_folds(fleet), cross_validated=True)
    return FleetDataModule(
        split,
        Scenario(skips_last_row=True),
        encoder,
        [0],
        256,
        Augmentation(copies, 1.3),
        rare_share=0.5,
    )


def test_a_member_never_sees_a_unit_of_its_fold_nor_a_copy_of_one():
    data = with_members(copies=2)
    units = torch.cat([labels.unit for _, labels in data.train_dataloader()], dim=1)
    for member, seen in enumerate(data.fold_of(units)):
        assert set(seen.tolist()) == set(range(5)) - {member}


def test_weights_undo_the_drawing_of_rows_near_a_failure():
    data = with_members()
    data.enter(Stage(steps=200))
    batches = [labels for _, labels in data.train_dataloader()]
    rul, censored, weight = (
        torch.cat([getattr(labels, name)[0] for labels in batches])
        for name in ("rul", "censored", "weight")
    )
    every = data.train.labels[data.fold_of(data.train.labels.unit) != 0]
    assert ((rul <= 15) & ~censored).float().mean() > 0.5
    assert (rul * weight).sum().item() / weight.sum().item() == pytest.approx(
        every.rul.mean().item(), rel=0.01
    )


def test_folds_mix_ids_outcomes_and_types_and_keep_a_machine_s_lives_together():
    fleet = replace(
        simulate(units=60),
        failed=np.arange(60) % 30 < 10,
        machines=tuple(f"m{unit // 2}" for unit in range(60)),
        traits={"type=A": (np.arange(60) < 30).astype(float)},
    )
    folds = mixed_folds(fleet)
    assert np.array_equal(folds[::2], folds[1::2])
    assert np.bincount(folds, fleet.failed).tolist() == [4] * 5
    assert np.bincount(folds, fleet.traits["type=A"]).tolist() == [6] * 5
    for fold in range(5):
        split = split_fold(fleet, fold)
        assert not set(split.test.machines) & set(split.train.machines)


def test_a_trait_is_an_input_and_an_unknown_one_is_typical():
    fleet = replace(simulate(units=3), traits={"power": np.array([1.0, 2.0, 9.0])})
    encoder = Encoder.fit(fleet, FEATURES.build({"name": "condition"}, PAPER), None)
    known, unknown = (
        encoder.inputs(f, fleet.last_rows).table for f in (fleet, replace(fleet, traits={}))
    )
    assert (known != unknown).any(dim=1).tolist() == [True, False, True]


def test_robust_scaling_keeps_one_count_apart_from_none_beside_thousands():
    fleet = simulate(units=5)
    fleet.readings[:, 0] = 0
    fleet.readings[[10, 20], 0] = 1, 50_000
    plain, robust = (Scaler.fit(fleet, robust=r).transform(fleet)[:, 0] for r in (False, True))
    assert (plain[10] - plain[0]) / np.ptp(plain) < 1e-4
    assert (robust[10] - robust[0]) / np.ptp(robust) > 0.05


def test_inputs_laid_out_by_columns_are_not_scrambled():
    table = torch.from_numpy(np.arange(12, dtype=np.float32).reshape(4, 3)[:, [0, 1]])
    assert not table.is_contiguous()
    assert Inputs(table, torch.arange(4)).gather(torch.tensor([1, 3])).tolist() == [[3, 4], [9, 10]]


@pytest.mark.parametrize("name", OF_READINGS)
def test_a_sensor_is_taken_out_as_if_it_had_always_read_healthy(name):
    fleet = simulate(units=4)
    encoder = Encoder.fit(fleet, FEATURES.build({"name": name}, PAPER), None)
    given = (fleet, encoder.scaler.transform(fleet), fleet.last_rows, np.linspace(-1, 1, 10))
    quick, plain = (
        torch.stack([inputs.gather(torch.arange(4)) for inputs in way])
        for way in (
            encoder.features.without_each_sensor(*given),
            Features.without_each_sensor(encoder.features, *given),
        )
    )
    torch.testing.assert_close(quick, plain, atol=1e-4, rtol=0)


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
