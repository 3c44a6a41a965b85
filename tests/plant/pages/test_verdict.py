"""The verdict's words, for evidence that is made up to reach each of them."""

import math

import pandas as pd
import pytest

from wearwise.layout import Layout
from wearwise.plant.pages import fleet_charts
from wearwise.plant.pages.evidence import Evidence
from wearwise.plant.pages.facts import strategies
from wearwise.plant.pages.verdict import verdict
from wearwise.plant.pages.words import Saving, TimeUnit, chance, percent

ALARM = "replace when flow is 3 or less"
UNCLEAR, CLEAR, WORSE = (0.1, -0.2, 0.3), (0.4, 0.3, 0.5), (-0.4, -0.6, -0.2)


def evidence(planned=CLEAR, alarm=UNCLEAR, *, age=90, scored_on="out_of_fold", more=(), **found):
    savings = {"planned": planned, "eto": planned, "alarm": alarm, "fixed_age": (0, 0, 0)}
    savings |= {"run_to_failure": (-1, -1.2, -0.8), "perfect": (0.6, 0.5, 0.7), **dict(more)}
    table = pd.DataFrame(savings.values(), columns=["saving", "saving_low", "saving_high"]).assign(
        framework=list(savings), seed=math.nan, age=age, failures=4, rule=ALARM
    )
    table["cost_per_cycle"] = 2 * (1 - table["saving"].fillna(1))
    usual = {
        "seed": 0,
        "rule": {"source": "eto", "limit": 0.1, "why": "of this", "doubt": "", "words": "ETO"},
        "costs": {"preventive": 100, "corrective": 500},
        "layout": {"step": "1d"},
        "inspection": 7,
        "calibration": {"doubts": []},
        "calendar": "fixed_age",
        "over_alarm": CLEAR,
        "ratios": [{"ratio": 2, "saving": math.nan, "low": math.nan, "high": math.nan}],
        "notes": [],
        "practice": {"kind": "nothing"},
        **{"simulated": False, "units": 50, "machines": 50, "failures": 40, "unknown_ages": 0},
        **{"caught": 38, "replaced_running": 2, "life_given_up": 0.05},
        "life_given_up_by_calendar": 0.3,
    }
    return Evidence(usual | found, table, scored_on)


def words(found):
    facts = (f"{fact.label} {fact.figure} {fact.detail}" for fact in found.facts)
    return " ".join([found.advice, found.because, found.routine, found.basis, *facts])


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({}, "Use the model."),
        ({"simulated": True}, "On simulated data: Use the model."),
        ({"planned": UNCLEAR}, "No saving is proven: for now, replace at age 90 days."),
        ({"planned": UNCLEAR, "alarm": CLEAR}, f"No saving is proven: for now, {ALARM}."),
        ({"planned": WORSE, "age": math.inf}, "Do not use the model: replace on failure only."),
        ({"alarm": CLEAR, "over_alarm": WORSE}, f"Use an alarm, not the model: {ALARM}."),
        ({"scored_on": "train"}, "No saving is proven."),
    ],
)
def test_the_model_is_advised_only_where_held_out_intervals_bear_it_out(given, advice):
    found = verdict(evidence(**given))
    assert found.advice == advice
    assert found.proven == advice.endswith("Use the model.")


def test_the_verdict_is_in_the_user_s_time_and_money():
    said = words(verdict(evidence()))
    assert "40% less than the best calendar (95% interval: 30% to 50% less)" in said
    assert "A unit costs 438 per year, against 730 when replaced at age 90 days" in said
    assert all(part in said for part in ("every 7 days", "38 of 40", "calendar catches 36", "5%"))


def test_a_doubt_about_the_stated_risks_is_in_the_user_s_time():
    group = {"within": 42, "stated": 0.02, "seen": 0.1}
    (warning,) = verdict(evidence(calibration={"misstated": [group], "coverage": 0.9})).warnings
    assert "within 42 days was stated as about 2.00%, 10.00% of held-out units did" in warning


def test_a_doubt_that_an_earlier_release_stored_in_words_is_in_the_user_s_time():
    doubted = evidence(calibration={"doubts": ["failing within 42 was stated as 2%"]})
    assert verdict(doubted).warnings == ["failing within 42 days was stated as 2%"]


def test_an_alarm_is_called_the_best_only_if_one_pays():
    assert f"The best alarm: {ALARM}." in words(verdict(evidence(alarm_pays=True)))
    assert "The best alarm" not in words(verdict(evidence(alarm_pays=False)))
    # An earlier release stored only the rule's words.
    assert f"The best alarm: {ALARM}." in words(verdict(evidence()))


def test_an_alarm_that_is_not_clearly_beaten_is_named_in_the_headline():
    found = verdict(evidence(alarm=CLEAR, over_alarm=UNCLEAR))
    assert found.because.endswith("A simple alarm may do as well.")
    assert found.facts[1].figure == "not clear"


def test_figures_that_are_not_finite_read_as_words():
    unknown = (math.nan,) * 3
    odd = evidence(unknown, (-math.inf,) * 3, age=math.inf, over_alarm=[None] * 3)
    drawn = [fleet_charts.costs(odd), fleet_charts.ratios(odd)]
    texts = [f"{row.label} {row.text}" for chart in drawn for row in chart.rows]
    said = " ".join([words(verdict(odd)), *texts, *map(" ".join, strategies(odd).rows)])
    assert not verdict(odd).proven
    assert not {"nan", "nan%", "inf", "inf%"} & set(said.replace(".", " ").split())
    assert all(math.isfinite(chart.axis.high - chart.axis.low) for chart in drawn)


def test_spares_are_set_beside_simpler_ways_of_ordering():
    more = {"always_in_stock": UNCLEAR, "order_on_need": WORSE}
    spares = evidence(more=more, lead_time=14, ordering="when its risk reaches a limit")
    said = words(verdict(spares))
    assert "Parts take 14 days, and are ordered when its risk reaches a limit." in said
    assert "657 with parts kept in stock, 1,023 with parts ordered on need" in said
    assert "Same, parts ordered on need" in [row[0] for row in strategies(spares).rows]


@pytest.mark.parametrize(
    ("layout", "span"),
    [
        ({}, "48 cycles"),
        ({"step": "1h"}, "2 days"),
        ({"step": "15min"}, "12 hours"),
        ({"step": 4.0, "cycle": "RunHours"}, "48 hours"),
        ({"step": 1.0, "cycle": "today"}, "48 steps of today"),
        ({"step": 4.0, "cycle": "Alter"}, "48 units of Alter"),
    ],
)
def test_time_is_told_in_the_table_s_own_measure(layout, span):
    assert TimeUnit.of(Layout(**layout), 48).span(48) == span


def test_rounding_never_makes_a_share_none_or_all():
    assert [percent(share) for share in (0, 1e-6, 0.002, 0.0999, 0.997, 1)] == [
        *("0%", "<0.01%", "0.2%", "10%", ">99%", "100%")
    ]
    assert [chance(0), chance(1)] == ["<0.01%", ">99%"]


def test_only_a_saving_stops_short_of_all():
    assert [Saving(share, 0, 0).words for share in (0.997, -0.997)] == [">99% less", "100% more"]


@pytest.mark.parametrize("scored_on", ["out_of_fold", "test"])
def test_only_folds_that_choose_for_each_other_may_differ_from_the_rule_advised(scored_on):
    rule = {"source": "fixed_age", "limit": 90, "why": "of this", "doubt": "", "words": "age"}
    basis = verdict(evidence(rule=rule, scored_on=scored_on)).basis
    assert ("may differ" in basis) == (scored_on == "out_of_fold")
