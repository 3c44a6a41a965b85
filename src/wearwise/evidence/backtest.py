"""`backtest.csv`: every framework and baseline, on the same inspections of the test units."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS, Folds
from wearwise.data.scaling import Scaler
from wearwise.evidence.baselines import Alarms, by_age, calendars, foresight
from wearwise.evidence.inspections import Inspections, Ledger
from wearwise.evidence.rule import Rule
from wearwise.evidence.savings import savings
from wearwise.evidence.scores import Predictions, Scores
from wearwise.evidence.selection import replacement_ages
from wearwise.evidence.spares import Orders, Supply, order_ages, ordered_by
from wearwise.fleet import Floats

_COLUMNS = (
    *("seed", "framework", "policy", "cost_per_cycle", "failures", "replacements", "age"),
    *("simulated", "saving", "saving_low", "saving_high", "over_perfect", "rule"),
)


class Backtest:
    """Args:
    past: the units that baselines are chosen on. If those are the tested ones, each fold's choice
        is made by the other folds.
    """

    def __init__(
        self, tested: Inspections, past: Inspections, costs: Costs, lead_time: float | None
    ) -> None:
        self.inspections, self.past, self.costs, self.lead_time = tested, past, costs, lead_time
        self.calendars = calendars(past)
        self._rows: list[tuple[dict[str, Any], Ledger]] = []

    def for_each_unit(self, find: Callable[[Folds], Floats | float]) -> Floats:
        return self.inspections.for_each_unit(find)

    def _add(self, ages: Floats, framework: str, **columns: Any) -> None:
        """With a lead time, parts are ordered at the fixed age that suits these replacements."""
        ledger = self.inspections.ledger(ages)
        if self.lead_time and framework != "perfect":
            ledger = self._supply(ledger).charged(self._ordered_by_age(ledger))
        self._rows.append(({"framework": framework, **columns}, ledger))

    def _supply(self, ledger: Ledger) -> Supply:
        return Supply(self.inspections, ledger, self.lead_time or 0, self.costs)

    def _ordered_by_age(self, ledger: Ledger) -> Floats:
        """Without `fold=all` the test units choose their own age, which favours the baseline."""
        tested, orders = self.inspections, Orders.by_age(self._supply(ledger))
        return self.for_each_unit(lambda f: order_ages(tested, tested.ages, orders.best(f)[0]))

    def add_scores(self, scores: Scores, limits: Floats, framework: str, **columns: Any) -> None:
        """A row for replacing each unit when its score reaches its entry in (units) `limits`."""
        self._add(scores.ages(limits[self.inspections.unit, None]), framework, **columns)

    def add_planned(
        self, choose: Callable[[Folds], Rule], tested: Predictions, **columns: Any
    ) -> None:
        """A row for following the rule that `choose` picks from some folds."""
        ages = self.for_each_unit(lambda folds: replacement_ages(choose(folds), tested))
        ledger = self.inspections.ledger(ages)
        if lead_time := self.lead_time:
            supply, never = self._supply(ledger), np.full(len(ledger.served), np.inf)
            simpler = {
                "always_in_stock": -never,
                "order_on_need": never,
                "order_at_age": self._ordered_by_age(ledger),
            }
            if not any(row["framework"] == "planned" for row, _ in self._rows):
                self._rows += [({"framework": n}, supply.charged(at)) for n, at in simpler.items()]
            ordered = self.for_each_unit(lambda f: ordered_by(choose(f), tested, lead_time))
            ledger = supply.charged(ordered)
        row = {"framework": "planned", **columns, "rule": choose(ALL_FOLDS).words}
        self._rows.append((row, ledger))

    def fixed_ages(self, costs: Costs) -> Floats:
        """(units) when each is replaced under the fixed age that other units pick."""
        course = by_age(self.inspections)
        return self.for_each_unit(lambda f: course.ages(self.calendars.best(costs, f)[0]))

    def add_baselines(self, scaler: Scaler, rows: int) -> None:
        """`rows` lie between two inspections."""
        tested, costs = self.inspections, self.costs
        self._add(np.full(len(tested.fleet.units), np.inf), "run_to_failure")
        self._add(self.fixed_ages(costs), "fixed_age", age=self.calendars.best(costs, ALL_FOLDS)[0])

        names, readings = scaler.sensor_names, scaler.filled(tested.fleet)
        past = readings if self.past is tested else scaler.filled(self.past.fleet)
        alarms = Alarms(self.past, past, names, rows)

        def alarmed(folds: Folds) -> Floats:
            alarm, limit = alarms.best(costs, folds)
            return alarm.course(tested, readings, names).ages(limit)

        alarm, limit = alarms.best(costs, ALL_FOLDS)
        scaled = ", scaled within its operating regime" * (len(scaler.centres) > 1)
        self._add(self.for_each_unit(alarmed), "alarm", rule=alarm.words(limit) + scaled)
        self._add(foresight(tested), "perfect")

    def ledger(self, framework: str, seed: int | None = None) -> Ledger:
        rows = self._rows
        return next(
            book for row, book in rows if (row["framework"], row.get("seed")) == (framework, seed)
        )

    @property
    def calendar(self) -> str:
        """The cheaper of the two ways that need no sensor."""
        return min(("run_to_failure", "fixed_age"), key=lambda n: self.ledger(n).rate(self.costs))

    def table(self) -> pd.DataFrame:
        costs, fleet, calendar = self.costs, self.inspections.fleet, self.calendar
        ledgers = [ledger for _, ledger in self._rows]
        table = pd.DataFrame([row for row, _ in self._rows]).assign(
            cost_per_cycle=[ledger.rate(costs) for ledger in ledgers],
            failures=[ledger.failed.sum() for ledger in ledgers],
            replacements=[ledger.replaced.sum() for ledger in ledgers],
            simulated=fleet.simulated,
        )
        saved = ["saving", "saving_low", "saving_high"]
        table[saved] = savings(ledgers, self.ledger(calendar), fleet.machine_of_unit, costs)
        table.loc[table["framework"] == calendar, saved] = 0.0
        table["over_perfect"] = (
            table["cost_per_cycle"] / (self.ledger("perfect").rate(costs) or np.nan) - 1
        )
        return table.astype({"seed": "Int64"}).sort_values("seed", kind="stable")[list(_COLUMNS)]
