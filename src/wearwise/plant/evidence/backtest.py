"""`backtest.csv`: every way to maintain a fleet, on the same inspections of the test units."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS
from wearwise.fleet import Floats
from wearwise.plant.evidence.baselines import Baselines, foresight
from wearwise.plant.evidence.following import Chooser, follow_out_of_fold
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.savings import Bootstrap
from wearwise.plant.evidence.scores import Predictions, Scores
from wearwise.plant.evidence.spares import Orders, Supply, order_ages, ordered_by

_SAVING = ["saving", "saving_low", "saving_high"]
_PRACTICE_SAVING = [f"practice_{name}" for name in _SAVING]
_COLUMNS = [
    *("seed", "framework", "policy", "cost_per_cycle", "failures", "replacements", "age"),
    *("simulated", *_SAVING, "over_perfect", "rule", "cost_on_record", "tail_share"),
    *(*_PRACTICE_SAVING, "keeps_practice"),
]


class Backtest:
    """Collects a row for each way to maintain the `tested` fleet.

    Args:
        past: the baselines of the units that they are chosen on. If those are the tested ones, each
            fold's choice is made by the other folds.
    """

    def __init__(self, tested: Replay, past: Baselines, lead_time: float | None = None) -> None:
        self.replay, self.past, self.lead_time = tested, past, lead_time
        self.inspections, self.costs = tested.inspections, tested.costs
        self._rows: list[tuple[dict[str, Any], Ledger]] = []

    @cached_property
    def bootstrap(self) -> Bootstrap:
        return Bootstrap(self.inspections.fleet.machine_of_unit)

    def _add(self, ledger: Ledger, framework: str, **columns: Any) -> None:
        """Add a row. With a lead time, its parts are ordered at the fixed age that suits it."""
        if self.lead_time and framework != "perfect":
            ledger = self._supply(ledger).charged(self._ordered_by_age(ledger))
        row = {"framework": framework, "keeps_practice": self.replay.keeps_practice, **columns}
        self._rows.append((row, ledger))

    def _supply(self, ledger: Ledger) -> Supply:
        return Supply(self.inspections, ledger, self.lead_time or 0)

    def _ordered_by_age(self, ledger: Ledger) -> Floats:
        """(units) ages of ordering, under the cheapest fixed age to order at.

        Without `fold=all` the test units choose that age themselves, which favours this baseline.
        """
        tested = self.inspections
        orders = Orders.by_age(self._supply(ledger))
        return tested.for_each_unit(lambda f: order_ages(tested, tested.ages, orders.best(f)[0]))

    def add_scores(self, scores: Scores, limits: Floats, framework: str, **columns: Any) -> None:
        """A row for replacing each unit when its score reaches its entry in (units) `limits`."""
        self._add(self.following(scores, limits), framework, **columns)

    def following(self, scores: Scores, limits: Floats) -> Ledger:
        at_inspections = limits[self.inspections.unit, None]
        return self._within_limits(lambda group: scores.under(group).ages(at_inspections))

    def _within_limits(self, ages: Callable[[Replay], Floats]) -> Ledger:
        """The lives, replaced at these (units) ages or at their own group's age limit."""
        return self.replay.by_group(
            lambda each: each.ledger(ages(each), self.past.of(each.group).replay.age_limit)
        )

    def add_rule(self, choose: Chooser, tested: Predictions, framework: str) -> None:
        ledger = follow_out_of_fold(choose, self.replay, tested)
        self._add(ledger, framework, rule=choose(ALL_FOLDS).words)

    def planned(self, choose: Chooser, tested: Predictions) -> Ledger:
        """The lives under the rule that `choose` picks; as recorded, if that is to carry on."""
        rule = choose(ALL_FOLDS)
        if rule.source == "practice":
            return self.replay.carrying_on

        def follow(each: Replay) -> Ledger:
            if rule.of(each.group).source == "practice":
                return each.carrying_on
            return follow_out_of_fold(choose, each, tested)

        return self.replay.by_group(follow)

    def add_planned(self, choose: Chooser, tested: Predictions, **columns: Any) -> None:
        ledger = self.planned(choose, tested)
        rule = choose(ALL_FOLDS)
        keeps = {"keeps_practice": rule.keeps_practice}
        if lead_time := self.lead_time:
            supply = self._supply(ledger)
            never = np.full(len(ledger.end), np.inf)
            simpler = {
                "always_in_stock": -never,
                "order_on_need": never,
                "order_at_age": self._ordered_by_age(ledger),
            }
            if not any(row["framework"] == "planned" for row, _ in self._rows):
                for name, ages in simpler.items():
                    self._rows.append(({"framework": name, **keeps}, supply.charged(ages)))
            ages = self.inspections.for_each_unit(
                lambda f: ordered_by(choose(f), tested, lead_time)
            )
            ledger = supply.charged(ages)
        row = {"framework": "planned", **columns, **keeps, "rule": rule.words}
        self._rows.append((row, ledger))

    def calendars(self, costs: Costs) -> dict[str, Ledger]:
        """The lives under the two ways that need no sensor."""
        ledgers = {
            "run_to_failure": self.replay.by_group(
                lambda each: each.keeping(False).ledger(np.inf, each.max_age)
            ),
            "fixed_age": follow_out_of_fold(partial(self.past.fixed_age, costs), self.replay),
        }
        return {name: replace(ledger, costs=costs) for name, ledger in ledgers.items()}

    def cheaper_calendar(self, ledger: Callable[[str], Ledger]) -> str:
        """The name of the cheaper of a fixed age and running to failure.

        Under a ceiling it is always the fixed age, since the other's cost is then a guess.
        """
        replays = self.past.replay.groups.values() or [self.past.replay]
        if any(np.isfinite(each.ceiling) for each in replays):
            return "fixed_age"
        return min(("run_to_failure", "fixed_age"), key=lambda name: ledger(name).rate())

    def best_calendar(self, costs: Costs) -> Ledger:
        calendars = self.calendars(costs)
        return calendars[self.cheaper_calendar(calendars.__getitem__)]

    def add_baselines(self) -> None:
        replay, past, costs = self.replay, self.past, self.costs
        calendars = self.calendars(costs)
        alarm = past.alarm(costs, ALL_FOLDS)
        self._add(calendars["run_to_failure"], "run_to_failure", keeps_practice=False)
        self._add(calendars["fixed_age"], "fixed_age", age=past.fixed_age(costs, ALL_FOLDS).oldest)
        words = "no limit on any one sensor pays"
        if alarm.signal:
            words = f"replace when {alarm.signal.reaches(alarm.limit or 0)}"
        if alarm.signal and alarm.groups:
            words = f"replace by these rules: {alarm.words}"
        scaler = self.inspections.scaler
        if scaler and len(scaler.centres) > 1:
            words += ", scaled within its operating regime"
        self._add(follow_out_of_fold(partial(past.alarm, costs), replay), "alarm", rule=words)
        self._add(self._within_limits(foresight), "perfect")
        self._add(replay.as_practised, "practice", keeps_practice=True, rule=replay.practice.words)

    def ledger(self, framework: str, seed: int | None = None) -> Ledger:
        wanted = (framework, seed)
        return next(
            ledger for row, ledger in self._rows if (row["framework"], row.get("seed")) == wanted
        )

    @property
    def calendar(self) -> str:
        """The framework that `saving` is measured against."""
        return self.cheaper_calendar(self.ledger)

    def over_calendar(self, ledgers: list[Ledger], calendar: Ledger) -> Floats:
        """(ledgers, 3) each one's saving over the calendar, with the ends of its interval.

        Where some ages are unknown, a calendar is too easily beaten, so the interval reaches 0.
        """
        saved = self.bootstrap.savings(ledgers, calendar)
        if not self.inspections.fleet.age_known[self.replay.counted].all():
            saved[:, 1] = np.minimum(saved[:, 1], 0)
        return saved

    def table(self) -> pd.DataFrame:
        ledgers = [ledger for _, ledger in self._rows]
        fleet = self.inspections.fleet
        lives = [ledger.expected() for ledger in ledgers]
        table = pd.DataFrame([row for row, _ in self._rows]).assign(
            cost_per_cycle=[float(life.rate(self.costs)) for life in lives],
            cost_on_record=[ledger.rate_on_record() for ledger in ledgers],
            tail_share=[round(float(life.modelled), 6) for life in lives],
            failures=[ledger.failed.sum() for ledger in ledgers],
            replacements=[ledger.replaced.sum() for ledger in ledgers],
            simulated=fleet.simulated,
        )
        table[_SAVING] = self.over_calendar(ledgers, self.ledger(self.calendar))
        table[_PRACTICE_SAVING] = self.bootstrap.savings(ledgers, self.ledger("practice"))
        perfect = self.ledger("perfect").rate() or np.nan
        table["over_perfect"] = table["cost_per_cycle"] / perfect - 1
        # Lives that were never seen to end have no known cost, rather than none.
        endless = np.array([life.replaced + life.failed < 0.5 for life in lives])
        table.loc[endless, ["cost_per_cycle", "over_perfect", *_SAVING, *_PRACTICE_SAVING]] = np.nan
        table = table.reindex(columns=_COLUMNS).astype({"seed": "Int64"})
        return table.sort_values("seed", kind="stable")
