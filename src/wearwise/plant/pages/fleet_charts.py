"""The charts of a fleet's report, each under a title that says what it shows."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from wearwise.components import labelled
from wearwise.plant.pages.charts import (
    Axis,
    BarChart,
    BarRow,
    CurveChart,
    Histogram,
    HistogramChart,
)
from wearwise.plant.pages.evidence import Evidence
from wearwise.plant.pages.words import Saving, chance, counted, number, percent

_MOST_SENSORS = 10


def _whisker(low: float, high: float) -> tuple[float, float] | None:
    return (low, high) if low < high else None


def costs(evidence: Evidence) -> BarChart:
    """What one unit costs under each strategy."""
    length, period = evidence.period
    base = evidence.rate(evidence.yardstick) * length
    rows = []
    followed = "planned" if evidence.uses_model or evidence.rule.signal else evidence.rule.source
    for name, words in evidence.strategies().items():
        saving = evidence.saving(name)
        cost = evidence.rate(name) * length
        figures = evidence.money(name)
        if name == evidence.yardstick or not math.isnan(saving.share):
            figures += f" · {evidence.compared(name)}"
        tone = {followed: "main", "perfect": "pale"}.get(name, "plain")
        bar = (0, cost) if math.isfinite(cost) else None
        interval = _whisker(base * (1 - saving.high), base * (1 - saving.low))
        rows.append(BarRow(words, figures, tone, bar, interval=interval))
    ends = [end for row in rows for end in (*(row.bar or ()), *(row.interval or ()))]
    yardstick = (
        "Black lines are 95% intervals of the difference from what you do today."
        if evidence.has_practice
        else "The calendar is the cheaper of the best fixed age and replacing on failure only. "
        "Black lines are 95% intervals of the difference from it."
    )
    return BarChart(
        f"What one unit costs per {period}",
        Axis.over(ends),
        rows,
        f"{yardstick} Perfect foresight replaces at the last inspection before each failure. "
        f"{evidence.tail_note}".rstrip(),
    )


def ages(evidence: Evidence) -> HistogramChart | None:
    """The ages at which lives failed, were replaced, or were last seen."""
    found = evidence.findings.get("ages")
    if not found:
        return None
    time_unit = evidence.time_unit
    ceiling = evidence.findings.get("ceiling")
    kinds = {"failed": "alert", "replaced": "main", "running": "pale"}
    words = {"failed": "failed", "replaced": "replaced as planned", "running": "record stops"}
    width = found["width"] * time_unit.scale
    note = f"Lives by their age at the end, in {time_unit.plural}."
    if ceiling:
        note += " Little is known of the ages past the dashed line, so plans replace by then."
    elif not found["ageing"]:
        note += " The risk shows no clear rise with age."
    series = [
        Histogram(f"{words[kind]}: {sum(found[kind]):,}", tone, found[kind])
        for kind, tone in kinds.items()
        if any(found[kind])
    ]
    line = (ceiling * time_unit.scale, f"ceiling: {time_unit.figure(ceiling)}") if ceiling else None
    axis = Axis.over([width * len(found["failed"])])
    title = "How old units were when their lives ended"
    return HistogramChart(title, axis, width, series, line, note)


def survival(evidence: Evidence) -> Iterator[CurveChart]:
    """Without sensors, each group's Kaplan-Meier curve beside its Weibull."""
    for group, fit in evidence.findings.get("weibull", {}).items():
        along = np.linspace(0, 1, len(fit["survival"]))
        fitted = np.exp(-((along * fit["oldest"] / fit["scale"][0]) ** fit["shape"][0]))
        seen_points, fitted_points = (
            " ".join(f"{x:.1f},{y:.1f}" for x, y in 100 * np.column_stack([along, 1 - shares]))
            for shares in (np.array(fit["survival"]), fitted)
        )
        yield CurveChart(
            labelled(group, "The survival curve, and the Weibull that fits it"),
            "Share that has not failed",
            Axis.over([fit["oldest"] * evidence.time_unit.scale]),
            seen_points,
            fitted_points,
            f"By age, in {evidence.time_unit.plural}. The solid line is the Kaplan-Meier estimate "
            "from the records, and the dashed one the Weibull. Where they part, trust the records.",
        )


