"""`wearwise.backtest`: what following a column of scores would have cost. Nothing is trained."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from wearwise.costs import Costs
from wearwise.data.folds import ALL_FOLDS, Folds, mixed_folds
from wearwise.data.pacing import fit_timescale
from wearwise.data.scaling import Scaler
from wearwise.errors import WearwiseError
from wearwise.notes import Note, warnings_in
from wearwise.plant.evidence import findings
from wearwise.plant.evidence.backtest import Backtest
from wearwise.plant.evidence.baselines import Baselines
from wearwise.plant.evidence.column import ScoreColumn
from wearwise.plant.evidence.following import follow_out_of_fold
from wearwise.plant.evidence.guarantee import check_failures
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.replay import Replay
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.evidence.selection import Selection
from wearwise.plant.evidence.settings import PlanSettings, in_data_time, terms_of
from wearwise.plant.reading.options import typed, validated
from wearwise.plant.reading.plant_file import merge_plant_file
from wearwise.plant.reading.score import read_scored_fleet
from wearwise.registry import explain

Readings: TypeAlias = pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class ScoreBacktest:
    """`rows` are as in `backtest.csv`, and `findings` as in `evidence.json`."""

    rows: pd.DataFrame
    findings: dict[str, Any]
    notes: list[Note]


def backtest(
    readings: Readings,
    *,
    score: str,
    costs: Mapping[str, float] | None = None,
    inspection: float | str | None = None,
    keep_practice: bool | None = None,
    max_age: float | str | None = None,
    catch: float | None = None,
    data: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Judge any column of scores or predicted lives as a run judges its own model.

    It gets the same folds, baselines and intervals, and a limit that is tuned in the same way.
    The row `planned` follows it only if it beats the best fixed age by more than chance.
    Whether the score was fitted on these same lives cannot be known; if so, its saving is too high.

    Args:
        readings: a DataFrame, a file or a plant file, with whole lives as for training.
        score: the name of the column. High or low may mean worn.
        costs: `preventive` and `corrective`, unless a plant file gives them.
        inspection: the time between two decisions, in the data's unit or as text such as `7d`.
        keep_practice: whether the plant's own planned replacements go on beside the score's.
        max_age: the age that no unit may pass.
        catch: the share of failures that must be booked in time, with 90% confidence.
        data: how to read the table, by the keys of `data=table`, such as `{"events": log}`.

    Returns:
        The rows of `backtest.csv`. The column's own is the one whose `framework` is `score`.

    Raises:
        WearwiseError: if the table, the score or the costs cannot be used.

    Example:
        Thirty units ran until they failed, and `wear` is a noisy sign of how near that was.

        >>> import numpy as np, pandas as pd, wearwise
        >>> rng = np.random.default_rng(0)
        >>> lives = enumerate(rng.integers(40, 160, size=30))
        >>> rows = [(unit, age, age / life) for unit, life in lives for age in range(1, life + 1)]
        >>> table = pd.DataFrame(rows, columns=["unit", "cycle", "wear"])
        >>> table["wear"] += rng.normal(0, 0.1, len(table))
        >>> costs = {"preventive": 100, "corrective": 500}
        >>> found = wearwise.backtest(table, score="wear", costs=costs, inspection=5)
        >>> cost = found.set_index("framework")["cost_per_cycle"].round(1)
        >>> cost[["score", "fixed_age", "run_to_failure"]].to_dict()
        {'score': 1.5, 'fixed_age': 3.1, 'run_to_failure': 4.9}
    """
    given = {
        "costs": costs,
        "inspection": inspection,
        "keep_practice": keep_practice,
        "max_age": max_age,
        "catch": catch,
    }
    found = judge_score(readings, score, given, data or {})
    for warning in warnings_in(found.notes):
        warnings.warn(warning, stacklevel=2)
    return found.rows


