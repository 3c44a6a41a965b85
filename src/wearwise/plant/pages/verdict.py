"""Whether to use a run's model, in an engineer's words. It claims only what is borne out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from wearwise.notes import warnings_in
from wearwise.plant.pages.evidence import Evidence, Saving
from wearwise.plant.pages.facts import Fact, facts
from wearwise.plant.pages.rule_words import (
    age_limit_words,
    calendar_words,
    practice_words,
    rule_words,
)
from wearwise.plant.pages.words import counted, number, percent, sentence


@dataclass(frozen=True)
class Verdict:
    """The advice that a report leads with, and the paragraphs under it.

    Attributes:
        proven: the model saves money beyond doubt.
        advice, because: the headline's two sentences.
        bare_advice: the advice without the mark of simulated data.
        routine: what following the run's plans means.
        on_top: the warning that plans go on top of the plant's own replacements, if they do.
        ceiling: what the ages on record cost, if they limit the saving.
        basis: how the figures were found.
        choice: which model or rule plans follow, and why, in the paper's terms.
    """

    proven: bool
    advice: str
    because: str
    bare_advice: str
    facts: list[Fact]
    routine: str
    on_top: str
    ceiling: str
    basis: str
    choice: str
    warnings: list[str]


def verdict(evidence: Evidence) -> Verdict:
    proven, advice, because = _judge(evidence)
    return Verdict(
        proven,
        f"On simulated data: {advice}" if evidence.findings["simulated"] else advice,
        because,
        advice,
        facts(evidence),
        _routine(evidence, proven),
        _on_top(evidence),
        _ceiling(evidence),
        _basis(evidence),
        "Plans follow {words}, since {why}.".format_map(evidence.findings["rule"])
        if evidence.uses_model
        else "Plans follow neither model.",
        list(_warnings(evidence)),
    )


def _judge(evidence: Evidence) -> tuple[bool, str, str]:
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
    if evidence.has_practice and held_out:
        return _against_practice(evidence)
    return _against_calendar(evidence, held_out)


def _without_failures(evidence: Evidence) -> str:
    found, time_unit = evidence.findings, evidence.time_unit
    replaced = found["practice"]["replaced"]
    # The 95% upper bound on the share that fails first, after this many lives with no failure.
    most = percent(1 - 0.05 ** (1 / max(replaced, 1)))
    return (
        f"{sentence(practice_words(found['practice'], time_unit))} " * evidence.has_practice
        + (
            f"After {counted(replaced, 'planned replacement')}, the share that fails first is very "
            f"likely under {most}. "
        )
        * bool(replaced)
        + f"The records cannot show how long a unit would last past "
        f"{time_unit.age(found['ages']['covered'])}, or whether any sensor warns of a failure."
    )


def _against_practice(evidence: Evidence) -> tuple[bool, str, str]:
    rule, saving = evidence.rule, evidence.saving("planned")
    today = sentence(f"today {practice_words(evidence.findings['practice'], evidence.time_unit)}")
    if rule.source == "practice":
        return False, "Carry on as you do.", f"{sentence(rule.why)} {today}"
    name, advice = _subject(evidence)
    cost = f"would have cost {_than(saving)} what you do today{_interval_words(saving)}. {today}"
    if saving.proven:
        return (
            True,
            f"{advice}{', on top of what you do today' * rule.keeps_practice}.",
            f"It {cost}",
        )
    start = (
        "Carry on as you do." if saving.high < 0 else "No saving is proven over what you do today."
    )
    return False, start, f"{name} {cost}"


def _subject(evidence: Evidence) -> tuple[str, str]:
    """The rule as the subject of a sentence, and as advice."""
    if evidence.uses_model:
        return f"The {evidence.model_noun}", f"Use the {evidence.model_noun}"
    if evidence.rule.groups:
        return "A rule for each group", "Give each group its own rule, as in the table"
    words = rule_words(evidence.rule, evidence.time_unit)
    return f"To {words}", sentence(words).removesuffix(".")


def _against_calendar(evidence: Evidence, held_out: bool) -> tuple[bool, str, str]:
    rule, time_unit, model = evidence.rule, evidence.time_unit, evidence.model_noun
    alarm = evidence.rows["alarm"]["rule"] if held_out and evidence.saving("alarm").proven else ""
    if not rule.uses_model and not (rule.signal and held_out):
        start = f"Do not use the {'model' if alarm else 'sensors'}"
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
        words = rule_words(rule, time_unit)
        advice = (
            f"Use an alarm: {words}."
            if saving.proven
            else f"No saving is proven, but the best rule is to {words}."
        )
        return saving.proven, advice, f"That {cost}. {sentence(rule.why)}"
    if alarm and evidence.over_alarm.high < 0:
        return (
            False,
            f"Use an alarm, not the {model}: {alarm}.",
            f"The {model} {cost}, an alarm less.",
        )
    if saving.proven:
        as_good = bool(alarm) and not evidence.over_alarm.proven
        return (
            True,
            f"Use the {model}.",
            f"It {cost}." + " A simple alarm may do as well." * as_good,
        )
    if saving.high < 0:
        return False, f"Do not use the {model}: {simple}.", f"The {model} {cost}."
    return False, f"No saving is proven: for now, {simple}.", f"The {model} {cost}."


def _than(saving: Saving) -> str:
    return f"{saving.words} {'as' if saving.negligible else 'than'}"


def _interval_words(saving: Saving) -> str:
    return f" (95% interval: {saving.interval})" * bool(saving.interval)


def _routine(evidence: Evidence, proven: bool) -> str:
    found, time_unit, rule = evidence.findings, evidence.time_unit, evidence.rule
    if "score" in found:
        text = f"Look every {time_unit.span(found['inspection'])}, and "
        text += (
            f"replace at {rule.source_words}."
            if evidence.uses_model
            else f"{rule_words(rule, time_unit)}."
        )
    elif evidence.uses_model:
        start = "Plan" if proven else "To try the model all the same, plan"
        text = f"{start} every {time_unit.span(found['inspection'])}, and replace what is due now."
    elif rule.source == "practice":
        text = "Plans add no replacement to your own. Train again when there are more records."
    else:
        text = f"Plans leave the {evidence.model_noun} out, and {rule_words(rule, time_unit)}."
        text += " Train again when there are more failures or other sensors." * (not rule.signal)
    text = f"{text} {age_limit_words(rule, time_unit)}".rstrip()
    if "lead_time" in found:
        age = found["rule"]["order_limit"] if found["rule"].get("order_by") == "age" else None
        when = found["ordering"] if age is None else f"at {time_unit.age(age)}"
        text += f" Parts take {time_unit.span(found['lead_time'])}, and are ordered {when}."
    return text


def _on_top(evidence: Evidence) -> str:
    if not evidence.rule.keeps_practice or evidence.rule.source == "practice":
        return ""
    return (
        "Keep making your present replacements: plans add only what those miss, and these figures "
        "count both. If plans are to take their place, as when those came from an earlier "
        "wearwise run, train with keep_practice=false."
    )


def _ceiling(evidence: Evidence) -> str:
    found = evidence.findings
    if not (share := found.get("at_ceiling")):
        return ""
    text = (
        f"The records limit the saving. They end at {evidence.time_unit.age(found['ceiling'])}, so "
        f"{percent(share)} of lives are replaced there, though nothing says that they are worn. "
    )
    if explore := found["terms"]["explore"]:
        return text + (
            f"Plans let {percent(explore)} of the machines run longer, which these figures leave "
            "out. Train again when they have."
        )
    return f"{text}To learn more, explore=0.1 lets a tenth of the machines run on, at your risk."


def _basis(evidence: Evidence) -> str:
    found = evidence.findings
    costs = (
        f"A planned replacement costs {number(found['costs']['preventive'], 10)}, "
        f"and a failure {number(found['costs']['corrective'], 10)}."
    )
    if not evidence.tested or not found["failures"]:
        return costs
    lives = counted(found["units"], "unit")
    if found["machines"] < found["units"]:
        lives = f"{found['units']:,} lives of {counted(found['machines'], 'machine')}"
    unseen = ", each under a model that never saw it" * (evidence.scored_on != "train")
    unseen = ", each under a limit that was chosen without it" if "score" in found else unseen
    text = f"Found by replaying the records of {lives}{unseen}. {costs}"
    replayed = evidence.rule.source != "practice"
    if not evidence.uses_model and replayed and evidence.scored_on == "out_of_fold":
        text += (
            " Each fifth of the machines is replayed under the rule that the others chose, which "
            "may differ from the one advised."
        )
    if found["unknown_ages"] and not found.get("unknown_ages_count", True):
        text += f" Costs leave out {counted(found['unknown_ages'], 'record')} of unknown age."
    return f"{text} {_seed_words(evidence)}".rstrip()


def _seed_words(evidence: Evidence) -> str:
    """How much the figures depend on the luck of training."""
    found = evidence.findings
    shares = evidence.backtest.query("framework == 'planned'")[evidence.saving_column].dropna()
    if len(shares) > 1:
        return (
            f"These figures are of seed {found['seed']}, which plans use; "
            f"the run's {len(shares)} seeds cost {_range_words(list(shares))}."
        )
    if "score" in found:
        return ""
    if not evidence.uses_model:
        return "The rule does not depend on the seed, though whether the model beats it may."
    if replicas := found.get("replicas"):
        alone = _range_words([1 - rate / evidence.rate(evidence.yardstick) for rate in replicas])
        return (
            f"With so few failures the seed matters, so the model is the average of "
            f"{len(replicas)} that differ only by theirs. Alone, they cost {alone}."
        )
    return "These figures are of one seed; repeats=3 shows how much that matters."


def _range_words(savings: list[float]) -> str:
    low, high = (Saving(share, 0, 0).words for share in (min(savings), max(savings)))
    return low if low == high else f"from {low} to {high}"


def _warnings(evidence: Evidence) -> Iterator[str]:
    found = evidence.findings
    yield from filter(None, [evidence.outdated, *evidence.doubts])
    if found["rule"]["doubt"]:
        yield found["rule"]["doubt"]
    if found.get("unknown_ages_count", found["unknown_ages"]) and evidence.tested:
        yield (
            f"{found['unknown_ages']:,} of {found['units']:,} units are of unknown age. A calendar "
            "that knew their ages might do better, so no saving over it is proven."
        )
    yield from warnings_in(evidence.notes)
