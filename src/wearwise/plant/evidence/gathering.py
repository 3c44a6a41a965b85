"""`evidence.json`: what an engineer needs in order to trust a plan, or not to."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import torch

from wearwise.data.samples import Samples
from wearwise.plant.evidence import calibration, findings
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.forecasts import Forecasts, InspectedUnits
from wearwise.plant.evidence.health import healthy_levels
from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.evidence.rule_chooser import NetworkPredictions, RuleChooser
from wearwise.study.statistics import standard_errors

# Sensors are weighed on about this many rows near a failure at most, and as many others.
_MOST_ROWS = 10_000
# A failure is near if it comes within this many inspections.
_NEAR_INSPECTIONS = 6
# A sensor matters if the loss without it rises by more than this many standard errors, and by more
# than this share of all the sensors' rises.
_LEAST_STANDARD_ERRORS, _LEAST_SHARE = 2.0, 0.02


def gather_evidence(rules: RuleChooser, backtest: Backtest | None, seed: int) -> dict[str, Any]:
    """The content of `evidence.json`, for the first policy. `seed` is an index in the block."""
    forecasts, data = rules.forecasts, rules.forecasts.data
    policy = next(iter(forecasts.policies))
    units = forecasts.tested or forecasts.training
    rule = rules.final(policy, seed)
    selection = rules.selection(policy, seed)
    evidence = {
        "seed": data.seeds[seed],
        "policy": policy,
        **findings.about_fleet(backtest.replay if backtest else rules.replay, rule),
        "calibration": _calibration(rules, rule.risks, units, seed),
        "sensors": _sensors(forecasts, units, seed) if rule.risks == "eto" else [],
    }
    if data.split.train.layout.without_sensors:
        evidence["weibull"] = findings.survival_fits(rules.replay)
    if rules.lead_time:
        evidence |= {"lead_time": rules.lead_time, "ordering": rule.order_words}
    if backtest:
        planned = backtest.ledger("planned", data.seeds[seed])
        evidence |= findings.against_baselines(backtest, planned, rule) | {"ratios": []}
        if rules.split.replicas > 1 and rules.split.cross_validated and not selection.fixed:
            evidence["replicas"] = findings.of_replicas(backtest, forecasts.replica_scores(seed))
        # Other ratios of the two costs are not tried with spare parts, whose costs they leave open.
        tuned = rules.split.folds is not None and not rules.lead_time and not selection.fixed
        tested = NetworkPredictions(forecasts, units, policy, seed)
        evidence |= findings.price_of_catch(backtest, selection, tested)
        if tuned and evidence["failures"] >= FEWEST_FAILURES:
            evidence["ratios"] = findings.at_other_costs(backtest, selection, tested)
    return evidence


def _calibration(
    rules: RuleChooser, stage: str, units: InspectedUnits, seed: int
) -> dict[str, Any]:
    """How the stage's stated risks and intervals compare with what happened to the units."""
    forecasts = rules.forecasts
    inspections = units.inspections
    timescale = forecasts.data.timescale
    left = inspections.time_left
    failed = inspections.fleet.failed[inspections.unit]
    interval = timescale.interval
    found = []
    for span in (interval, min(_NEAR_INSPECTIONS * interval, timescale.cap)):
        risks = forecasts.next_risks(stage, units, span)[seed]
        found.append(calibration.risk_groups(risks, left, failed, inspections.unit, span))
    groups = pd.concat(found, ignore_index=True)
    coverage = None
    if forecasts.tested:
        low = inspections.for_each_unit(lambda folds: rules.ends(stage, seed, folds)[0])
        high = inspections.for_each_unit(lambda folds: rules.ends(stage, seed, folds)[1])
        coverage = forecasts.quantiles(stage, units, seed).coverage(low, high)
    misstated = calibration.misstated(groups) if len(groups) else []
    risk_next = forecasts.next_risks(stage, units, interval)[seed]
    return {
        "stated": float((risk_next * inspections.exposure).sum()),
        "seen": int(inspections.fails_within(interval).sum()),
        "coverage": coverage,
        "groups": groups.to_dict("records"),
        "misstated": misstated,
        "doubts": list(calibration.doubts(misstated, coverage)),
    }


def _sensors(forecasts: Forecasts, units: InspectedUnits, seed: int) -> list[dict[str, Any]]:
    """Each sensor's importance: the rise in the loss when it is held at a healthy reading."""
    data = forecasts.data
    encoder = data.encoder
    inspections = units.inspections
    fleet = inspections.fleet
    soon = inspections.time_left <= _NEAR_INSPECTIONS * data.timescale.interval
    near = fleet.failed[inspections.unit] & soon
    strides = np.where(near, near.sum(), (~near).sum()) // _MOST_ROWS + 1
    picks = np.flatnonzero(np.random.default_rng(0).random(len(near)) * strides < 1)
    samples = units.samples[torch.from_numpy(picks).to(data.device)]

    def losses(some: Samples, stage: str = "eto") -> np.ndarray:
        return forecasts.losses(forecasts.theta(stage, some, units.held_out), some)[seed]

    by_age = losses(samples, "age") if "age" in forecasts.weights else np.inf

    def blended(some: Samples) -> np.ndarray:
        """(rows) the loss of an even mixture of the model and age alone.

        Under the model by itself, one unit that outlived a near-certain failure would have so large
        a loss that it outweighed all the others.
        """
        return -np.logaddexp(-losses(some), -by_age)

    whole = blended(samples)
    machine = fleet.machine_of_unit[inspections.unit[picks]]
    healthy = healthy_levels(data.split.train, encoder.scaler.transform(data.split.train))[1]
    without = encoder.features.without_each_sensor(
        fleet, encoder.scaler.transform(fleet), inspections.rows[picks], healthy
    )
    lost = [
        (blended(Samples(x.to(data.device), samples.labels)) - whole) * strides[picks]
        for x in without
    ]
    total = sum(max(float(each.sum()), 0) for each in lost) or 1
    found = []
    for name, each in zip(encoder.scaler.sensor_names, lost, strict=True):
        share = max(float(each.sum()), 0) / total
        clear = standard_errors(each, machine) > _LEAST_STANDARD_ERRORS
        found.append({"name": name, "share": share, "matters": clear and share > _LEAST_SHARE})
    return sorted(found, key=itemgetter("matters", "share", "name"), reverse=True)
