"""A rule, and a plant's practice, in the plant's own words and units."""

import math
from collections.abc import Mapping
from typing import Any

from wearwise.plant.evidence.exploration import LEAD_FACTOR
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.pages.words import TimeUnit, counted, percent


def calendar_words(age: float | None, time_unit: TimeUnit) -> str:
    finite = age is not None and math.isfinite(age)
    return f"replace at {time_unit.age(age or 0)}" if finite else "replace on failure only"


def rule_words(rule: Rule, time_unit: TimeUnit) -> str:
    """What to do under a rule."""
    if rule.groups:
        each = (f"for {name}, {rule_words(own, time_unit)}" for name, own in rule.groups.items())
        return "; ".join(each)
    if rule.uses_model:
        return "follow the plans"
    if rule.books_a_calendar:
        return f"go on replacing at {time_unit.age(rule.oldest)}"
    if rule.source == "practice":
        return "carry on as you do"
    if rule.signal:
        return f"replace when {rule.signal.reaches(rule.limit or 0)}"
    return calendar_words(rule.limit, time_unit)


def age_limit_words(rule: Rule, time_unit: TimeUnit, leads: int = 0) -> str:
    """A sentence on a rule's age limit, unless the rule is nothing but that."""
    only_an_age = rule.source == "fixed_age" or rule.books_a_calendar
    if rule.age_limit is None or (only_an_age and not leads):
        return ""
    text = f"No unit runs past {time_unit.age(rule.age_limit)}"
    if rule.groups:
        limited = {name: own for name, own in rule.groups.items() if math.isfinite(own.oldest)}
        each = (f"{time_unit.age(own.oldest)} for {name}" for name, own in limited.items())
        text = f"No unit runs past {', or '.join(each)}"
    elif rule.at_ceiling:
        text += ", where the records end"
    if leads:
        further = percent(LEAD_FACTOR - 1)
        text += f"; but {counted(leads, 'unit')} may run {further} longer, to lead the fleet"
    return f"{text}."


def practice_words(practice: Mapping[str, Any], time_unit: TimeUnit) -> str:
    """Such as `you replace at about 120 days; 15% fail first`."""
    if practice["kind"] == "nothing":
        return "you replace on failure only"
    if practice["kind"] == "groups":
        return "each group of machines has its own practice"
    age = float(f"{practice['age']:.3g}")
    habit = {
        "calendar": f"at about {time_unit.span(age) if time_unit.noun else time_unit.age(age)}",
        "condition": f"on condition, about when {practice['condition']}",
        "irregular": "some units early, at no set age or reading",
    }[practice["kind"]]
    failing = f"{percent(practice['fail_first'])} fail" if practice["fail_first"] else "none failed"
    return f"you replace {habit}; {failing} first"
