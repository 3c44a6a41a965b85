"""What Lightning's users are used to works in their own Trainer."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import fleets
import pytest
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import LearningRateFinder
from lightning.pytorch.plugins import MixedPrecision
from lightning.pytorch.tuner import Tuner
from training import own_loaders
from training.own_loaders import QUIET, Batches, loader, network, rows

from wearwise import FleetDataModule, LifeModule, WearwiseError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
SGD = partial(torch.optim.SGD, lr=0.1)


@pytest.fixture(scope="module")
def data():
    return FleetDataModule.from_table(fleets.worn(units=30))


@pytest.fixture(params=["own", "fleet"])
def parts(request, data):
    """A new module, and the arguments of `fit` that give it its batches."""
    if request.param == "own":
        return LifeModule.from_network(network()), {"train_dataloaders": loader(shuffle=True)}
    return LifeModule.for_data(data), {"datamodule": data}


def test_two_processes_see_different_batches_and_end_with_the_same_weights(tmp_path):
    env = {
        "MASTER_ADDR": "127.0.0.1",
        "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
    }
    env["PYTHONPATH"] = os.pathsep.join([str(Path(fleets.__file__).parent), *sys.path])
    command = [sys.executable, own_loaders.__file__, tmp_path]
    subprocess.run(command, env=os.environ | env, check=True, cwd=tmp_path, timeout=300)
    for name in ("own", "fleet"):
        first, second = (torch.load(tmp_path / f"{name}-{rank}.pt") for rank in (0, 1))
        assert len(first[0]) == 3
        assert not any(torch.equal(a, b) for a, b in zip(first[0], second[0], strict=True))
        torch.testing.assert_close(first[1], second[1], rtol=0, atol=0)


def test_overfit_batches_gives_the_same_batch_in_each_epoch(parts):
    (module, source), batches = parts, Batches()
    Trainer(max_epochs=3, overfit_batches=1, callbacks=batches, **QUIET).fit(module, **source)
    assert len(batches.seen) == 3
    assert all(torch.equal(x, batches.seen[0]) for x in batches.seen)


def test_accumulated_batches_take_the_step_of_one_large_batch():
    def weights(size, **options):
        module = LifeModule.from_network(network(), optimizer=SGD, clip=0.5)
        Trainer(max_epochs=1, **options, **QUIET).fit(module, loader(batch_size=size))
        return module.state_dict()

    torch.testing.assert_close(weights(16, accumulate_grad_batches=4), weights(64))


def test_the_learning_rate_finder_sets_the_rate(parts, tmp_path):
    module, source = parts
    before = module.model.snapshot()
    trainer = Trainer(max_steps=2, default_root_dir=tmp_path, **QUIET)
    found = Tuner(trainer).lr_find(module, num_training=25, **source).suggestion()
    torch.testing.assert_close(module.model.snapshot(), before)
    trainer.fit(module, **source)
    assert trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(found)

    finder = LearningRateFinder(num_training_steps=25)
    trainer = Trainer(max_steps=2, callbacks=finder, default_root_dir=tmp_path, **QUIET)
    trainer.fit(module, **source)
    assert trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(
        finder.optimal_lr.suggestion()
    )


def test_the_batch_size_finder_sets_the_size(tmp_path):
    data, batches = FleetDataModule.from_table(fleets.worn(units=30)), Batches()
    module = LifeModule.for_data(data)
    tuner = Tuner(Trainer(default_root_dir=tmp_path, **QUIET))
    size = tuner.scale_batch_size(module, datamodule=data, max_trials=3)
    Trainer(max_steps=1, callbacks=batches, **QUIET).fit(module, data)
    assert batches.seen[0].shape[1] == size < 128


@pytest.mark.parametrize("optimizer", [None, partial(torch.optim.Adam, fused=True)])
def test_gradients_are_unscaled_before_they_are_clipped(data, optimizer):
    def first_moment(**options):
        module = LifeModule.for_data(data, clip=0.1, optimizer=optimizer)
        (trainer := Trainer(max_steps=1, **options, **QUIET)).fit(module, data)
        moments = [state["exp_avg"].norm() for state in trainer.optimizers[0].state.values()]
        return float(torch.stack(moments).norm())

    half = MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu", init_scale=256))
    assert first_moment(plugins=half) == pytest.approx(first_moment(), rel=0.02)


@pytest.mark.parametrize("objective", ["likelihood", "decision"])
def test_double_precision_trains_and_scores(parts, objective):
    module, source = parts
    module.use(objective)
    before = module.model.snapshot()
    (trainer := Trainer(max_steps=3, precision="64-true", **QUIET)).fit(module, **source)
    after = module.model.snapshot()
    assert {tensor.dtype for tensor in after.values()} == {torch.float64}
    assert any(not torch.equal(after[name].float(), before[name]) for name in before)
    assert trainer.test(module, *source.values(), verbose=False)[0]["test/regret"] > 0


def test_an_export_to_onnx_gives_the_module_s_parameters(parts, data, tmp_path):
    onnxruntime = pytest.importorskip("onnxruntime")
    module, source = parts
    Trainer(max_steps=3, **QUIET).fit(module, **source)
    x = data.test.inputs.gather(torch.arange(8)) if "datamodule" in source else rows(8)[0]
    module.eval().to_onnx(file := tmp_path / "model.onnx", x)
    onnxruntime.disable_telemetry_events()
    session = onnxruntime.InferenceSession(file, providers=["CPUExecutionProvider"])
    (theta,) = session.run(None, {session.get_inputs()[0].name: x.numpy()})
    torch.testing.assert_close(torch.from_numpy(theta), module(x), atol=1e-4, rtol=1e-4)


def test_a_precision_that_cannot_work_is_refused_by_name(parts):
    module, source = parts
    with pytest.raises(WearwiseError, match="bf16-true cannot work"):
        Trainer(max_steps=1, precision="bf16-true", **QUIET).fit(module, **source)
