"""`backtest.csv`: every framework and baseline, on the same inspections of the test units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wearwise.costs import Costs
from wearwise.data.scenario import inspection_rows
from wearwise.evidence.baselines import Alarms, by_age, calendars, foresight
from wearwise.evidence.inspections import Inspections, Ledger, Scores
from wearwise.evidence.savings import savings
from wearwise.evidence.spares import Orders, Supply, order_ages
from wearwise.fleet import Fleet, Floats
from wearwise.jobs.rules import ALL_FOLDS, Rules

_COLUMNS = (
    *("seed", "framework", "policy", "cost_per_cycle", "failures", "replacements", "age"),
    *("simulated", "saving", "saving_low", "saving_high", "over_perfect", "rule"),
)


class Backtest:
    """Args:
    history: the units that baselines are chosen on, unless every unit is tested in turn.
    """

    def __init__(self, rules: Rules, history: Fleet) -> None:
        forecasts = rules.forecasts
        assert forecasts.tested
        self.rules, self.data, self.costs = rules, forecasts.data, forecasts.problem.costs
        self.side, self.inspections = forecasts.tested, forecasts.tested.inspections
        self.past = self.inspections
        if not self.data.split.crossed:
            rows = inspection_rows(history, self.data.timescale)
            self.past = Inspections(history, rows, np.zeros(len(history.units), np.int64))
        self.calendars = calendars(self.past)
        self._rows: list[tuple[dict[str, Any], Ledger]] = []

    def _add(self, ages: Floats, framework: str, **columns: Any) -> None:
        """With a lead time, parts are ordered at the fixed age that suits these replacements."""
        ledger = self.inspections.ledger(ages)
        if self.rules.ordering and framework != "perfect":
            ledger = self._supply(ledger).charged(self._ordered_by_age(ledger))
        self._rows.append(({"framework": framework, **columns}, ledger))

    def _supply(self, ledger: Ledger) -> Supply:
        assert self.rules.ordering
        return self.rules.ordering.supply(self.inspections, ledger)

    def _ordered_by_age(self, ledger: Ledger) -> Floats:
        """Without `fold=all` the test units choose their own age, which favours the baseline."""
        inspections, orders = self.inspections, Orders.by_age(self._supply(ledger))
        return self.rules.for_each_unit(
            lambda f: order_ages(inspections, inspections.ages, orders.best(f)[0])
        )

    def add_courses(
        self, framework: str, policy: str, courses: Mapping[int, tuple[Scores, Floats]]
    ) -> None:
        """For each seed, a course and the (units) limits at which it acts."""
        for seed, (course, limits) in courses.items():
            ages = course.ages(limits[self.inspections.unit, None])
            self._add(ages, framework, policy=policy, seed=seed)

    def add_planned(self, policy: str, index: int) -> None:
        """For the seed at this place in the block."""
        rules, side = self.rules, self.side
        ledger = self.inspections.ledger(
            rules.for_each_unit(
                lambda f: rules.followed(rules.choose(policy, index, f), policy, index, side)
            )
        )
        if ordering := rules.ordering:
            supply, never = self._supply(ledger), np.full(len(ledger.served), np.inf)
            simpler = {
                "always_in_stock": -never,
                "order_on_need": never,
                "order_at_age": self._ordered_by_age(ledger),
            }
            self._rows += [
                ({"framework": n}, supply.charged(at)) for n, at in simpler.items() if not index
            ]
            ledger = supply.charged(
                rules.for_each_unit(
                    lambda f: ordering.ordered(rules.choose(policy, index, f), policy, index, side)
                )
            )
        row = {"framework": "planned", "policy": policy, "seed": self.data.seeds[index]}
        self._rows.append((row | {"rule": rules.choose(policy, index).words}, ledger))

    def fixed_ages(self, costs: Costs) -> Floats:
        """(units) when each is replaced under the fixed age that other units pick."""
        course = by_age(self.inspections)
        return self.rules.for_each_unit(lambda f: course.ages(self.calendars.best(costs, f)[0]))

    def add_baselines(self) -> None:
        inspections, costs, for_each_unit = self.inspections, self.costs, self.rules.for_each_unit
        self._add(np.full(len(inspections.fleet.units), np.inf), "run_to_failure")
        self._add(self.fixed_ages(costs), "fixed_age", age=self.calendars.best(costs, ALL_FOLDS)[0])

        scaler, timescale = self.data.encoder.scaler, self.data.timescale
        names, readings = scaler.sensor_names, scaler.filled(inspections.fleet)
        past = readings if self.past is inspections else scaler.filled(self.past.fleet)
        alarms = Alarms(self.past, past, names, timescale.inspection * timescale.stride)

        def alarmed(folds: tuple[int, ...]) -> Floats:
            alarm, limit = alarms.best(costs, folds)
            return alarm.course(inspections, readings, names).ages(limit)

        alarm, limit = alarms.best(costs, ALL_FOLDS)
        scaled = ", scaled within its operating regime" * (len(scaler.centres) > 1)
        self._add(for_each_unit(alarmed), "alarm", rule=alarm.words(limit) + scaled)
        self._add(foresight(inspections), "perfect")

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
