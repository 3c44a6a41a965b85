"""What a backtest found, as the plain values that `evidence.json` holds and a report tells."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from wearwise.data.folds import ALL_FOLDS
from wearwise.fleet import Floats
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.guarantee import lower_bound
from wearwise.plant.evidence.ledger import Ledger
from wearwise.plant.evidence.limits import CostCurve
from wearwise.plant.evidence.replay import FEWEST_FAILURES, Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.scores import Predictions, Scores
from wearwise.plant.evidence.selection import Selection
from wearwise.survival import CensoredLives, kaplan_meier

_LIVES_SHOWN, _AGE_COLUMNS, _CURVE_POINTS = 40, 30, 200
# An estimate and the ends of its 95% interval, in standard errors.
_INTERVAL = np.array([0, -1.96, 1.96])
_RATIOS = (1.5, 2, 3, 5, 10, 20, 50)
# Where a ceiling limits a plan, this share of its lives or more are replaced for reaching it.
_AT_THE_CEILING = 0.2


def about_fleet(replay: Replay, rule: Rule) -> dict[str, Any]:
    """The lives on record, what the plant does with them, and the rule that plans follow."""
    fleet = replay.inspections.fleet
    return {
        "rule": asdict(rule) | {"words": rule.words},
        "costs": asdict(replay.costs),
        "terms": asdict(replay.terms),
        "inspection": replay.inspections.interval,
        "layout": fleet.layout.as_json(),
        "simulated": fleet.simulated,
        "units": len(fleet.units),
        "machines": int(fleet.machine_of_unit.max()) + 1,
        "failures": int(fleet.failed.sum()),
        "unknown_ages": int((~fleet.age_known).sum()),
        "unknown_ages_count": bool((replay.counted & ~fleet.age_known).any()),
        "practice": _practice(replay),
        "ages": _ages_at_the_end(replay),
        "groups": {
            name: {
                "machines": len(np.unique(fleet.machine_of_unit[group.in_group])),
                "failures": int(fleet.failed[group.in_group].sum()),
                "practice": _practice(group),
            }
            for name, group in replay.groups.items()
        },
    }


def _practice(replay: Replay) -> dict[str, Any]:
    practice = replay.practice
    today = replay.as_practised.expected()
    return {
        "kind": practice.kind,
        "age": practice.age,
        "condition": practice.signal and practice.signal.reaches(practice.level or 0),
        "replaced": int(replay.inspections.fleet.was_replaced[replay.in_group].sum()),
        "fail_first": float(today.failed / np.maximum(today.failed + today.replaced, 1e-9)),
    }


def _ages_at_the_end(replay: Replay) -> dict[str, Any]:
    """A histogram of the ages at which records end, by how they end."""
    fleet, counted = replay.inspections.fleet, replay.counted
    width = np.ceil(fleet.lives[counted].max() / _AGE_COLUMNS / fleet.step).clip(1) * fleet.step
    column = np.ceil(fleet.lives / width - 1e-9).astype(np.int64).clip(1) - 1
    kinds = {"failed": fleet.failed, "replaced": fleet.was_replaced}
    kinds["running"] = ~fleet.failed & ~fleet.was_replaced
    size = column[counted].max() + 1
    counts = {
        n: np.bincount(column[counted & so], minlength=size).tolist() for n, so in kinds.items()
    }
    coverage = replay.coverage
    return {"width": float(width), **counts, "covered": coverage.age, "ageing": coverage.ageing}


def against_baselines(backtest: Backtest, planned: Ledger, rule: Rule) -> dict[str, Any]:
    fleet, past = backtest.inspections.fleet, backtest.past.replay
    ceiling = np.inf if past.groups else past.ceiling
    over_alarm = backtest.bootstrap.savings([planned], backtest.ledger("alarm"))[0]
    records = fleet.lives - planned.entry
    caught = int((planned.replaced & fleet.failed).sum())

    def given_up(ledger: Ledger) -> float:
        return float(1 - ledger.served.sum() / records.sum())

    at_ceiling = planned.share_reaching(ceiling) if rule.at_ceiling and not past.groups else 0.0
    early = planned.replaced & (planned.end < fleet.lives)
    return {
        "calendar": backtest.calendar,
        # What a review holds the plans to. It leaves the costs of spares out.
        "promise": {
            "cost": None if backtest.lead_time else planned.rate(),
            "missed": int(planned.failed.sum()),
            "time": float(planned.served.sum()),
        },
        "ceiling": ceiling if np.isfinite(ceiling) else None,
        "at_ceiling": at_ceiling if at_ceiling >= _AT_THE_CEILING else None,
        "over_alarm": _plain(over_alarm),
        "group_costs": _group_costs(backtest, planned),
        "alarm_pays": backtest.past.alarm(backtest.costs, ALL_FOLDS).signal is not None,
        "caught": caught,
        "caught_at_least": lower_bound(caught, int(fleet.failed.sum())),
        "replaced_running": int((planned.replaced & ~fleet.failed).sum()),
        "life_given_up": given_up(planned),
        "life_given_up_by_calendar": given_up(backtest.ledger(backtest.calendar)),
        "lives": [
            {
                "unit": fleet.units[unit],
                "start": float(planned.entry[unit]),
                "end": float(fleet.lives[unit]),
                "failed": bool(fleet.failed[unit]),
                "by_plant": bool(fleet.was_replaced[unit]),
                "replaced": float(planned.end[unit]) if early[unit] else None,
            }
            for unit in _shown(fleet.failed)
        ],
    }


def price_of_catch(backtest: Backtest, selection: Selection, tested: Predictions) -> dict[str, Any]:
    """With a `catch`, the share by which keeping it costs more than the cheapest rule."""
    if not backtest.replay.terms.catch:
        return {}
    safe = backtest.planned(selection.choose, tested)
    cheapest = backtest.planned(selection.cheapest, tested)
    cheapest_rule = selection.ordering(selection.cheapest(ALL_FOLDS), ALL_FOLDS)
    binds = selection.choose(ALL_FOLDS) != cheapest_rule
    return {"catch": {"binds": binds, "extra": safe.rate() / max(cheapest.rate(), 1e-300) - 1}}


def survival_fits(replay: Replay) -> dict[str, Any]:
    """For each group, a Weibull with its 95% intervals, and the Kaplan-Meier curve."""
    found = {}
    for group in replay.groups.values() or [replay]:
        lives = CensoredLives.of(replay.inspections.fleet, group.counted)
        if lives.failed.sum() < FEWEST_FAILURES:
            continue
        fit = lives.weibull()
        ages = np.linspace(0, lives.end.max(), _CURVE_POINTS)
        curve = kaplan_meier(lives.end, lives.failed, lives.entry)
        found[group.group] = {
            "shape": (fit.shape * np.exp(_INTERVAL * fit.shape_error)).tolist(),
            "scale": (fit.scale * np.exp(_INTERVAL * fit.scale_error)).tolist(),
            "oldest": float(ages[-1]),
            "survival": curve.at(ages).round(4).tolist(),
        }
    return found


def _group_costs(backtest: Backtest, planned: Ledger) -> dict[str, Any]:
    """Each group's cost today and under the plans, and the saving with its interval."""
    found = {}
    for name, today in backtest.ledger("practice").groups.items():
        ours = planned.groups[name]
        unchanged = np.array_equal(ours.end[ours.counted], today.end[ours.counted])
        unchanged &= np.array_equal(ours.ending[ours.counted], today.ending[ours.counted])
        saving = backtest.bootstrap.savings([today if unchanged else ours], today)[0]
        found[name] = {"today": today.rate(), "planned": ours.rate(), "saving": _plain(saving)}
    return found


