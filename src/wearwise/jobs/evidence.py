"""`evidence.json`: what an engineer needs in order to trust a plan, or not to."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from wearwise.data.health import healthy_levels
from wearwise.data.samples import Samples
from wearwise.evaluation.statistics import standard_errors
from wearwise.evidence import calibration
from wearwise.evidence.backtest import Backtest
from wearwise.evidence.inspections import Ledger
from wearwise.evidence.savings import savings
from wearwise.evidence.selection import replacement_ages
from wearwise.jobs.forecasts import Forecasts, InspectedUnits
from wearwise.jobs.rules import NetworkPredictions, Rules

_MOST_ROWS, _LIVES_SHOWN = 10_000, 40
_RATIOS = (1.5, 2, 3, 5, 10, 20, 50)
# A sensor matters if its loss is this many standard errors, and this share of all sensors' losses.
_CLEAR, _LEAST_SHARE = 2.0, 0.02


def gather_evidence(rules: Rules, backtest: Backtest | None, seed: int) -> dict[str, Any]:
    """For the seed at this place in the block, and the first policy."""
    forecasts, data = rules.forecasts, rules.forecasts.data
    policy, units = next(iter(forecasts.policies)), forecasts.tested or forecasts.own
    rule, fleet = rules.final(policy, seed), units.inspections.fleet
    evidence = {
        "seed": data.seeds[seed],
        "policy": policy,
        "rule": asdict(rule) | {"words": rule.words},
        "costs": asdict(forecasts.problem.costs),
        "inspection": data.timescale.interval,
        "layout": fleet.layout.as_json(),
        "simulated": fleet.simulated,
        "units": len(fleet.units),
        "machines": int(fleet.machine_of_unit.max()) + 1,
        "failures": int(fleet.failed.sum()),
        "unknown_ages": int((~fleet.age_known).sum()),
        "calibration": _calibration(rules, rule.risks, units, seed),
        "sensors": _sensors(forecasts, units, seed) if rule.risks == "eto" else [],
    }
    if rules.lead_time:
        evidence |= {"lead_time": rules.lead_time, "ordering": rule.order_words}
    if backtest:
        evidence |= _against_baselines(backtest, backtest.ledger("planned", data.seeds[seed]))
        # Other ratios would leave open what spares cost beside them.
        tuned = rules.split.folds is not None and not rules.lead_time
        tuned = tuned and not rules.selection(policy, seed).fixed
        evidence["ratios"] = [
            _saving_at(r, rules, backtest, policy, seed) for r in _RATIOS if tuned
        ]
    return evidence


def _calibration(rules: Rules, stage: str, units: InspectedUnits, seed: int) -> dict[str, Any]:
    forecasts, inspections, timescale = (
        rules.forecasts,
        units.inspections,
        rules.forecasts.data.timescale,
    )
    left, failed = (
        inspections.fleet.lives[inspections.unit] - inspections.ages,
        inspections.fleet.failed[inspections.unit],
    )
    spans = (timescale.interval, min(6 * timescale.interval, timescale.cap))
    risks = [forecasts.next_risks(stage, units, span)[seed] for span in spans]
    parts = zip(risks, spans, strict=True)
    found = [calibration.risk_groups(r, left, failed, inspections.unit, s) for r, s in parts]
    groups = pd.concat(found, ignore_index=True)
    coverage = None
    if forecasts.tested:
        low = inspections.for_each_unit(lambda folds: rules.ends(stage, seed, folds)[0])
        high = inspections.for_each_unit(lambda folds: rules.ends(stage, seed, folds)[1])
        coverage = forecasts.quantiles(stage, units, seed).coverage(low, high)
    return {
        "stated": float((risks[0] * np.where(failed, 1, left / spans[0]).clip(max=1)).sum()),
        "seen": int((failed & (left <= spans[0] + 1e-9)).sum()),
        "coverage": coverage,
        "groups": groups.to_dict("records"),
        "doubts": list(calibration.doubts(groups, coverage)) if len(groups) else [],
    }


def _sensors(forecasts: Forecasts, units: InspectedUnits, seed: int) -> list[dict[str, Any]]:
    """How much less likely the records get when each sensor is held at a healthy reading."""
    inspections, encoder, data = units.inspections, forecasts.data.encoder, forecasts.data
    fleet = inspections.fleet
    near = fleet.failed[inspections.unit] & (
        fleet.lives[inspections.unit] - inspections.ages <= 6 * data.timescale.interval
    )
    strides = np.where(near, near.sum(), (~near).sum()) // _MOST_ROWS + 1
    picks = np.flatnonzero(np.random.default_rng(0).random(len(near)) * strides < 1)
    samples = units.samples[torch.from_numpy(picks).to(data.device)]

    def losses(some: Samples, stage: str = "eto") -> np.ndarray:
        return forecasts.losses(forecasts.theta(stage, some, units.held_out), some)[seed]

    by_age = losses(samples, "age") if "age" in forecasts.weights else np.inf

    def blended(some: Samples) -> np.ndarray:
        """With age alone, or one unit that outlives a dire forecast would outweigh the rest."""
        return -np.logaddexp(-losses(some), -by_age)

    whole, machine = blended(samples), fleet.machine_of_unit[inspections.unit[picks]]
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
        found.append(
            (standard_errors(each, machine) > _CLEAR and share > _LEAST_SHARE, share, name)
        )
    return [{"name": n, "share": s, "matters": m} for m, s, n in sorted(found, reverse=True)]


def _against_baselines(backtest: Backtest, planned: Ledger) -> dict[str, Any]:
    inspections, fleet, costs = backtest.inspections, backtest.inspections.fleet, backtest.costs
    records, failed = fleet.lives - inspections.entry, np.flatnonzero(fleet.failed)
    over_alarm = savings([planned], backtest.ledger("alarm"), fleet.machine_of_unit, costs)[0]
    # Failures are what a reader looks for, so they get at least half of the sample.
    shuffle = np.random.default_rng(0).permutation
    others = shuffle(np.flatnonzero(~fleet.failed))[
        : max(_LIVES_SHOWN // 2, _LIVES_SHOWN - len(failed))
    ]
    shown = np.sort(np.append(shuffle(failed)[: _LIVES_SHOWN - len(others)], others))

    def given_up(ledger: Ledger) -> float:
        return float(1 - ledger.served.sum() / records.sum())

    return {
        "calendar": backtest.calendar,
        "over_alarm": [None if np.isnan(value) else float(value) for value in over_alarm],
        "caught": int((planned.replaced & fleet.failed).sum()),
        "replaced_running": int((planned.replaced & ~fleet.failed).sum()),
        "life_given_up": given_up(planned),
        "life_given_up_by_calendar": given_up(backtest.ledger(backtest.calendar)),
        "lives": [
            {
                "unit": fleet.units[unit],
                "start": float(inspections.entry[unit]),
                "end": float(fleet.lives[unit]),
                "failed": bool(fleet.failed[unit]),
                "replaced": float(inspections.entry[unit] + planned.served[unit])
                if planned.replaced[unit]
                else None,
            }
            for unit in shown
        ],
    }


def _saving_at(
    ratio: float, rules: Rules, backtest: Backtest, policy: str, seed: int
) -> dict[str, float]:
    """The saving had a failure cost `ratio` replacements. All rules are chosen anew."""
    inspections = backtest.inspections
    assert rules.forecasts.tested
    tested = NetworkPredictions(rules.forecasts, rules.forecasts.tested, policy, seed)
    costs = replace(backtest.costs, preventive=1, corrective=ratio)
    selection = rules.selection(policy, seed).at(costs)
    planned = inspections.for_each_unit(
        lambda folds: replacement_ages(selection.choose(folds), tested)
    )
    fixed = backtest.fixed_ages(costs)
    calendar = min(
        map(inspections.ledger, (fixed + np.inf, fixed)), key=lambda book: book.rate(costs)
    )
    saving, low, high = savings(
        [inspections.ledger(planned)], calendar, inspections.fleet.machine_of_unit, costs
    )[0]
    return {"ratio": ratio, "saving": float(saving), "low": float(low), "high": float(high)}
