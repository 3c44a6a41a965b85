"""Whether to use a run's model, in an engineer's words. It claims only what is borne out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from wearwise.notes import warnings_in
from wearwise.reporting.evidence import Evidence, Saving
from wearwise.reporting.facts import Fact, facts
from wearwise.reporting.words import Clock, counted, number, sentence


@dataclass(frozen=True)
class Verdict:
    """Attributes:
    proven: the model saves money beyond doubt.
    advice, because: the headline's two sentences.
    routine: what following the run's plans means.
    basis: how the figures were found.
    choice: which model or rule plans follow, and why, in the paper's terms.
    """

    proven: bool
    advice: str
    because: str
    facts: list[Fact]
    routine: str
    basis: str
    choice: str
    warnings: list[str]


def verdict(evidence: Evidence) -> Verdict:
    proven, advice, because = _judge(evidence)
    return Verdict(
        proven,
        "On simulated data: " * evidence.found["simulated"] + advice,
        because,
        facts(evidence),
        _routine(evidence, proven),
        _basis(evidence),
        "Plans follow {words}, since {why}.".format_map(evidence.found["rule"])
        if evidence.uses_model
        else "Plans follow neither model.",
        list(_warnings(evidence)),
    )


def calendar_words(age: float | None, clock: Clock) -> str:
    finite = age is not None and math.isfinite(age)
    return f"replace at {clock.age(age or 0)}" if finite else "replace on failure only"


def _judge(evidence: Evidence) -> tuple[bool, str, str]:
    rule, clock = evidence.found["rule"], evidence.clock
    held_out = evidence.tested and evidence.scored_on != "train"
    alarm = evidence.rows["alarm"]["rule"] if held_out and evidence.saving("alarm").proven else ""
    if not evidence.uses_model:
        if alarm:
            return False, f"Do not use the model: {alarm}.", sentence(rule["why"])
        simple = calendar_words(rule["limit"], clock)
        return False, f"Do not use the sensors: {simple}.", sentence(rule["why"])
    if not held_out:
        because = "No unit was held out to test the model on. Train with fold=all to do so."
        return False, "No saving is proven.", because

    saving = evidence.saving("planned")
    simple = alarm or calendar_words(evidence.calendar_age, clock)
    if math.isnan(saving.share):
        return False, f"No saving is proven: {simple}.", "That cost nothing on these records."
    rival = "the best calendar" if math.isfinite(evidence.calendar_age) else "replacing on failure"
    than = "as" if saving.words == "the same" else "than"
    cost = f"would have cost {saving.words} {than} {rival}{_within(saving)}"
    if alarm and evidence.over_alarm.high < 0:
        return False, f"Use an alarm, not the model: {alarm}.", f"The model {cost}, an alarm less."
    if saving.proven:
        as_good = bool(alarm) and not evidence.over_alarm.proven
        return True, "Use the model.", f"It {cost}." + " A simple alarm may do as well." * as_good
    if saving.high < 0:
        return False, f"Do not use the model: {simple}.", f"The model {cost}."
    return False, f"No saving is proven: for now, {simple}.", f"The model {cost}."


def _within(saving: Saving) -> str:
    return f" (95% interval: {saving.interval})" * bool(saving.interval)


def _routine(evidence: Evidence, proven: bool) -> str:
    found, clock = evidence.found, evidence.clock
    if evidence.uses_model:
        start = "Plan" if proven else "To try the model all the same, plan"
        text = f"{start} every {clock.span(found['inspection'])}, and replace what is due now."
    else:
        text = f"Plans leave the model out, and {calendar_words(found['rule']['limit'], clock)}."
        text += " Train again when there are more failures or other sensors."
    if "lead_time" in found:
        age = found["rule"]["order_limit"] if found["rule"].get("order_by") == "age" else None
        when = found["ordering"] if age is None else f"at {clock.age(age)}"
        text += f" Parts take {clock.span(found['lead_time'])}, and are ordered {when}."
    return text


def _basis(evidence: Evidence) -> str:
    found = evidence.found
    costs = (
        f"A planned replacement costs {number(found['costs']['preventive'], 10)}, "
        f"and a failure {number(found['costs']['corrective'], 10)}."
    )
    if not evidence.tested:
        return costs
    lives = counted(found["units"], "unit")
    if found["machines"] < found["units"]:
        lives = f"{found['units']:,} lives of {counted(found['machines'], 'machine')}"
    unseen = ", each under a model that never saw it" * (evidence.scored_on != "train")
    text = f"Found by replaying the records of {lives}{unseen}. {costs}"
    if not evidence.uses_model and evidence.scored_on == "out_of_fold":
        text += (
            " Each fifth of the machines is replayed under the rule that the others chose, which "
            "may differ from the one advised."
        )
    shares = evidence.backtest.query("framework == 'planned'")["saving"].dropna()
    if len(shares) > 1:
        low, high = (Saving(share, 0, 0).words for share in (shares.min(), shares.max()))
        spread = low if low == high else f"from {low} to {high}"
        text += (
            f" These figures are of seed {found['seed']}, which plans use; "
            f"the run's {len(shares)} seeds cost {spread}."
        )
    return text


def _warnings(evidence: Evidence) -> Iterator[str]:
    found = evidence.found
    yield from evidence.doubts
    if found["rule"]["doubt"]:
        yield found["rule"]["doubt"]
    if (unknown := found["unknown_ages"]) and evidence.tested and evidence.uses_model:
        yield (
            f"{unknown:,} of {found['units']:,} units are of unknown age. A calendar that knew "
            "their ages might do better, so the saving over it may be overstated."
        )
    yield from warnings_in(evidence.notes)
