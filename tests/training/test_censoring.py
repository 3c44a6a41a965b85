from dataclasses import replace

import numpy as np
import pytest
import torch
from runs import read, train

from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.models.inference import predict
from wearwise.models.predictor import Predictor
from wearwise.timescale import Timescale
from wearwise.training.censoring import ImputedLives
from wearwise.training.objectives import Likelihood


@pytest.fixture
def censored():
    """A model, and the samples of a unit whose record stops."""
    fleet, timescale = replace(simulate(units=1), failed=np.array([False])), Timescale.derive()
    encoder = Encoder.fit(fleet, FEATURES.build({"name": "history"}, timescale), None)
    samples = encoder.samples(fleet, np.arange(fleet.lengths[0]))
    return Predictor.build(
        {"name": "mlp"}, {"name": "weibull"}, samples.inputs.width, timescale, [0]
    ), samples


def test_a_censored_row_s_likelihood_is_that_of_outliving_its_bound(censored):
    model, samples = censored
    theta = predict(model, samples[-51:-50].inputs)
    nll = Likelihood(model.head, 125)(theta, samples.labels[-51:-50])
    assert nll.item() == pytest.approx(
        -model.head.pmf(theta)[0, 0, 51:].sum().log().item(), abs=1e-5
    )


def test_a_censored_row_s_life_is_that_of_the_last_row_plus_the_time_between(censored):
    model, samples = censored
    labels = samples.labels[torch.tensor([[-1, -41]])]
    lives = ImputedLives(model, samples, cap_bin=125)(None, labels)[0]
    at_end = model.head.pmf(predict(model, samples[-1:].inputs))[0, 0]
    torch.testing.assert_close(lives[0, 1:125], at_end[1:125] / at_end[1:].sum())
    torch.testing.assert_close(lives[1, 41:125], lives[0, 1:85])
    assert lives[1, :41].sum() == lives[:, 126:].sum() == 0
    assert lives.sum(-1).tolist() == pytest.approx([1, 1])


def test_at_a_unit_s_last_row_the_expected_likelihood_has_the_tail_s_gradient(censored):
    model, samples = censored
    theta = predict(model, samples[-1:].inputs).requires_grad_()
    lives, labels = ImputedLives(model, samples, cap_bin=125), samples.labels[torch.tensor([[-1]])]
    tail, expected = (
        torch.autograd.grad(Likelihood(model.head, 125, True)(theta, labels, given), theta)[0]
        for given in (None, lives(None, labels))
    )
    torch.testing.assert_close(expected, tail, atol=1e-6, rtol=0)


def test_a_censored_bound_is_never_scored_as_a_failure_time(tmp_path):
    fleet = simulate(units=30, censored=0.5)
    to_frame(fleet).to_csv(tmp_path / "fleet.csv", index=False)
    folder = train(
        tmp_path / "run",
        "predictions=true",
        "tensorboard=true",
        "controls=[population,eto_tuned]",
        table=tmp_path / "fleet.csv",
    )
    rows = read(folder, "predictions").query("framework == 'ieo'")
    running = rows[rows["unit"].isin(np.array(fleet.units)[~fleet.failed])]
    assert len(running) > 0
    assert set(running["rul"].dropna()) <= {125}
    known = rows.dropna(subset="rul")
    scored = read(folder).set_index("framework")["failure_rate"]["ieo"]
    assert scored == pytest.approx((known["slot"] > known["rul"]).mean())
    backtest = read(folder, "backtest").set_index("framework")
    assert backtest["failures"]["run_to_failure"] == fleet.failed[:6].sum() < 6


def test_allowing_for_censoring_beats_taking_it_for_failure(tmp_path):
    whole, cut = to_frame(simulate(units=40)), to_frame(simulate(units=40, censored=0.7))
    tested = [f"simulated-{n}" for n in range(1, 9)]
    table = whole[whole["unit"].isin(tested)].merge(cut[~cut["unit"].isin(tested)], how="outer")
    scores = {}
    for name, fleet in {"ours": table, "naive": table.assign(failed=1)}.items():
        fleet.to_parquet(file := tmp_path / f"{name}.parquet")
        scores[name] = read(train(tmp_path / name, "recipe.warm.steps=300", table=file))["regret"]
    assert (scores["ours"] < 0.7 * scores["naive"]).all()
