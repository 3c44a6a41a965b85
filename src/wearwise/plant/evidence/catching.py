"""Brings a rule forward until it keeps the user's `catch`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from wearwise.data.folds import Folds
from wearwise.errors import WearwiseError
from wearwise.plant.evidence.baselines import alarm_scores
from wearwise.plant.evidence.following import follow
from wearwise.plant.evidence.guarantee import failed_from_new, failures_needed, safe_age, safe_limit
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Predictions


def catching(
    cheapest: Rule, others: Sequence[Rule], replay: Replay, predictions: Predictions, folds: Folds
) -> Rule:
    """`cheapest` if it keeps the promise; or else the cheapest of all the rules once they do.

    Each group keeps it by itself if each has enough failures. If not, the fleet keeps it as one.
    """
    catch = replay.terms.catch or 0
    fleet = replay.inspections.fleet
    failures = [failed_from_new(fleet)[each.in_group].sum() for each in replay.groups.values()]
    if failures and min(failures) >= failures_needed(catch):
        rules = {
            name: catching(cheapest.of(name), [r.of(name) for r in others], own, predictions, folds)
            for name, own in replay.groups.items()
        }
        return Rule.of_groups(rules)
    own = [] if cheapest.source == "practice" or cheapest.groups else [cheapest]
    safe = [_brought_forward(rule, replay, predictions, folds) for rule in (*own, *others)]
    if safe[0] == cheapest:
        return cheapest
    if not any(safe):
        raise WearwiseError(
            f"catch: no rule can promise {catch:g}. Too few failures are on record from new to "
            "vouch for an age, and too many come before any inspection. Inspect more often."
        )
    units = replay.inspections.in_folds(folds)
    best = min(filter(None, safe), key=lambda rule: follow(rule, replay, predictions).rate(units))
    why = f"it is the cheapest rule that catches {catch:.4g} of the failures"
    return best.map(lambda rule: replace(rule, why=why, risks=cheapest.risks))


def _brought_forward(
    rule: Rule, replay: Replay, predictions: Predictions, folds: Folds
) -> Rule | None:
    """The rule with a limit or an age that keeps the promise; None if there is none."""
    inspections = replay.inspections
    catch = replay.terms.catch or 0
    fleet = inspections.fleet
    units = replay.units_in(folds)
    if not (rule.uses_model or rule.signal):
        failed = failed_from_new(fleet) & replay.in_group
        if failed.sum() < failures_needed(catch):
            return None
        age = safe_age(fleet, failed & units, catch)
        sooner = partial(replace, source="fixed_age", limit=age, age_limit=age, at_ceiling=False)
        return rule.map(lambda each: each if each.oldest <= age else sooner(each))
    if rule.signal:
        scores = alarm_scores(rule.signal, inspections)
    else:
        scores = predictions.scores(rule.source)
    oldest = np.array([rule.of(group).oldest for group in fleet.groups or [""] * len(units)])
    limit = safe_limit(scores, units & fleet.failed, oldest, catch)
    if limit == -np.inf:
        return None
    return rule.map(lambda each: replace(each, limit=min(limit, each.limit or 0)))
