"""Whether to use a run's model, in an engineer's words. It claims only what is borne out."""

from collections.abc import Iterator
from dataclasses import dataclass

from wearwise.notes import warnings_in
from wearwise.plant.pages.advice import judge
from wearwise.plant.pages.evidence import Evidence
from wearwise.plant.pages.facts import Fact, facts
from wearwise.plant.pages.rule_words import age_limit_words, rule_words
from wearwise.plant.pages.words import Saving, counted, number, percent

_LONG_RUN = "Costs are long-run averages over whole lives, not what was spent so far."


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
        guarantee: what the user's `catch` promises, assumes and costs, if there is one.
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
    guarantee: str
    basis: str
    choice: str
    warnings: list[str]


def verdict(evidence: Evidence) -> Verdict:
    proven, advice, because = judge(evidence)
    return Verdict(
        proven=proven,
        advice=f"On simulated data: {advice}" if evidence.findings["simulated"] else advice,
        because=because,
        bare_advice=advice,
        facts=facts(evidence),
        routine=_routine(evidence, proven),
        on_top=_on_top(evidence),
        ceiling=_ceiling(evidence),
        guarantee=_guarantee(evidence),
        basis=_basis(evidence),
        choice=_choice(evidence),
        warnings=list(_warnings(evidence)),
    )


def _choice(evidence: Evidence) -> str:
    if evidence.uses_model:
        return "Plans follow {words}, since {why}.".format_map(evidence.findings["rule"])
    return "" if evidence.without_sensors else "Plans follow neither model."


def _routine(evidence: Evidence, proven: bool) -> str:
    found, time_unit, rule = evidence.findings, evidence.time_unit, evidence.rule
    if "score" in found:
        act = f"replace at {rule.source_words}" if rule.uses_model else rule_words(rule, time_unit)
        text = f"Look every {time_unit.span(found['inspection'])}, and {act}."
    elif evidence.uses_model:
        start = "Plan" if proven or evidence.catch_binds else "To try the model all the same, plan"
        text = f"{start} every {time_unit.span(found['inspection'])}, and replace what is due now."
    elif rule.source == "practice":
        text = "Plans add no replacement to your own. Train again when there are more records."
    elif evidence.without_sensors:
        text = (
            f"Plans go by age alone. Make a new plan every {time_unit.span(found['inspection'])}."
        )
    else:
        text = f"Plans leave the {evidence.model_noun} out, and {rule_words(rule, time_unit)}."
        if not rule.signal:
            text += " Train again when there are more failures or other sensors."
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
    share = found.get("at_ceiling")
    if not share:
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


def _guarantee(evidence: Evidence) -> str:
    found = evidence.findings
    if "catch" not in found:
        return ""
    price = "The cheapest rule already does so."
    if evidence.catch_binds:
        change = Saving(-found["catch"]["extra"], 0, 0)
        dearer = change.share < 0 and not change.negligible
        more = change.words if dearer else "no more"
        price = f"Replayed, it costs {more} than the cheapest rule."
    return (
        f"Plans book at least {100 * found['terms']['catch']:.4g}% of failures in time, with 90% "
        f"confidence. That rests on {counted(found['failures'], 'failure')}. It assumes that "
        "future failures are like those and independent of each other, and that you plan every "
        f"{evidence.time_unit.span(found['inspection'])} and do the work when it is due. {price}"
    )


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
    unseen = "" if evidence.scored_on == "train" else ", each under a model that never saw it"
    if "score" in found or evidence.without_sensors:
        unseen = ", each under a limit that was chosen on other machines"
    text = f"Found by replaying the records of {lives}{unseen}. {_LONG_RUN} {costs}"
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
    if "score" in found or evidence.without_sensors:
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
