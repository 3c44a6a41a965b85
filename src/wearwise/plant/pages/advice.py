"""The advice that a verdict leads with. It claims only what is borne out."""

import math

from wearwise.plant.pages.evidence import Evidence
from wearwise.plant.pages.rule_words import calendar_words, practice_words, rule_words
from wearwise.plant.pages.words import Saving, counted, percent, sentence


def judge(evidence: Evidence) -> tuple[bool, str, str]:
    """Whether a saving is proven, the advice, and its reason."""
    rule = evidence.rule
    if not evidence.findings["failures"]:
        return False, "Carry on as you do: no failure is on record.", _without_failures(evidence)
    if evidence.findings.get("gives_away"):
        return False, "No saving is proven.", "The score gives the answer away."
    held_out = evidence.tested and evidence.scored_on != "train"
    if rule.uses_model and not held_out:
        because = "No unit was held out to test the model on. Train with fold=all to do so."
        return False, "No saving is proven.", because
    if evidence.catch_binds:
        return _to_catch(evidence)
    if evidence.has_practice and held_out:
        return _against_practice(evidence)
    return _against_calendar(evidence, held_out)


def _to_catch(evidence: Evidence) -> tuple[bool, str, str]:
    saving = evidence.saving("planned")
    advice = _subject(evidence)[1]
    rival = "what you do today" if evidence.has_practice else "the cheapest way by age alone"
    share = f"{100 * evidence.findings['terms']['catch']:.4g}%"
    because = f"It would have cost {_than(saving)} {rival}{_interval_words(saving)}."
    return saving.proven, f"{advice}, to catch {share} of failures.", because


def _without_failures(evidence: Evidence) -> str:
    found, time_unit = evidence.findings, evidence.time_unit
    replaced = found["practice"]["replaced"]
    # The 95% upper bound on the share that fails first, after this many lives with no failure.
    most = percent(1 - 0.05 ** (1 / max(replaced, 1)))
    sensors = "" if evidence.without_sensors else ", or whether any sensor warns of a failure"
    text = ""
    if evidence.has_practice:
        text += f"{sentence(practice_words(found['practice'], time_unit))} "
    if replaced:
        text += f"After {counted(replaced, 'planned replacement')}, "
        text += f"the share that fails first is very likely under {most}. "
    covered = time_unit.age(found["ages"]["covered"])
    return f"{text}The records cannot show how long a unit would last past {covered}{sensors}."


def _against_practice(evidence: Evidence) -> tuple[bool, str, str]:
    rule = evidence.rule
    saving = evidence.saving("planned")
    today = sentence(f"today {practice_words(evidence.findings['practice'], evidence.time_unit)}")
    if rule.source == "practice":
        return False, "Carry on as you do.", f"{sentence(rule.why)} {today}"
    if rule.source == "run_to_failure" and evidence.findings["practice"]["kind"] == "nothing":
        return False, "Carry on as you do.", f"No age of replacement pays. {today}"
    name, advice = _subject(evidence)
    cost = f"would have cost {_than(saving)} what you do today{_interval_words(saving)}. {today}"
    if saving.proven:
        on_top = ", on top of what you do today" if rule.keeps_practice else ""
        return True, f"{advice}{on_top}.", f"It {cost}"
    if saving.high < 0:
        return False, "Carry on as you do.", f"{name} {cost}"
    return False, "No saving is proven over what you do today.", f"{name} {cost}"


def _subject(evidence: Evidence) -> tuple[str, str]:
    """The rule as the subject of a sentence, and as advice."""
    if evidence.uses_model:
        return f"The {evidence.model_noun}", f"Use the {evidence.model_noun}"
    words = rule_words(evidence.rule, evidence.time_unit)
    subject = "A rule for each group" if evidence.rule.groups else f"To {words}"
    return subject, sentence(words).removesuffix(".")


def _against_calendar(evidence: Evidence, held_out: bool) -> tuple[bool, str, str]:
    rule, time_unit, model = evidence.rule, evidence.time_unit, evidence.model_noun
    alarm = evidence.rows["alarm"]["rule"] if held_out and evidence.saving("alarm").proven else ""
    if not rule.uses_model and not (rule.signal and held_out):
        start = f"Do not use the {'model' if alarm else 'sensors'}"
        if evidence.without_sensors:
            start = "By age alone"
        if model == "score":
            start = "Leave the score out"
        return False, f"{start}: {alarm or rule_words(rule, time_unit)}.", sentence(rule.why)

    saving = evidence.saving("planned")
    calendar = calendar_words(evidence.calendar_age, time_unit)
    simple = calendar if rule.signal else alarm or calendar
    if math.isnan(saving.share):
        return False, f"No saving is proven: {simple}.", "That cost nothing on these records."
    rival = "the best calendar" if math.isfinite(evidence.calendar_age) else "replacing on failure"
    cost = f"would have cost {_than(saving)} {rival}{_interval_words(saving)}"
    if rule.signal:
        start = "Use an alarm:" if saving.proven else "No saving is proven, but the best rule is to"
        advice = f"{start} {rule_words(rule, time_unit)}."
        return saving.proven, advice, f"That {cost}. {sentence(rule.why)}"
    if alarm and evidence.over_alarm.high < 0:
        advice = f"Use an alarm, not the {model}: {alarm}."
        return False, advice, f"The {model} {cost}, an alarm less."
    if saving.proven:
        because = f"It {cost}."
        if alarm and not evidence.over_alarm.proven:
            because += " A simple alarm may do as well."
        return True, f"Use the {model}.", because
    if saving.high < 0:
        return False, f"Do not use the {model}: {simple}.", f"The {model} {cost}."
    return False, f"No saving is proven: for now, {simple}.", f"The {model} {cost}."


def _than(saving: Saving) -> str:
    return f"{saving.words} {'as' if saving.negligible else 'than'}"


def _interval_words(saving: Saving) -> str:
    return f" (95% interval: {saving.interval})" if saving.interval else ""
