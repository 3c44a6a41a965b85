"""Chooses how spare parts are ordered, beside the rule that replaces."""

from dataclasses import replace

import numpy as np
import torch

from wearwise.evidence.inspections import Inspections, Ledger
from wearwise.evidence.rule import Rule, order_span
from wearwise.evidence.spares import Orders, Supply, order_ages
from wearwise.fleet import Floats
from wearwise.jobs.forecasts import Forecasts, Side


class Ordering:
    """`seed` is always a seed's place in the block."""

    def __init__(self, forecasts: Forecasts, lead_time: float) -> None:
        self.forecasts, self.lead_time = forecasts, lead_time
        timescale = forecasts.data.timescale
        self.span = order_span(lead_time, timescale.interval)
        self.in_sight = self.span <= timescale.cap

    def supply(self, inspections: Inspections, ledger: Ledger) -> Supply:
        return Supply(inspections, ledger, self.lead_time, self.forecasts.problem.costs)

    def choose(
        self, rule: Rule, own: Ledger, policy: str, seed: int, folds: tuple[int, ...]
    ) -> Rule:
        """`rule`, with the cheaper way to order for its `own` replacements: by age, or by risk."""
        side = self.forecasts.own
        supply = self.supply(side.inspections, own)
        age, by_age = Orders.by_age(supply).best(folds)
        if rule.uses_model and self.in_sight:
            risk, by_risk = Orders.by_risk(supply, self._scores(rule, policy, seed, side)).best(
                folds
            )
            if by_risk < by_age and risk > 0:
                return replace(rule, order_by="risk", order_limit=min(risk, 1.0))
        if np.isfinite(age):
            return replace(rule, order_by="age", order_limit=age)
        return replace(rule, order_by="need" if age > 0 else "stock")

    def ordered(self, rule: Rule, policy: str, seed: int, side: Side) -> Floats:
        """(units) the ages at which plans by this rule would have ordered."""
        by_risk = rule.order_by == "risk"
        scores = self._scores(rule, policy, seed, side) if by_risk else side.inspections.ages
        return order_ages(side.inspections, scores, rule.order_threshold)

    def _scores(self, rule: Rule, policy: str, seed: int, side: Side) -> Floats:
        """(rows) the chance of being due or failed in time; 1 where a slot is already that near."""
        forecasts, chooser = self.forecasts, self.forecasts.policies[policy]
        stage = f"ieo_{policy}" if rule.source == "ieo" else "eto"
        choice = forecasts.of_pmf(lambda pmf: rule.book(chooser, pmf, torch.empty(0)), stage, side)
        booked = forecasts.problem.slots[choice[seed]].cpu().numpy() <= self.lead_time
        return np.where(booked, 1.0, forecasts.next_risks("eto", side, self.span)[seed])