def _plain(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _shown(failed: np.ndarray) -> np.ndarray:
    """A sample of lives. Failures are what a reader looks for, so they get at least half of it."""
    shuffle = np.random.default_rng(0).permutation
    failures = np.flatnonzero(failed)
    room = max(_LIVES_SHOWN // 2, _LIVES_SHOWN - len(failures))
    others = shuffle(np.flatnonzero(~failed))[:room]
    return np.sort(np.append(shuffle(failures)[: _LIVES_SHOWN - len(others)], others))


def at_other_costs(
    backtest: Backtest, selection: Selection, tested: Predictions
) -> list[dict[str, float]]:
    """The saving at other cost ratios, over the practice or else the calendar, with new rules."""
    found = []
    for ratio in _RATIOS:
        costs = replace(backtest.costs, preventive=1, corrective=ratio)
        planned = replace(backtest.planned(selection.at(costs).choose, tested), costs=costs)
        has_sensors = not backtest.inspections.fleet.layout.without_sensors
        if backtest.replay.practice.kind == "nothing" and has_sensors:
            saved = backtest.over_calendar([planned], backtest.best_calendar(costs))
        else:
            today = replace(backtest.replay.as_practised, costs=costs)
            saved = backtest.bootstrap.savings([planned], today)
        saving, low, high = saved[0].tolist()
        found.append({"ratio": ratio, "saving": saving, "low": low, "high": high})
    return found


def of_replicas(backtest: Backtest, replicas: list[Scores]) -> list[float]:
    """The cost of each unit of time under each of several models that differ only by their seed."""
    replay = backtest.replay

    def rate(scores: Scores) -> float:
        curve = CostCurve.of(scores.under(replay), replay)
        limits = replay.inspections.for_each_unit(lambda f: curve.best(replay.costs, f).limit)
        return backtest.following(scores, limits).rate()

    return [rate(scores) for scores in replicas]
