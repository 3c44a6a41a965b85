"""Whole commands under CUDA's rules. No real GPU runs here."""

from collections import Counter, defaultdict

import pytest
import torch
from cuda_rules import on_a_pretend_card
from lightning.pytorch import Callback
from runs import read, train

import wearwise
from wearwise.jobs.stages import StageTrainer

pytestmark = pytest.mark.filterwarnings("ignore")
BRIEF = ("trainer=gpu", "recipe.warm.steps=3", "recipe.eto.steps=3", "recipe.ieo.steps=3")
BRIEF += ("data.units=8", "recipe.copies=0", "+trainer.deterministic=true")
EVERY_POLICY = "policy=[cso,quantile,cvar,satisficing,renewal]"


@pytest.mark.parametrize(
    "wrong",
    [
        lambda x: x + torch.ones(2),
        lambda x: x.numpy(),
        lambda x: torch.ones(2)[x.long()],
        lambda x: x.normal_(generator=torch.Generator()),
        lambda x: torch.use_deterministic_algorithms(True) or x.median(0),
    ],
)
def test_the_stand_in_refuses_what_cuda_refuses(wrong):
    with on_a_pretend_card():
        x = torch.ones(2, device="cuda")
        assert (x * 2).is_cuda
        with pytest.raises(AssertionError):
            wrong(x)


@pytest.mark.parametrize(
    "overrides",
    [
        ("recipe=paper", EVERY_POLICY, "controls=[point,population,eto_tuned,decision_rule]"),
        (
            "recipe=fleet",
            "fold=all",
            "policy=[renewal,cso]",
            "recipe.age_steps=3",
            "controls=[point]",
        ),
        ("network=module", "network._target_=own_networks.Cnn", "repeats=2", "data.censored=0.3"),
        (
            "network=gru",
            "problem.name=closed_slots",
            "estimator=grid",
            "stop_on.ieo=cost",
            "random_split=[4,2,2]",
        ),
    ],
    ids=lambda overrides: overrides[0],
)
def test_a_whole_run_keeps_the_rules_and_its_model_plans_on_the_cpu(tmp_path, frame, overrides):
    import own_problems  # noqa: F401

    with on_a_pretend_card() as card:
        folder = train(tmp_path, *BRIEF, "tensorboard=true", "predictions=true", *overrides)
    assert "on cuda:0" in (folder / "train.log").read_text()
    assert card.counts["operations"] > 1000
    assert read(folder)["regret"].notna().all()
    assert len(wearwise.plan(folder, frame)) == 15


def counts_of_a_step(folder, monkeypatch, *overrides):
    """By stage, what the card does from the end of the first step to the end of the second."""
    found = defaultdict(Counter)

    class Count(Callback):
        def on_train_batch_end(self, trainer, module, outputs, batch, batch_idx):
            if batch_idx == 0:
                self.before = card.counts.copy()
            elif batch_idx == 1:
                found[module.stage.name] = card.counts - self.before

    with monkeypatch.context() as patch, on_a_pretend_card() as card:
        patch.setattr(StageTrainer, "_callbacks", lambda self, stage: [Count()])
        train(folder, *BRIEF, "fold=null", "save_model=false", "recipe.batch_size=8", *overrides)
    return found


@pytest.mark.parametrize(
    "overrides",
    [
        (EVERY_POLICY, "network.dropout=0.1"),
        (EVERY_POLICY, "head=hazard", "estimator=few_samples"),
        ("head=mixture", "estimator=importance", "estimator.samples=8", "data.censored=0.3"),
    ],
    ids=["weibull", "hazard", "mixture"],
)
def test_a_step_of_30_models_takes_hardly_more_operations_than_one(
    tmp_path, monkeypatch, overrides
):
    one, block = (
        counts_of_a_step(tmp_path / str(n), monkeypatch, *overrides, f"repeats={n}")
        for n in (1, 30)
    )
    assert {"warm", "eto", "ieo_cso"} <= set(block)
    for stage, counts in block.items():
        assert 20 < counts["operations"] <= 1.5 * one[stage]["operations"], stage
        assert counts["reads"] == 0, stage
