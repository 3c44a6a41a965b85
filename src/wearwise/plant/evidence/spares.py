"""When to order each life's spare part, and what that costs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wearwise.data.folds import FOLDS, Folds
from wearwise.fleet import Floats
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.limits import RISK_BLUR, RISKS
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Predictions

_MOST_AGES, _RISK_STRIDE = 100, 3
# A limit that every unit is past from the start: its part is always in stock.
IN_STOCK = -np.inf


@dataclass(frozen=True, eq=False)
class Supply:
    """The parts for the lives of a `ledger`. Each arrives `lead_time` after it is ordered."""

    inspections: Inspections
    ledger: Ledger
    lead_time: float

    def charged(self, ordered: Floats) -> Ledger:
        """With parts ordered at these (units) ages, or else at the end of a life."""
        return replace(self.ledger, arrival=np.minimum(ordered, self.ledger.end) + self.lead_time)


def order_ages(inspections: Inspections, scores: Floats, limit: float) -> Floats:
    """(units) the first inspection at which each one's (rows) score reaches the limit."""
    if limit == IN_STOCK:
        return np.full(len(inspections.folds), IN_STOCK)
    return inspections.first_ages(scores >= limit)


class Orders:
    """What a supply costs at every limit on the (rows) `scores`."""

    def __init__(self, supply: Supply, scores: Floats, limits: Floats, blur: float = 0.0) -> None:
        inspections = supply.inspections
        self.ledger = supply.ledger
        self.blur = blur
        self.limits = np.concatenate([[IN_STOCK], limits, [np.inf]])
        ledgers = (supply.charged(order_ages(inspections, scores, each)) for each in self.limits)
        self._tables = np.stack([each.table(inspections.folds, FOLDS) for each in ledgers], axis=2)

    @classmethod
    def by_age(cls, supply: Supply) -> "Orders":
        ages = np.unique(supply.inspections.ages)
        return cls(supply, supply.inspections.ages, ages[:: len(ages) // _MOST_AGES + 1])

    @classmethod
    def by_risk(cls, supply: Supply, risks: Floats) -> "Orders":
        return cls(supply, risks, RISKS[::_RISK_STRIDE], RISK_BLUR / _RISK_STRIDE)

    def best(self, folds: Folds) -> tuple[float, float]:
        """The cheapest limit on these folds, and its cost for each life."""
        table = self._tables[:, list(folds)].sum(axis=1)
        spent = self.ledger.bands.expected(table, self.ledger.age_limit).extra
        if self.blur:
            spent[1:-1] = gaussian_filter1d(spent[1:-1], self.blur, mode="nearest")
        return float(self.limits[spent.argmin()]), float(spent.min())


def with_ordering(rule: Rule, supply: Supply, predictions: Predictions, folds: Folds) -> Rule:
    """`rule`, with the cheaper way to order parts for its replacements: by age, or by risk."""
    age, by_age = Orders.by_age(supply).best(folds)
    scores = predictions.order_scores(rule, supply.lead_time) if rule.goes_by_risk else None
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