def judge_score(
    readings: Readings, score: str, given: Mapping[str, Any], data: Mapping[str, Any]
) -> ScoreBacktest:
    """Backtest the column `score`, for both `wearwise.backtest` and the command.

    `given` holds config keys. One that is None is taken from a plant file, or worked out.
    """
    plant = merge_plant_file(readings, typed(data))
    settings = _settings(plant.settings, given)
    scored = read_scored_fleet(plant.path, score, validated(plant.options), plant.frames)

    whole = scored.fleet
    prices = settings.costs
    fleet, values = scored.on_scored_machines()
    costs = Costs(prices.preventive + prices.setup, prices.corrective + prices.setup)
    if fleet.machine_of_unit.max() < 1:
        raise WearwiseError("One machine has a score, so none is left to test a limit on.")
    check_failures(settings.catch, fleet, has_scores=True)
    timescale = fit_timescale(fleet, None, in_data_time("inspection", settings.inspection, fleet))
    regimes = plant.data.get("regimes")
    scaler = Scaler.fit(fleet, regimes, robust=True) if fleet.sensor_names else None
    folds = mixed_folds(fleet)
    inspections = Inspections.of(fleet, timescale, folds, cross_validated=True, scaler=scaler)
    column = ScoreColumn.of(inspections, score, values)
    replay = Replay.of(inspections, costs, replace(terms_of(settings, fleet, timescale), explore=0))
    tested = Backtest(replay, Baselines(replay))
    selection, added = _select(column, tested)
    tested.add_rule(selection.best_model, column, "score")
    tested.add_planned(selection.choose, column)
    tested.add_baselines()

    rows = tested.table().reset_index(drop=True)
    rule = selection.choose(ALL_FOLDS)
    doubt = (
        f"whether {score!r} was fitted on these same lives cannot be known here. "
        "If it was, it will save less on new ones."
    )
    if scored.gives_away:
        doubt = (
            f"{score!r} gives the answer away: it follows the true life too closely "
            "to have been known in advance."
        )
        own = rows["framework"].isin(["score", "planned"])
        rows.loc[own, rows.columns.str.endswith(("saving_low", "saving_high"))] = np.nan
    covered = column.coverage(score, Inspections.of(whole, timescale))
    notes = [*whole.notes, covered, Note.warning(doubt)]
    found = {
        "score": score,
        "gives_away": scored.gives_away,
        "seed": None,
        "notes": [str(note) for note in notes],
        "ratios": [],
    }
    if not scored.gives_away:
        found["score_adds"] = added
    found |= findings.about_fleet(replay, rule)
    found |= findings.against_baselines(tested, tested.ledger("planned"), rule)
    found |= findings.price_of_catch(tested, selection, column)
    return ScoreBacktest(rows, found, notes)


def _select(column: ScoreColumn, tested: Backtest) -> tuple[Selection, list[float]]:
    """The choice of a rule; and the score's saving over the best fixed age, with its interval.

    An age limit beside any score saves money, so the score is followed only if that interval is
    above 0. Both sides are tuned out of fold.
    """
    selection = Selection(column, tested.past)
    chosen = selection.cheapest(ALL_FOLDS).uses_model
    tune = selection.cheapest if chosen else partial(_beside_an_age, selection)
    with_score = follow_out_of_fold(tune, tested.replay, column)
    by_age = tested.best_calendar(tested.costs)
    saving, low, high = tested.bootstrap.savings([with_score], by_age)[0].tolist()
    if not low > 0:
        veto = "the score did not beat a fixed age by more than chance"
        selection = Selection(column, tested.past, veto=veto)
    return selection, [saving, low, high]


def _beside_an_age(selection: Selection, folds: Folds) -> Rule:
    """The score's best rule, with the best fixed age as its age limit if that is cheaper."""
    if selection.groups:
        rules = {name: _beside_an_age(own, folds) for name, own in selection.groups.items()}
        return Rule.of_groups(rules)
    costs = selection.costs
    rule = selection.best_model(folds)
    ages = (selection.baselines.fixed_age(costs, folds).oldest, np.inf)
    age = min(ages, key=lambda age: selection.curve(rule.source, age).best(costs, folds).rate)
    rule = replace(rule, limit=selection.limit(rule.source, folds, age))
    return selection.replay.bounded(rule, age)


def _settings(stated: Mapping[str, Any], given: Mapping[str, Any]) -> PlanSettings:
    tree = {**stated, **{key: value for key, value in given.items() if value is not None}}
    prices = {k: v for k, v in (given.get("costs") or {}).items() if v is not None}
    tree["costs"] = {"wasted_life": None, "downtime": None, **stated.get("costs", {}), **prices}
    lacking = [name for name in ("preventive", "corrective") if name not in tree["costs"]]
    if lacking:
        raise WearwiseError(f"costs: give the {' and the '.join(lacking)} cost.")
    try:
        return PlanSettings(**tree)
    except ValidationError as error:
        raise explain(error) from error
