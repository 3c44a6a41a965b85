from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwise.data.folds import mixed_folds
from wearwise.data.scenario import inspection_rows
from wearwise.decision.problem import Costs
from wearwise.evidence import calibration
from wearwise.evidence.baselines import Alarms, by_age, calendars, foresight
from wearwise.evidence.inspections import Inspections, Ledger
from wearwise.evidence.limits import Limits
from wearwise.evidence.savings import savings
from wearwise.evidence.scores import Scores
from wearwise.evidence.selection import Selection
from wearwise.fleet import Fleet
from wearwise.timescale import Timescale

COSTS, FOLDS = Costs(100, 500), range(5)


def inspections_of(lengths, failed=True, first=1):
    lengths, nothing = np.array(lengths), np.empty((sum(lengths), 0))
    full = (np.broadcast_to(part, lengths.shape) for part in (first, failed, 0.0))
    fleet = Fleet(tuple(map(str, range(len(lengths)))), lengths, *full, (), nothing, (), nothing)
    return Inspections(fleet, inspection_rows(fleet, Timescale.derive()), mixed_folds(fleet))


def left_at(inspections):
    return inspections.fleet.lives[inspections.unit] - inspections.ages


def test_inspections_start_with_the_record_and_skip_the_row_of_a_failure():
    assert inspections_of([15, 16, 4], first=[1, 101, 1]).ages.tolist() == [5, 10, 105, 110, 115]


def test_only_time_on_record_is_served_and_a_censored_unit_never_fails():
    inspections = inspections_of([20, 30, 40], failed=[True, False, False], first=[1001, 1, 1])
    ledger = inspections.ledger(np.array([np.inf, np.inf, 10]))
    assert (ledger.failed.sum(), ledger.replaced.sum()) == (1, 1)
    assert ledger.rate(COSTS) == pytest.approx(600 / (20 + 30 + 10))


def test_a_unit_is_replaced_at_the_first_slot_that_no_later_inspection_could_book():
    inspections = inspections_of([31, 11])
    scores = np.zeros((len(inspections.rows), 2))
    scores[[2, 3], [1, 0]] = 1
    assert Scores(inspections, scores, (0, 3)).ages(1).tolist() == [18, np.inf]


def test_foresight_replaces_at_the_last_inspection_before_each_failure():
    inspections = inspections_of([15, 16, 4, 30], failed=[True, True, True, False])
    assert foresight(inspections).tolist() == [10, 15, np.inf, np.inf]


def test_the_best_fixed_age_is_never_where_failures_are_rare():
    inspections = inspections_of([12, 40, *[60] * 50], failed=np.arange(52) < 2)
    assert calendars(inspections).best(COSTS, FOLDS)[0] == np.inf
    assert calendars(inspections_of(range(42, 72))).best(COSTS, FOLDS)[0] == 40


@given(st.integers(0, 10**6))
def test_the_cost_at_every_limit_is_that_of_walking_through_each_life(seed):
    rng = np.random.default_rng(seed)
    inspections = inspections_of(
        rng.integers(6, 60, 12), rng.random(12) < 0.6, rng.integers(1, 50, 12)
    )
    course = Scores(inspections, rng.integers(0, 9, (len(inspections.rows), 1)).astype(float))
    found = Limits.of(course, np.arange(1.0, 9))
    for index, limit in enumerate(found.limits):
        ledger = course.ledger(limit)
        for name in ("replaced", "failed", "served"):
            expected = np.bincount(inspections.folds, getattr(ledger, name), 5)
            assert getattr(found, name)[:, index] == pytest.approx(expected)


def test_the_best_alarm_is_on_the_telling_sensor_whichever_way_it_moves():
    inspections = inspections_of(range(30, 90, 2))
    left = inspections.fleet.lives[inspections.fleet.unit_of_row] - inspections.fleet.cycles
    readings = np.stack([np.random.default_rng(0).normal(size=len(left)), left], axis=1)
    alarm, limit = Alarms(inspections, readings, ("noise", "flow"), 5).best(COSTS, FOLDS)
    ledger = alarm.course(inspections, readings, ("noise", "flow")).ledger(limit)
    assert (alarm.sensor, alarm.sign, ledger.failed.sum()) == ("flow", -1, 0)
    assert ledger.rate(COSTS) == pytest.approx(
        inspections.ledger(foresight(inspections)).rate(COSTS), rel=0.04
    )


def test_the_interval_of_a_saving_holds_the_truth_about_95_times_in_100():
    rng, held = np.random.default_rng(0), []
    truth = 1 - (100 + 400 * 0.1) / (100 + 400 * 0.3)
    for _ in range(600):
        luck = rng.random(80)
        one, base = (Ledger(luck > p, luck <= p, np.full(80, 9.0)) for p in (0.1, 0.3))
        _, low, high = savings([one], base, np.arange(80), COSTS)[0]
        held.append(low < truth < high)
    assert 0.93 <= np.mean(held) < 1


