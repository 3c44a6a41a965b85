"""The few figures that a verdict rests on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from wearwise.components import labelled
from wearwise.plant.pages.evidence import Evidence
from wearwise.plant.pages.rule_words import age_limit_words, practice_words, rule_words
from wearwise.plant.pages.words import Saving, counted, number, percent, sentence
from wearwise.study.groups import ORDERING
from wearwise.study.render import TextTable


@dataclass(frozen=True)
class Fact:
    label: str
    figure: str
    detail: str


def facts(evidence: Evidence) -> list[Fact]:
    return [*(_of_costs(evidence) if evidence.tested else ()), *_of_lives(evidence)]


def _of_lives(evidence: Evidence) -> Iterator[Fact]:
    """Without sensors: the most that they could save, and each Weibull."""
    if not evidence.without_sensors:
        return
    if evidence.tested and evidence.findings["failures"]:
        most = 1 - evidence.rate("perfect") / evidence.rate("planned")
        money = number(most * evidence.rate("planned") * evidence.period[0], 3)
        yield Fact(
            "Perfect warning would save at most",
            percent(most),
            f"Of what the plans cost. That is {money} for one unit, per {evidence.period[1]}. "
            "Sensors must cost less than that to pay.",
        )
    for group, fit in evidence.findings["weibull"].items():
        shape, low, high = (f"{value:.2f}" for value in fit["shape"])
        scale = [number(value * evidence.time_unit.scale, 3) for value in fit["scale"]]
        trend = "shows no clear change"
        if not fit["shape"][1] <= 1 <= fit["shape"][2]:
            trend = "rises" if fit["shape"][0] > 1 else "falls"
        yield Fact(
            labelled(group, "Weibull shape"),
            shape,
            f"95% interval: {low} to {high}, so the risk {trend} with age. The scale is "
            f"{scale[0]} {evidence.time_unit.plural} (95% interval: {scale[1]} to {scale[2]}).",
        )


def _of_costs(evidence: Evidence) -> list[Fact]:
    no_age = evidence.without_sensors and evidence.rule.source == "run_to_failure"
    changes = evidence.uses_model or evidence.rule.signal or evidence.has_practice
    if not evidence.findings["failures"] or evidence.rule.source == "practice" or no_age:
        of_rule = _of_practice
    else:
        of_rule = _of_plans if changes or evidence.catch_binds else _of_simple_rule
    return [*_of_score(evidence), *of_rule(evidence), *_of_spares(evidence)]


def _compared(label: str, saving: Saving, detail: str) -> Fact:
    """A fact that gives a saving. It reads "not clear" if the interval includes zero."""
    if math.isnan(saving.share):
        return Fact(label, saving.words, f"There is no cost on record to compare with. {detail}")
    interval = f"95% interval: {saving.interval or 'none'}"
    if saving.unclear:
        return Fact(label, "not clear", f"{sentence(f'{saving.words} ({interval})')} {detail}")
    return Fact(label, saving.words, f"{interval}. {detail}")


def _alarm_words(evidence: Evidence) -> str:
    rule = evidence.rows["alarm"]["rule"]
    return sentence(f"the best alarm: {rule}" if evidence.alarm_pays else rule)


def _yardstick_words(evidence: Evidence) -> str:
    if evidence.has_practice:
        return "today"
    return "the calendar" if math.isfinite(evidence.calendar_age) else "replacing on failure"


def _of_score(evidence: Evidence) -> Iterator[Fact]:
    if "score_adds" in evidence.findings and evidence.findings["failures"]:
        added = Saving.of(*evidence.findings["score_adds"])
        rival = "replacing on failure, since no fixed age pays"
        if math.isfinite(evidence.calendar_age):
            rival = f"replacing at {evidence.time_unit.age(evidence.calendar_age)}"
        detail = sentence(f"that is its cost against {rival}")
        if not added.proven:
            detail += " It is not shown to add anything."
        yield _compared("What the score adds to a fixed age", added, detail)


def _of_practice(evidence: Evidence) -> Iterator[Fact]:
    yield Fact("Cost today", evidence.money("practice"), f"For one unit, per {evidence.period[1]}.")
    if evidence.findings["failures"]:
        yield from _of_unused(evidence)


def _of_plans(evidence: Evidence) -> Iterator[Fact]:
    found, calendar, age = evidence.findings, evidence.calendar, evidence.calendar_age
    by_age = math.isfinite(age) and not evidence.has_practice
    rival = " today." if evidence.has_practice else ". No fixed age pays."
    if by_age:
        rival = f" when replaced at {evidence.time_unit.age(age)}."
    yield _compared(
        f"Cost against {_yardstick_words(evidence)}",
        evidence.saving("planned"),
        f"A unit costs {evidence.money('planned')} per {evidence.period[1]}, "
        f"against {evidence.money(evidence.yardstick)}{rival}",
    )
    if evidence.uses_model:
        yield _compared("Cost against an alarm", evidence.over_alarm, _alarm_words(evidence))
    caught = f"By replacing in time.{_at_least(evidence)}"
    given_up = "Of the time on record, by replacing early."
    if by_age:
        by_calendar = found["failures"] - evidence.rows[calendar]["failures"]
        caught += f" The calendar catches {by_calendar:,.0f}."
        given_up += f" The calendar gives up {percent(found['life_given_up_by_calendar'])}."
    if found["replaced_running"] and not evidence.has_practice:
        running = counted(found["replaced_running"], "unit")
        caught += f" The plans also replace {running} not seen to fail."
    yield Fact("Failures caught", f"{found['caught']:,} of {found['failures']:,}", caught)
    yield Fact("Life given up", percent(found["life_given_up"]), given_up)


def _at_least(evidence: Evidence) -> str:
    """The lower bound on the share that is caught. A `catch` has a promise of its own."""
    share = evidence.findings.get("caught_at_least")
    if not share or "catch" in evidence.findings:
        return ""
    return f" The true share is at least {math.floor(100 * share)}%, with 90% confidence."


def _of_simple_rule(evidence: Evidence) -> Iterator[Fact]:
    found, rule = evidence.findings, evidence.rule.source
    caught = found["failures"] - evidence.rows[rule]["failures"]
    detail = f"For one unit, per {evidence.period[1]}. "
    detail += f"It catches {caught:,.0f} of {counted(found['failures'], 'failure')}."
    if rule == "fixed_age":
        detail += _at_least(evidence)
        if rule == evidence.calendar:
            given_up = percent(found["life_given_up_by_calendar"])
            detail += f" It gives up {given_up} of the time on record."
        detail += f" Replacing on failure costs {evidence.money('run_to_failure')}."
    label = "Cost of a fixed age" if rule == "fixed_age" else "Cost of replacing on failure"
    yield Fact(label, evidence.money(rule), detail)
    yield from _of_unused(evidence)


def _of_unused(evidence: Evidence) -> Iterator[Fact]:
    """What the model and an alarm would have cost, where the plans follow neither."""
    if evidence.without_sensors:
        return
    model = evidence.model_noun
    rival = _yardstick_words(evidence)
    unused = evidence.saving("score" if model == "score" else "eto")
    yield _compared(f"The {model}'s cost against {rival}", unused, "")
    alarm = evidence.saving("alarm")
    yield _compared(f"An alarm's cost against {rival}", alarm, _alarm_words(evidence))


def _of_spares(evidence: Evidence) -> Iterator[Fact]:
    if simpler := [name for name in ORDERING if name in evidence.rows]:
        others = ", ".join(f"{evidence.money(name)} with {ORDERING[name]}" for name in simpler)
        detail = f"For one unit, per {evidence.period[1]}, against {others}."
        yield Fact("Cost with spare parts", evidence.money("planned"), detail)


def strategies(evidence: Evidence) -> TextTable:
    """The backtest in the user's words and units."""

    def line(name: str, words: str) -> list[str]:
        saving = evidence.saving(name)
        failures = f"{evidence.rows[name]['failures']:,.0f}"
        return [words, evidence.money(name), evidence.compared(name), saving.interval, failures]

    return TextTable(
        f"What one unit would have cost per {evidence.period[1]}",
        ["", "cost", "which is", "95% interval", "failures"],
        [line(name, words) for name, words in evidence.strategies().items()],
        evidence.tail_note,
    )


def groups(evidence: Evidence) -> TextTable | None:
    """What each group of machines does today, and what it should do; None without groups."""
    found = evidence.findings
    time_unit = evidence.time_unit
    rows = []
    for name, group in found.get("groups", {}).items():
        rule = evidence.rule.of(name)
        advice = f"{sentence(rule_words(rule, time_unit))} {age_limit_words(rule, time_unit)}"
        if not rule.uses_model and rule.why:
            advice = f"{advice.strip()} {sentence(rule.why)}"
        costs = found.get("group_costs", {}).get(name)
        change = ""
        if costs:
            saving = Saving.of(*costs["saving"])
            change = f"{saving.words} ({saving.interval})" if saving.interval else saving.words
        today = sentence(practice_words(group["practice"], time_unit))
        rows.append([name, f"{group['machines']:,}", today, advice.strip(), change])
    headers = ["group", "machines", "today", "advice", "cost (95% interval)"]
    return TextTable("Each group of machines", headers, rows, "", (0, 2, 3)) if rows else None
