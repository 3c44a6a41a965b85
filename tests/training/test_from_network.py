"""A user's own network, loader and optimiser in a LifeModule."""

import math
from functools import partial

import pytest
import torch
from lightning.pytorch import LightningDataModule, Trainer
from own_problems import Squared
from torch import nn
from training.own_loaders import QUIET, loader, network, rows

from wearwise import LifeModule, WearwiseError
from wearwise.decision.ordering import Ordering
from wearwise.models.heads.weibull import Weibull

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ADAMW = partial(torch.optim.AdamW, lr=1e-2)


def test_a_plain_loader_trains_the_network_itself_through_eto_and_ieo():
    net = network(nn.BatchNorm1d(16), nn.Dropout(0.1))
    module = LifeModule.from_network(net, policy="cso", optimizer=ADAMW)
    (before,) = Trainer(**QUIET).validate(module, loader(), verbose=False)
    (trainer := Trainer(max_epochs=15, **QUIET)).fit(module, loader(shuffle=True), loader())
    assert set(trainer.callback_metrics) == {"train/loss", "val/nll", "val/regret"}
    assert trainer.callback_metrics["val/regret"] < before["val/regret"] / 2
    likely = net[1].weight.clone()
    module.use("decision")
    (trainer := Trainer(max_epochs=1, **QUIET)).fit(module, loader())
    assert trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(1e-3)
    assert not torch.equal(net[1].weight, likely)
    first, again = (trainer.predict(module, loader())[0]["slot"] for _ in range(2))
    assert first.shape == (32,)
    assert torch.equal(first, again)


def test_a_step_is_that_of_a_bare_loop():
    ours, bare, (x, rul) = network(), network(), rows(32)
    module = LifeModule.from_network(ours, optimizer=partial(torch.optim.SGD, lr=0.1))
    Trainer(max_steps=1, **QUIET).fit(module, loader(x, rul))
    log_pmf = module.model.head.log_pmf(module.model.head(bare(x)))
    nn.functional.nll_loss(log_pmf, rul.long().clamp_max(125)).backward()
    torch.optim.SGD(bare.parameters(), 0.1).step()
    torch.testing.assert_close(ours.state_dict(), bare.state_dict())


