"""The DataModule and the module in a user's own Trainer, and a job's callbacks and loggers."""

from functools import partial
from types import SimpleNamespace

import fleets
import pandas as pd
import pytest
import torch
from lightning.pytorch import Trainer
from runs import arguments, prepared, read, refusal, train
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves

import wearwise
from wearwise.decision import boundaries
from wearwise.jobs.job import data_for

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}


@pytest.fixture(scope="module")
def data():
    return wearwise.FleetDataModule.from_table(fleets.worn(units=30))


def test_epochs_are_passes_over_the_rows_and_improve_the_held_out_likelihood(data):
    module = wearwise.LifeModule.for_data(data)
    trainer = Trainer(max_epochs=6, **QUIET)
    (before,) = trainer.validate(module, data, verbose=False)
    trainer.fit(module, data)
    assert trainer.global_step == 6 * -(-len(data.train) // 128)
    assert trainer.callback_metrics["val/nll"] < before["val/nll"] - 0.3
    assert {"train/loss", "val/regret"} < set(trainer.callback_metrics)
    slots = torch.cat([part["slot"] for part in trainer.predict(module, data)], dim=1)
    assert slots.shape == (1, len(data.test))


@pytest.mark.parametrize("policy", ["cso", "renewal"])
def test_a_checkpoint_holds_no_code_and_keeps_the_objective(data, tmp_path, policy):
    module = wearwise.LifeModule.for_data(data, costs={"preventive": 80, "corrective": 900})
    Trainer(max_epochs=3, **QUIET).fit(module, data)
    module.use("decision", policy)
    trainer = Trainer(max_steps=3, **QUIET)
    trainer.fit(module, data)
    trainer.save_checkpoint(file := tmp_path / "last.ckpt")
    loaded = wearwise.LifeModule.load_from_checkpoint(file, weights_only=True)
    assert (loaded.trains_on, loaded.policy, loaded.problem.costs.corrective) == (
        "decision",
        policy,
        900,
    )
    torch.testing.assert_close(loaded.model.snapshot(), module.model.snapshot())
    assert not torch.equal(
        *(w["network.gate"] for w in (loaded.likelihood_weights, loaded.model.snapshot()))
    )


def test_a_resumed_fit_ends_with_the_weights_of_an_unbroken_one(data, tmp_path):
    whole, part, resumed = (wearwise.LifeModule.for_data(data) for _ in range(3))
    Trainer(max_epochs=2, **QUIET).fit(whole, data)
    (first := Trainer(max_epochs=1, **QUIET)).fit(part, data)
    first.save_checkpoint(file := tmp_path / "last.ckpt")
    Trainer(max_epochs=2, **QUIET).fit(resumed, data, ckpt_path=file, weights_only=True)
    torch.testing.assert_close(resumed.model.snapshot(), whole.model.snapshot())


def test_cmapss_is_split_as_in_the_paper(cmapss):
    data = wearwise.FleetDataModule.from_cmapss("FD001")
    module = wearwise.LifeModule.for_data(data)
    module.use("decision")
    (trainer := Trainer(max_steps=2, **QUIET)).fit(module, data)
    assert len(data.test) == 3588
    assert set(trainer.test(module, data, verbose=False)[0]) == {"test/nll", "test/regret"}


def test_a_shipped_network_and_a_head_are_chosen_by_name_and_the_model_plans(tmp_path):
    table = fleets.worn(units=30)
    data = wearwise.FleetDataModule.from_table(table, features="window")
    module = wearwise.LifeModule.for_data(
        data, network="gru", head="mixture", optimizer=partial(torch.optim.SGD, lr=0.02)
    )
    (trainer := Trainer(max_steps=2, **QUIET)).fit(module, data)
    assert trainer.optimizers[0].param_groups[0]["lr"] == 0.02
    assert type(module.model.ordinary_modules[0]).__name__ == "Gru"
    assert len(wearwise.plan(wearwise.save_model(module, data, tmp_path), table)) == 30


def test_a_wrong_objective_or_cost_is_named(data):
    with pytest.raises(wearwise.WearwiseError, match="'likelihood' or 'decision'"):
        wearwise.LifeModule.for_data(data).use("regret")
    with pytest.raises(wearwise.WearwiseError, match="'labour' is not one of"):
        wearwise.LifeModule.for_data(data, costs={"labour": 3})


def test_a_job_logs_to_csv_and_runs_the_user_s_callbacks_in_each_stage(tmp_path):
    monitor = "+callbacks.rate._target_=lightning.pytorch.callbacks.LearningRateMonitor"
    more = ("callbacks=checkpoint", monitor, "+trainer.log_every_n_steps=5", "recipe=fleet")
    folder = train(tmp_path, *more, "recipe.age_steps=5", "recipe.warm.steps=10")
    curves = pd.read_csv(folder / "curves" / "version_0" / "metrics.csv")
    assert {"warm/val/nll", "warm/train/loss", "ieo_cso/lr-Adam", "warm/train_regret"} < set(curves)
    assert not (folder / "tensorboard").exists()
    (file,) = folder.glob("fits/ieo_cso/checkpoints/*.ckpt")
    assert wearwise.LifeModule.load_from_checkpoint(file, weights_only=True).trains_on == "decision"


def test_a_callback_that_only_watches_changes_no_result(tmp_path):
    watched = train(tmp_path / "a", "data.units=40", "callbacks=checkpoint")
    pd.testing.assert_frame_equal(read(watched), read(train(tmp_path / "b", "data.units=40")))


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("+trainer.max_epochs=3", "trainer.max_epochs: cannot work here"),
        ("+trainer.strategy=ddp", "trainer.strategy: cannot work here"),
        ("+trainer.determinstic=true", "Did you mean deterministic"),
        ("+trainer.profiler=quick", "trainer: "),
        ("+callbacks.x._target_=no.such.Thing", "callbacks.x: cannot build"),
        ("+callbacks.x._target_=builtins.dict", "not a Lightning Callback"),
        ("+logger.x._target_=no.such.Thing", "logger.x: cannot build"),
    ],
)
def test_what_cannot_work_is_refused_by_name(tmp_path, capsys, override, cause):
    assert cause in refusal(capsys, arguments(tmp_path, override))


