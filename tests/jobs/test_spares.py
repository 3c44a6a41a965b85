import fleets
import numpy as np
import pytest
from records import fleet_of, replay_of
from runs import arguments, load_model, read, refusal, serve

from wearwise import plan
from wearwise.decision.problem import Costs
from wearwise.plant.evidence.spares import Supply

PRICES = ("costs.preventive=100", "costs.corrective=1000", "costs.holding=1", "costs.stockout=10")


def test_a_part_costs_holding_if_early_and_stockout_if_late():
    replay = replay_of(fleet_of([150, 150, 160, 170], [1, 1, 1, 0]), Costs(0, 0, 0, 0, 1, 10))
    supply = Supply(replay.inspections, replay.ledger(np.array([100, 100, np.inf, np.inf])), 20)
    ordered = supply.charged(np.array([50, 95, np.inf, np.inf]))
    assert ordered.rate_on_record() == pytest.approx((30 + 150 + 200 + 0) / 530)
    in_stock = supply.charged(np.full(4, -np.inf))
    assert [in_stock.rate(), in_stock.rate_on_record()] == pytest.approx([1, 1])


def test_ordering_by_the_model_beats_each_baseline_and_a_plan_says_what_to_order(tmp_path):
    folder = serve(tmp_path / "run", fleets.worn(), "lead_time=10", *PRICES)
    cost = read(folder, "backtest").set_index("framework")["cost_per_cycle"]
    assert cost["planned"] < cost[["always_in_stock", "order_on_need", "order_at_age"]].min()
    assert cost["order_at_age"] < cost["always_in_stock"]
    new = fleets.worn(units=20, seed=1)
    soon, later = (plan(folder, fleets.until(new, left))["order"] for left in (8, 40))
    assert soon.all()
    assert not later.any()


def test_a_lead_time_beyond_the_model_s_sight_is_said_and_orders_by_age(tmp_path, capsys):
    folder = serve(
        tmp_path / "run", fleets.worn(20), "lead_time=90", "recipe.warm.steps=30", *PRICES
    )
    assert "lead_time of 90 and two inspections pass" in capsys.readouterr().out
    assert load_model(folder).spec.rule("renewal", 0).order_by != "risk"


def test_without_a_lead_time_there_are_no_spares(trained):
    assert "order" not in plan(*trained)
    assert "order_on_need" not in set(read(trained[0], "backtest")["framework"])


@pytest.mark.parametrize(
    ("given", "cause"), [("20", "needs costs.holding"), ("-1", "greater than")]
)
def test_a_bad_lead_time_is_named(tmp_path, capsys, given, cause):
    assert cause in refusal(capsys, arguments(tmp_path, f"lead_time={given}"))
