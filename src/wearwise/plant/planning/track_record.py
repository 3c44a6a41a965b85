"""What a run's plans said of each life that it never saw, beside what then happened."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.fleet import Bools, Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.savings import Bootstrap
from wearwise.plant.planning.outlook import DecisionPoints, look_ahead
from wearwise.plant.planning.saved_model import SavedModel
from wearwise.plant.planning.unseen import UnseenRecords


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """A run's plans, replayed at each inspection of the records that it never saw.

    Attributes:
        booked: (units) the age for which a plan first booked each replacement; inf if none did.
        risks: (inspections) the stated chance of failing before the next one. If a record stops
            sooner without a failure, that is scaled down to the time that it covers.
    """

    unseen: UnseenRecords
    inspections: Inspections
    rule: Rule
    booked: Floats
    risks: Floats

    @classmethod
    def of(cls, model: SavedModel, unseen: UnseenRecords, source: str) -> "TrackRecord":
        """Replay the run's first policy and seed, which are those that `plan` uses by default."""
        spec = model.spec
        fleet = unseen.fleet
        interval = spec.timescale.interval
        policy = next(iter(spec.policies))
        rows = unseen.inspections(interval)
        inspections = Inspections(fleet, rows, interval, np.zeros(len(fleet.units), np.int64))
        rule = spec.rule(policy, spec.seeds[0])
        due = np.zeros(0, dtype=bool)
        slots: Floats = np.empty(0)
        risks = slots
        if len(rows):
            points = DecisionPoints.at_rows(fleet, rows, source)
            outlook = look_ahead(model, points, policy, spec.seeds[0])
            slots, risks = outlook.times, outlook.risk_next
            due = (outlook.wanted == 0) | (slots < interval - 1e-9)
        booked = inspections.first_ages(due, slots)
        return cls(unseen, inspections, rule, booked, risks * inspections.exposure)

    @cached_property
    def failed(self) -> Bools:
        return self.unseen.fleet.failed & self.unseen.lives

    @cached_property
    def warned(self) -> Bools:
        """(units) the failures that a plan had booked in time."""
        return self.failed & (self.booked < self.unseen.fleet.lives - 1e-9)

    @cached_property
    def replaced(self) -> Bools:
        return self.unseen.fleet.was_replaced & self.unseen.lives

    @cached_property
    def unasked(self) -> Bools:
        """(units) the plant's replacements that no plan had booked for that day or before."""
        return self.replaced & (self.booked > self.unseen.fleet.lives + 1e-9)

    @property
    def stated_until_booked(self) -> float:
        """How many misses the plans expected: the sum of the risks before each booked age."""
        return float(self.risks[self.inspections.ages < self.booked[self.inspections.unit]].sum())

    @cached_property
    def time_until_booked(self) -> float:
        """The running time, of all units together, in which a failure would have been a miss."""
        fleet, rows = self.unseen.fleet, self.unseen.rows
        return float((rows & (fleet.cycles <= self.booked[fleet.unit_of_row])).sum() * fleet.step)

    def costs(self, model: SavedModel) -> dict[str, float]:
        """The long-run cost of following the plans, with its 95% interval, and of what was done."""
        fleet = self.unseen.as_fleet()
        interval = self.inspections.interval
        lives = Inspections(fleet, np.arange(0), interval, np.zeros(len(fleet.units), np.int64))
        replay = Replay.of(lives, model.spec.costs)
        booked = self.booked[self.unseen.lives]

        def follow(each: Replay) -> Ledger:
            rule = self.rule.of(each.group)
            # A unit that leads the fleet passes the rule's own age limit.
            limit = booked[np.isfinite(booked) & each.in_group].max(initial=rule.oldest)
            return each.keeping(each.keeps_practice or rule.keeps_practice).ledger(booked, limit)

        ledger = replay.by_group(follow)
        low, high = Bootstrap(fleet.machine_of_unit).interval(ledger)
        followed = {"followed": ledger.rate(), "followed_low": low, "followed_high": high}
        return followed | {"as_practised": replay.as_practised.rate()}

    def lives(self) -> list[dict[str, Any]]:
        """A record for each life, with times as the table has them."""
        unseen = self.unseen
        fleet = self.unseen.fleet
        found = []
        first = np.minimum.reduceat(np.where(unseen.replayed, fleet.cycles, np.inf), fleet.starts)
        stated = np.bincount(self.inspections.unit, self.risks, len(fleet.units))
        outcomes = {
            "warned": self.warned,
            "missed": self.failed,
            "unasked": self.unasked,
            "asked": self.replaced,
            "running": unseen.lives,
        }
        for unit in np.flatnonzero(unseen.lives):
            end, booked = float(fleet.lives[unit]), float(self.booked[unit])
            born = unseen.times[fleet.last_rows[unit]] - end
            found.append(
                {
                    "machine": (fleet.machines or fleet.units)[unit],
                    "from": unseen.as_in_table(born + first[unit]),
                    "to": unseen.as_in_table(born + end),
                    "from_age": float(first[unit]),
                    "to_age": end,
                    "outcome": next(name for name, so in outcomes.items() if so[unit]),
                    "booked": unseen.as_in_table(born + booked) if np.isfinite(booked) else None,
                    "booked_age": booked if np.isfinite(booked) else None,
                    "stated": round(float(stated[unit]), 4),
                }
            )
        return found
