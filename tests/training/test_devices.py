from dataclasses import replace

import pytest
import torch
from runs import prepared, read, train
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from wearwise import plan
from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.scenario import SCENARIOS
from wearwise.decision.problem import STANDARD, Costs, make_problem
from wearwise.jobs.job import data_for, module_for
from wearwise.seeding import generators
from wearwise.study import metrics
from wearwise.training.fit import Fit
from wearwise.training.limits import StepLimits

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
OBJECTIVES = [
    (None, ["recipe=paper"]),
    (None, ["head=mixture"]),
    ("cso", []),
    ("quantile", ["estimator=monte_carlo"]),
    ("cvar", ["head=mixture"]),
    ("cso", ["head=flow", "estimator=importance"]),
    (None, ["recipe=fleet"]),
    ("cso", ["recipe=fleet"]),
    ("renewal", ["recipe=fleet"]),
]


class OnlyMeta(TorchDispatchMode):
    """Fails on any tensor off the meta device. Reading a meta tensor's value fails by itself."""

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        result = func(*args, **(kwargs or {}))
        tensors = [t for t in tree_leaves((args, kwargs, result)) if isinstance(t, torch.Tensor)]
        assert all(t.is_meta or t.dim() == 0 for t in tensors), f"{func} touches the host"
        return result


def step_on(device, policy, overrides):
    """A function that takes one training step, and the module and data that it uses."""
    chosen = [f"policy={policy}"] if policy else []
    job = prepared(
        "data.units=10", "data.censored=0.3", "estimator.samples=40", *chosen, *overrides
    )
    data = data_for(job)
    module = module_for(job, data)
    module.use("decision" if policy else "likelihood")
    limits = {"clip": 1, "radius": 1, "shrink": 0.1, "estimate_censored": "once"}
    module.enter(replace(module.stage, **limits))
    data.enter(module.stage)
    x, labels = next(iter(data.train_dataloader()))
    batch = x.to(device), labels.to(torch.device(device))

    # A fit is set up from the values of its data, which the meta device does not have.
    fit = module.fit = Fit(module, data)
    for part in filter(None, (module, fit.objective, fit.estimate_lives)):
        part.to(device)
    fit.limits = StepLimits(module.model, module.stage)
    fit.noise = generators(fit.names, "dropout", device)
    if estimator := getattr(fit.objective, "estimator", None):
        estimator.generators = fit.noise

    def step():
        fit.losses(*batch).sum().backward()
        fit.limits.before_step(1e-3)
        fit.limits.after_step()

    return step, module


@pytest.mark.parametrize(("policy", "overrides"), OBJECTIVES)
def test_a_step_stays_on_its_device_and_never_reads_a_value(policy, overrides):
    step, module = step_on("meta", policy, overrides)
    with OnlyMeta():
        step()
    assert all(weight.grad.is_meta for weight in module.model.parameters())


def test_metrics_stay_on_their_device():
    job = prepared("data.units=5")
    encoder = Encoder.fit(
        job.split.train, FEATURES.build(job.settings.features, job.timescale), None
    )
    labels = FleetDataModule(
        job.split, SCENARIOS["long_term"], encoder, [0], device="meta"
    ).test.labels
    pmf = torch.empty(2, len(labels.rul), 150, device="meta")
    kinds = (
        metrics.Nll,
        metrics.Mae,
        metrics.Crps,
        metrics.Coverage,
        metrics.Rmse,
        metrics.PhmScore,
    )
    meters = [kind(job.timescale, True, 2).to("meta") for kind in kinds]
    regret = metrics.Regret(make_problem(STANDARD, Costs(), job.timescale), 2).to("meta")
    with OnlyMeta():
        for meter in meters:
            meter.update(pmf, labels.rul)
        regret.update(pmf.argmax(-1), labels.rul)
    assert all(meter.total.is_meta for meter in (*meters, regret))


def test_mixed_precision_lowers_the_network_and_not_the_objective():
    step, module = step_on("cpu", "cso", [])
    seen = {}
    for name, part in (("network", module.model.network), ("objective", module.fit.objective)):
        part.register_forward_hook(lambda _, __, out, name=name: seen.update({name: out.dtype}))
    with torch.autocast("cpu", torch.bfloat16):
        step()
    assert seen == {"network": torch.bfloat16, "objective": torch.float32}


@needs_cuda
@pytest.mark.parametrize(("policy", "overrides"), OBJECTIVES)
def test_a_cuda_step_does_not_synchronise(policy, overrides):
    step, module = step_on("cuda", policy, overrides)
    torch.cuda.set_sync_debug_mode("error")
    try:
        step()
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert all(weight.grad.isfinite().all() for weight in module.model.parameters())


@needs_cuda
@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
def test_a_cuda_job_learns_and_its_model_plans_on_the_cpu(tmp_path, frame, precision):
    options = ("recipe.warm.steps=300", "tensorboard=true", "controls=[population,eto_tuned]")
    folder = train(tmp_path, "trainer=gpu", f"trainer.precision={precision}", "repeats=2", *options)
    assert read(folder).query("framework == 'ieo'")["regret"].max() < 35
    with pytest.warns(UserWarning, match="simulated"):
        assert len(plan(folder, frame)) == 15