def test_lives_of_one_machine_count_as_one_piece_of_evidence():
    luck = np.repeat(np.linspace(0, 1, 10), 20)
    one, base = (Ledger(luck > p, luck <= p, np.full(200, 9.0)) for p in (0.1, 0.5))
    apart, together = (
        np.ptp(savings([one], base, machine, COSTS))
        for machine in (np.arange(200), np.arange(200) // 20)
    )
    assert together > 2.5 * apart


@dataclass
class Given:
    """Scores by the name of their model, as `Predictions`."""

    by_model: dict
    fixed_limit: float | None = None
    models = ("eto", "ieo")

    @property
    def inspections(self):
        return self.by_model["eto"].inspections

    def scores(self, model):
        return self.by_model[model]

    def sensor_gain(self):
        return None


def courses(inspections, **noise):
    """Risks from the life left, each blurred by its own share of noise."""
    rng, left = np.random.default_rng(0), left_at(inspections)
    risks = {
        n: np.exp(-np.abs(left * rng.lognormal(0, s, len(left))) / 4) for n, s in noise.items()
    }
    return {name: Scores(inspections, risk[:, None]) for name, risk in risks.items()}


@pytest.mark.parametrize(("eto", "ieo", "source"), [(0.1, 1.0, "eto"), (1.0, 0.1, "ieo")])
def test_ieo_is_used_only_where_it_wins_on_held_out_units(eto, ieo, source):
    inspections = inspections_of(range(30, 150))
    selection = Selection(Given(courses(inspections, eto=eto, ieo=ieo)), COSTS)
    assert selection.choose(FOLDS).source == source


def test_a_fold_has_no_say_in_the_rule_that_is_chosen_for_it():
    inspections, rules = inspections_of(range(30, 150)), []
    for spoiled in (False, True):
        given = courses(inspections, eto=0.3, ieo=0.3)
        given["eto"].values[(inspections.folds[inspections.unit] == 0) & spoiled] = 0.5
        rules.append(Selection(Given(given), COSTS).choose([1, 2, 3, 4]))
    assert rules[0] == rules[1]


def test_a_model_that_loses_to_the_calendar_gives_way_to_it_unless_its_limit_was_set():
    inspections = inspections_of(range(80, 100))
    useless = Scores(inspections, np.random.default_rng(0).random((len(inspections.rows), 1)))
    tuned, fixed = (
        Selection(Given({"eto": useless, "ieo": useless}, limit), COSTS).choose(FOLDS)
        for limit in (None, 0.5)
    )
    assert (tuned.source, tuned.limit) == ("fixed_age", 75)
    assert (fixed.source, "may cost more" in fixed.doubt) == ("eto", True)
    assert by_age(inspections).ledger(tuned.limit).failed.sum() == 0


def test_equal_costs_leave_the_fleet_be():
    inspections = inspections_of(range(30, 90))
    selection = Selection(
        Given(courses(inspections, eto=0.1, ieo=0.1)), replace(COSTS, corrective=100)
    )
    assert selection.choose(FOLDS).source == "run_to_failure"


def censored_sample(rate):
    rng = np.random.default_rng(0)
    life, watched = rng.exponential(1 / rate, 40_000), rng.uniform(0, 60, 40_000)
    return np.minimum(life, watched), life <= watched, np.arange(40_000)


@pytest.mark.parametrize(("stated", "doubted"), [(0.002, False), (0.0005, True), (0.008, True)])
def test_a_true_risk_is_borne_out_under_heavy_censoring_and_a_false_one_is_not(stated, doubted):
    left, failed, unit = censored_sample(0.002)
    risk = np.full(len(left), -np.expm1(-stated * 30))
    groups = calibration.risk_groups(risk, left, failed, unit, 30)
    assert groups["seen"].item() == pytest.approx(-np.expm1(-0.06), rel=0.07)
    assert bool(list(calibration.doubts(groups, None))) == doubted


@pytest.mark.parametrize(("stated", "coverage"), [(0.1, 0.9), (0.15, 0.9664 - 0.1357)])
def test_the_coverage_of_intervals_allows_for_censoring(stated, coverage):
    left, failed, unit = censored_sample(0.1)
    levels = calibration.LifeQuantiles(-np.expm1(-stated * left), np.ones(len(left)), failed, unit)
    nominal, mended = (np.tile(ends, (len(unit), 1)).T for ends in ((0.05, 0.95), levels.ends()))
    assert levels.coverage(*nominal) == pytest.approx(coverage, abs=0.01)
    assert levels.coverage(*mended) == pytest.approx(0.9, abs=0.01)


def test_a_limit_at_which_no_unit_happened_to_fail_is_not_taken_for_safe():
    inspections = inspections_of(range(30, 90))
    risk, costly = np.exp(-left_at(inspections) / 4), Costs(100, 5000)
    lucky, wary = (
        Limits.on_risk(Scores(inspections, risk[:, None], stated=stated)).best(costly, FOLDS)[0]
        for stated in (None, risk)
    )
    assert wary < lucky / 2


def test_intervals_that_reach_past_the_cap_get_no_figure_of_coverage():
    left, failed, unit = censored_sample(0.03)
    level = -np.expm1(-0.03 * left)
    levels = calibration.LifeQuantiles(level, np.full(len(left), level.max()), failed, unit)
    assert levels.coverage(*np.tile((0.05, 0.95), (len(unit), 1)).T) is None
