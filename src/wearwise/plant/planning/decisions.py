"""The plan for a problem with costs of its own: each unit's decision, as the model makes it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import chosen_cost
from wearwise.models.inference import chunks, predict
from wearwise.models.summaries import quantile_bins
from wearwise.plant.planning.caveats import caveats
from wearwise.plant.planning.outlook import DecisionPoints, check_finite
from wearwise.plant.planning.remarks import model_warnings
from wearwise.plant.planning.saved_model import SavedModel
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.reader import FleetTable


@dataclass(frozen=True)
class Decisions:
    """A row for each unit, the shortest life first, with a column for each of the `parts`."""

    title: str
    parts: list[str]
    table: pd.DataFrame
    warnings: list[str]


def decide(model: SavedModel, table: FleetTable, name: str, seed: int) -> Decisions:
    """Decide by the policy `name` and its IEO model. Stated lives, risks and costs are ETO's."""
    spec = model.spec
    fleet = table.fleet
    problem = model.problem()
    policy = POLICIES.build({"name": name, **spec.policies[name]}, problem)
    inputs = model.encoder.inputs(fleet, fleet.last_rows)
    predictors = (model.predictor(stage, seed) for stage in ("eto", f"ieo_{name}"))
    pmf, deciding = (each.head.pmf(predict(each, inputs)[0]) for each in predictors)
    check_finite(pmf + deciding, DecisionPoints.now(table))
    choice = policy(deciding)
    parts = chunks(pmf[None], len(pmf))
    costs = [chosen_cost(problem.expected_costs(pmf[rows]), choice[rows]) for rows in parts]
    too_late = problem.support < problem.min_life[choice].unsqueeze(-1)
    bins = quantile_bins(pmf, torch.tensor([0.5, 0.05, 0.95])).numpy().T
    median, low, high = np.minimum(bins * spec.timescale.tick, spec.timescale.cap).round(9)

    none = np.zeros(len(pmf), dtype=bool)
    doubts = dict(caveats(model, table, spec.rule(name, seed), lead=none))
    marked = fleet.failed & table.has_outcomes
    remarks = {"marked as failed": none if marked.all() else marked} | doubts
    frame = pd.DataFrame(
        {
            "unit": fleet.units,
            "cycle": table.last_cycle,
            **problem.columns(choice),
            "rul_median": median,
            "rul_low": low,
            "rul_high": high,
            "failure_risk": (pmf * too_late).sum(-1).double().numpy().clip(0, 1).round(6),
            "expected_cost": torch.cat(costs).double().numpy().round(4),
            "note": [
                "; ".join(str(note) for note, units in remarks.items() if units[unit])
                for unit in range(len(pmf))
            ],
            "risk_next": problem.next_risk(pmf).double().numpy().clip(0, 1).round(8),
        }
    )
    said = [*table.changes, *(note.text for note in model_warnings(spec))]
    said.append("no backtest has compared this problem's decisions with what the plant does today.")
    said += table.warnings
    doubtful = np.any(list(doubts.values()), axis=0)
    if doubtful.any():
        units = listing(frame["unit"][doubtful], most=10)
        said.append(f"check the notes on these units' readings: {units}.")
    title = f"Decisions for the problem {spec.problem['name']}, by the {name} policy, seed {seed}"
    frame = frame.sort_values("rul_median", kind="stable", ignore_index=True)
    return Decisions(title, list(problem.parts), frame, said)
