"""When to order each life's spare part, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wearwise.costs import Costs
from wearwise.data.folds import FOLDS
from wearwise.evidence.inspections import Inspections, Ledger
from wearwise.evidence.limits import RISK_BLUR, RISKS
from wearwise.evidence.rule import Rule
from wearwise.evidence.scores import Predictions
from wearwise.fleet import Floats

_MOST_AGES = 300
# A limit that every unit is past from the start: its part is always in stock.
IN_STOCK = -np.inf


@dataclass(frozen=True, eq=False)
class Supply:
    """The parts for the lives of a `ledger`. Each arrives `lead_time` after it is ordered."""

    inspections: Inspections
    ledger: Ledger
    lead_time: float
    costs: Costs

    def spent(self, ordered: Floats) -> Floats:
        """(..., units) ages at ordering -> what waiting costs, on the shelf or for the part.

        A part that was not ordered by the end of a life is ordered then.
        """
        entry, costs = self.inspections.entry, self.costs
        end, needed = entry + self.ledger.served, self.ledger.replaced | self.ledger.failed
        arrives = np.maximum(np.minimum(ordered, end) + self.lead_time, entry)
        early, late = np.maximum(end - arrives, 0), np.maximum(arrives - end, 0)
        return costs.holding * early + costs.stockout * late * needed

    def charged(self, ordered: Floats) -> Ledger:
        return replace(self.ledger, spares=self.spent(ordered))


def order_ages(inspections: Inspections, scores: Floats, limit: float) -> Floats:
    """(units) the first inspection at which each one's (rows) score reaches the limit."""
    if limit == IN_STOCK:
        return np.full(len(inspections.folds), IN_STOCK)
    return inspections.replacement_ages(scores >= limit)


class Orders:
    """What a supply costs at every limit on the (rows) `scores`."""

    def __init__(self, supply: Supply, scores: Floats, limits: Floats, blur: float = 0.0) -> None:
        inspections, self.blur = supply.inspections, blur
        self.limits = np.concatenate([[IN_STOCK], limits, [np.inf]])
        spent = (supply.spent(order_ages(inspections, scores, limit)) for limit in self.limits)
        self._spent = np.stack(
            [np.bincount(inspections.folds, each, FOLDS) for each in spent], axis=1
        )

    @classmethod
    def by_age(cls, supply: Supply) -> "Orders":
        ages = np.unique(supply.inspections.ages)
        return cls(supply, supply.inspections.ages, ages[:: len(ages) // _MOST_AGES + 1])

    @classmethod
    def by_risk(cls, supply: Supply, risks: Floats) -> "Orders":
        return cls(supply, risks, RISKS, RISK_BLUR)

    def best(self, folds: Sequence[int]) -> tuple[float, float]:
        """The cheapest limit on these folds, and its cost."""
        spent = self._spent[list(folds)].sum(axis=0)
        if self.blur:
            spent[1:-1] = gaussian_filter1d(spent[1:-1], self.blur, mode="nearest")
        return float(self.limits[spent.argmin()]), float(spent.min())


def with_ordering(
    rule: Rule, supply: Supply, predictions: Predictions, folds: Sequence[int]
) -> Rule:
    """`rule`, with the cheaper way to order parts for its replacements: by age, or by risk."""
    age, by_age = Orders.by_age(supply).best(folds)
    scores = predictions.order_scores(rule, supply.lead_time) if rule.uses_model else None
    if scores is not None:
        risk, by_risk = Orders.by_risk(supply, scores).best(folds)
        if by_risk < by_age and risk > 0:
            return replace(rule, order_by="risk", order_limit=min(risk, 1.0))
    if np.isfinite(age):
        return replace(rule, order_by="age", order_limit=age)
    return replace(rule, order_by="need" if age > 0 else "stock")


def ordered_by(rule: Rule, predictions: Predictions, lead_time: float) -> Floats:
    """(units) the ages at which plans by this rule would have ordered."""
    inspections = predictions.inspections
    scores = predictions.order_scores(rule, lead_time) if rule.order_by == "risk" else None
    scores = inspections.ages if scores is None else scores
    return order_ages(inspections, scores, rule.order_threshold)