def lives(evidence: Evidence) -> BarChart:
    """A sample of lives, with where the plans would have replaced each."""
    found = evidence.findings
    time_unit = evidence.time_unit
    rows = []
    for life in sorted(found["lives"], key=lambda life: (not life["failed"], life["end"])):
        start = life["start"] * time_unit.scale
        end = life["end"] * time_unit.scale
        marks: tuple[tuple[str, float], ...] = (("cross", end),) if life["failed"] else ()
        if life["replaced"] is None:
            unseen = "replaced, as today" if life.get("by_plant") else "not seen to fail"
            text, tone = ("failed", "alert") if life["failed"] else (unseen, "plain")
            rows.append(BarRow(life["unit"], text, tone, bar=(start, end), marks=marks))
            continue
        stop = life["replaced"] * time_unit.scale
        early = time_unit.figure(life["end"] - life["replaced"])
        text = f"caught, {early} before" if life["failed"] else "replaced"
        marks += (("dot", stop),)
        rows.append(BarRow(life["unit"], text, "main", (start, stop), (stop, end), marks=marks))
    note = (
        f"Each bar is a life, in {time_unit.plural}. A dot is where the plans replace the unit, a "
        "cross is its failure on record, and the pale part is life given up. Orange is a failure "
        "that was not caught, and grey a unit not seen to fail."
    )
    if len(rows) < found["units"]:
        failed = sum(life["failed"] for life in found["lives"])
        note += f" Drawn at random: {failed} of the {found['failures']:,} that failed"
        if failed < len(rows):
            others = found["units"] - found["failures"]
            note += f", and {len(rows) - failed} of the {others:,} others"
        note += "."
    if not evidence.uses_model and evidence.scored_on == "out_of_fold":
        note += " Each fifth of the units follows a rule chosen on the rest, not the final one."
    caught = f"{found['caught']:,} of {counted(found['failures'], 'failure')}"
    axis = Axis.over(life["end"] * time_unit.scale for life in found["lives"])
    return BarChart(f"Replayed, the plans catch {caught}", axis, rows, note)


def risks(evidence: Evidence) -> list[BarChart]:
    """Stated risks against the failures that followed, in a chart for each span of time."""
    charts = []
    for span, groups in groupby(evidence.findings["calibration"]["groups"], itemgetter("within")):
        rows = [
            BarRow(
                f"stated {chance(group['stated'])}",
                f"seen {percent(group['seen'])} of {group['rows']:,}",
                "main",
                interval=_whisker(group["seen_low"], group["seen_high"]),
                marks=(("ring", group["stated"]), ("dot", group["seen"])),
            )
            for group in groups
        ]
        title = f"Failing within {evidence.time_unit.span(span)}"
        charts.append(BarChart(title, Axis.of_chances(), rows))
    return charts


def risk_words(evidence: Evidence) -> str:
    found = evidence.findings["calibration"]
    source = "Age alone" if evidence.findings["rule"]["risks"] == "age" else "The stated risks"
    text = f"{source} foretold {counted(round(found['stated'], 0), 'failure')}"
    text += f", and {found['seen']:,} came."
    if found["coverage"] is not None:
        text += f" The 90% intervals of remaining life held {percent(found['coverage'])} of lives."
    return text


def sensor_words(evidence: Evidence) -> str:
    names = [sensor["name"] for sensor in evidence.findings["sensors"] if sensor["matters"]]
    if not names:
        return f"No {'single ' if evidence.uses_model else ''}sensor is shown to matter"
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    start = "The sensors that matter" if names[1:] else "The sensor that matters"
    return f"{start}: {', '.join(names[:3])}{more}"


def sensors(evidence: Evidence) -> BarChart:
    """How much the model relies on each sensor."""
    found = evidence.findings["sensors"]
    if not found or not (evidence.uses_model or any(sensor["matters"] for sensor in found)):
        # Shares of nothing would still add up to 100%, and look like a finding.
        note = "No one sensor clearly helped to foretell the failures of held-out units."
        return BarChart(sensor_words(evidence), Axis(0, 1), [], note)
    rows = [
        BarRow(
            sensor["name"],
            percent(round(sensor["share"], 3)) + ("" if sensor["matters"] else " · not clear"),
            "main" if sensor["matters"] else "pale",
            bar=(0, sensor["share"]),
        )
        for sensor in found[:_MOST_SENSORS]
    ]
    note = (
        "Each sensor's share of what the model loses on held-out units when that sensor is held "
        "at a healthy reading. Sensors that move together can stand in for each other."
    )
    if len(found) > len(rows):
        note += f" Not shown: {len(found) - len(rows)} more."
    return BarChart(sensor_words(evidence), Axis.over([1], percent), rows, note)


def ratios(evidence: Evidence) -> BarChart | None:
    """The saving at other ratios of the two costs; None if the run did not try any."""
    found, prices = evidence.findings, evidence.findings["costs"]
    savings = {r["ratio"]: Saving.of(r["saving"], r["low"], r["high"]) for r in found["ratios"]}
    if not savings:
        return None
    own = round(prices["corrective"] / prices["preventive"], 2) if prices["preventive"] else None
    if own:
        savings[own] = evidence.saving("planned")
    rows = [
        BarRow(
            f"{number(ratio)} times (yours)" if ratio == own else f"{number(ratio)} times",
            f"{saving.words} · not clear" if saving.unclear else saving.words,
            "main" if saving.proven else "pale",
            bar=None if math.isnan(saving.share) else (0, saving.share),
            interval=_whisker(saving.low, saving.high),
        )
        for ratio, saving in sorted(savings.items())
    ]
    ends = [max(end, -1) for saving in savings.values() for end in saving]
    return BarChart(
        "What the plans would save if a failure cost more, or less",
        Axis.over(ends, percent),
        rows,
        "A failure costs so many times a planned replacement. Savings are against "
        f"{'what you do today' if evidence.has_practice else 'the calendar'}, with 95% intervals, "
        "and the rules are chosen anew each time.",
    )
