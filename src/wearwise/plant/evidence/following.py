"""What following a rule would have done to each life on record."""

from collections.abc import Callable

import numpy as np

from wearwise.data.folds import ALL_FOLDS, Folds
from wearwise.fleet import Floats
from wearwise.plant.evidence.baselines import alarm_scores
from wearwise.plant.evidence.calibration import risk_floor
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Predictions

# Picks a rule by the units of some folds.
Chooser = Callable[[Folds], Rule]


def replacement_ages(rule: Rule, replay: Replay, predictions: Predictions | None) -> Floats:
    """(units) the ages at which a rule's model or alarm would have replaced them."""
    if rule.signal:
        scores = alarm_scores(rule.signal, replay.inspections)
    elif rule.uses_model and predictions:
        scores = predictions.scores(rule.source)
    else:
        return np.full(len(replay.counted), np.inf)
    return scores.under(replay).ages(1.0 if rule.limit is None else rule.limit)


def follow(rule: Rule, replay: Replay, predictions: Predictions | None = None) -> Ledger:
    if replay.groups:
        return replay.by_group(lambda group: follow(rule, group, predictions))
    rule = rule.of(replay.group)
    ages = replacement_ages(rule, replay, predictions)
    return replay.keeping(rule.keeps_practice).ledger(ages, rule.oldest)


def follow_out_of_fold(
    choose: Chooser,
    replay: Replay,
    predictions: Predictions | None = None,
    folds: Folds | None = None,
) -> Ledger:
    """Each fold's lives under the rule that the other folds choose.

    Args:
        folds: the only ones that take part. By default all do, and if the inspections are not
            cross-validated, all their units follow the one rule that is chosen from all folds.
    """
    if replay.groups:
        return replay.by_group(lambda group: follow_out_of_fold(choose, group, predictions, folds))
    if folds is None and not replay.inspections.cross_validated:
        return follow(choose(ALL_FOLDS), replay, predictions)
    folds = folds or ALL_FOLDS
    endings = replay.endings.copy()
    ages = np.full(len(endings), np.inf)
    limits = np.full(len(endings), replay.age_limit, dtype=float)
    for fold in folds:
        rule = choose(tuple(other for other in folds if other != fold)).of(replay.group)
        own = replay.inspections.folds == fold
        ages[own] = replacement_ages(rule, replay, predictions)[own]
        limits[own] = min(rule.oldest, replay.age_limit)
        endings[own] = replay.keeping(rule.keeps_practice).endings[own]
    return replay.ledger(ages, limits, endings)


def alarm_risk(rule: Rule, replay: Replay, predictions: Predictions, folds: Folds) -> float:
    """The least risk to state for a unit that is past the level of the rule's alarm."""
    assert rule.signal
    inspections = replay.inspections
    fails = inspections.fails_within(inspections.interval)
    past = alarm_scores(rule.signal, inspections).values[:, 0] >= (rule.limit or 0)
    past &= replay.units_in(folds)[inspections.unit]
    past &= fails | (inspections.time_left >= inspections.interval)
    stated = predictions.scores(predictions.models[0]).stated
    if stated is None or rule.risks == "age":
        stated = np.zeros(len(past))
    return risk_floor(stated[past], fails[past].sum())