def test_censored_rows_are_bounds_and_not_failures():
    x, rul = rows()
    censored = torch.arange(len(x)) % 2 == 0
    seen = torch.where(censored, rul // 3, rul)

    def error(*columns):
        module = LifeModule.from_network(network(), optimizer=ADAMW)
        Trainer(max_epochs=15, **QUIET).fit(module, loader(x, *columns))
        module.use("decision")
        Trainer(max_steps=2, **QUIET).fit(module, loader(x, *columns))
        return (module(x)[:, 0] - rul)[rul < 100].abs().mean()

    assert error(seen, censored) < 0.7 * error(seen)


def test_any_data_module_head_and_scheduler_will_do():
    class Rows(LightningDataModule):
        def train_dataloader(self):
            return loader()

    module = LifeModule.from_network(
        nn.Sequential(nn.Flatten(), nn.Linear(15, 6)),
        head="mixture",
        policy={"name": "quantile", "alpha": 0.05},
        optimizer=ADAMW,
        scheduler=partial(torch.optim.lr_scheduler.ExponentialLR, gamma=0.5),
    )
    (trainer := Trainer(max_steps=3, **QUIET)).fit(module, Rows())
    assert trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(1e-2 / 8)


@pytest.mark.parametrize(
    "problem", ["own_squared", Squared(), Ordering(lead_times=[1])], ids=["name", "object", "parts"]
)
def test_a_problem_is_given_by_name_or_as_an_object(problem):
    module = LifeModule.from_network(
        network(), problem=problem, estimator={"name": "monte_carlo", "samples": 4}
    )
    module.use("decision")
    (trainer := Trainer(max_steps=2, **QUIET)).fit(module, loader())
    (scores,), (found,) = (
        run(module, loader(*rows(32))) for run in (trainer.test, trainer.predict)
    )
    chosen = (
        torch.stack([found[n] for n in module.problem.parts], -1)[:, None]
        == module.problem.decisions.T
    ).all(-1)
    costs = module.problem.slot_costs(rows(32)[1].clamp_max(125))
    assert scores["test/regret"] == pytest.approx(
        (costs[chosen] - costs.amin(-1)).mean().item(), rel=1e-4
    )


def test_a_checkpoint_holds_no_code_and_asks_for_the_network_again(tmp_path):
    module = LifeModule.from_network(network(), optimizer=ADAMW)
    (trainer := Trainer(max_steps=3, **QUIET)).fit(module, loader())
    trainer.save_checkpoint(file := tmp_path / "last.ckpt")
    with pytest.raises(WearwiseError, match=r"network=\.\.\."):
        LifeModule.load_from_checkpoint(file, weights_only=True)
    loaded = LifeModule.load_from_checkpoint(file, weights_only=True, network=network())
    torch.testing.assert_close(loaded(rows()[0]), module(rows()[0]))


def test_resuming_warns_where_it_undoes_the_choice_of_decisions(tmp_path):
    module = LifeModule.from_network(network())
    (trainer := Trainer(max_steps=1, **QUIET)).fit(module, loader())
    trainer.save_checkpoint(file := tmp_path / "last.ckpt")
    module.use("decision")
    with pytest.warns(UserWarning, match="undoes use"):
        Trainer(max_steps=2, **QUIET).fit(module, loader(), ckpt_path=file, weights_only=True)


def test_lives_in_another_unit_than_the_horizon_s_are_warned_of():
    x, rul = rows()
    with pytest.warns(UserWarning, match="far beyond the horizon of 150"):
        Trainer(max_steps=1, **QUIET).fit(LifeModule.from_network(network()), loader(x, 100 * rul))


def test_an_optimiser_s_config_keeps_its_rate_and_the_trainer_may_clip():
    module = LifeModule.from_network(
        network(), optimizer={"_target_": "torch.optim.Adam", "lr": 0.5}
    )
    trainer = Trainer(max_steps=1, precision="bf16-mixed", gradient_clip_val=1, **QUIET)
    trainer.fit(module, loader())
    assert trainer.optimizers[0].param_groups[0]["lr"] == 0.5


def test_a_model_that_has_diverged_has_no_regret():
    x, rul = rows(32)
    module = LifeModule.from_network(network())
    (scores,) = Trainer(**QUIET).test(module, loader(x * torch.nan, rul), verbose=False)
    assert math.isnan(scores["test/regret"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"problem": Squared(), "costs": {"corrective": 9}}, "a Problem has its own"),
        ({"head": Weibull(), "horizon": 1500}, "head: has 150 bins up to 150"),
        ({"optimizer": torch.optim.Adam(network().parameters())}, "a function of the parameters"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(options, cause):
    with pytest.raises(WearwiseError, match=cause):
        Trainer(max_steps=1, **QUIET).fit(LifeModule.from_network(network(), **options), loader())


X, RUL = rows(32)


@pytest.mark.parametrize(
    ("batch", "cause"),
    [
        ((X,), r"\(x, rul\).* but it was \[a tensor of \(32, 5, 3\)\]"),
        ({"x": X, "rul": RUL}, "but it was a dict"),
        ((X, RUL[:5]), r"a tensor of \(5,\)"),
        ((X, RUL - 500), "rul should be 0 or more"),
        ((X, RUL * torch.nan), "but it held nan"),
        ((X, RUL, RUL + 2), "censored should be 0 or 1"),
    ],
)
def test_a_batch_of_the_wrong_form_is_refused(batch, cause):
    batches = torch.utils.data.DataLoader([batch], batch_size=None)
    with pytest.raises(WearwiseError, match=cause):
        Trainer(max_steps=1, **QUIET).fit(LifeModule.from_network(network()), batches)


def test_a_network_with_the_wrong_output_is_refused_before_its_first_step():
    module = LifeModule.from_network(nn.Sequential(nn.Flatten(), nn.Linear(15, 1)))
    with pytest.raises(WearwiseError, match=r"here \(32, 2\), but it returned \(32, 1\)"):
        Trainer(max_steps=1, **QUIET).fit(module, loader())


def test_a_policy_that_needs_whole_lives_says_so():
    module = LifeModule.from_network(network(), policy="renewal")
    module.use("decision")
    with pytest.raises(WearwiseError, match="whole lives"):
        Trainer(max_steps=1, **QUIET).fit(module, loader())