@pytest.mark.parametrize("recipe", ["fleet", "recommended"])
def test_a_module_s_defaults_are_those_of_a_job(recipe):
    job = prepared("data.units=10", f"recipe={recipe}", "recipe.copies=0")
    design = wearwise.LifeModule.for_data(data_for(job)).hparams
    for part in ("network", "head", "estimator"):
        assert design[part] == getattr(job.settings, part)
    assert design["sigma"] == job.settings.recipe.sigma


class WithoutWhatAppleLacks(TorchDispatchMode):
    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        result = func(*args, **(kwargs or {}))
        assert "log_ndtr" not in str(func)
        if "lift_fresh" not in str(func):  # That is a tensor made from NumPy, which is on the CPU.
            assert torch.float64 not in [getattr(t, "dtype", None) for t in tree_leaves(result)]
        return result


@pytest.mark.parametrize(("head", "policy"), [("hazard", "renewal"), ("weibull", "cso")])
def test_one_s_own_trainer_needs_no_float64_and_no_log_ndtr(data, monkeypatch, head, policy):
    solve = boundaries.solved_once  # It works on copies, which it puts on the CPU.
    monkeypatch.setattr(boundaries, "solved_once", _disable_current_modes()(solve))
    module = wearwise.LifeModule.for_data(data, head={"name": head}, estimator={})
    with WithoutWhatAppleLacks():
        for objective in ("likelihood", "decision"):
            module.use(objective, policy)
            (trainer := Trainer(max_epochs=1, limit_train_batches=2, **QUIET)).fit(module, data)
        (scores,) = trainer.test(module, data, verbose=False)
        assert trainer.predict(module, data)
    assert scores["test/nll"] > 0
    assert torch.float64 not in {
        b.dtype for b in (*module.buffers(), *module.fit.objective.buffers())
    }


def test_apple_s_gpu_is_called_untested_before_anything_runs(data):
    module = wearwise.LifeModule.for_data(data)
    strategy = SimpleNamespace(root_device=torch.device("mps"))
    module.trainer = SimpleNamespace(strategy=strategy, precision="32-true")
    with pytest.warns(UserWarning, match="never been run on Apple"):
        module.setup("fit")
