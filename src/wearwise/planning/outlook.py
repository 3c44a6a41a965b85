"""What a saved model expects of each unit, and the slot that its rule wants."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.evaluation.inference import predict
from wearwise.evidence.rule import Rule
from wearwise.fleet import Floats, Ints
from wearwise.models.predictor import Predictor
from wearwise.reading.reader import FleetTable
from wearwise.storage.model import ModelSpec, SavedModel


@dataclass(frozen=True)
class Outlook:
    """Attributes:
    likely: the likelihood-trained model, from which all stated chances come. IEO bends its own
        until the policy picks well.
    scaled: (rows, sensors) the fleet's scaled readings.
    pmf: (units, bins) of each unit's remaining life.
    wanted: (units) index of each unit's slot, given room.
    latest: (units) the last slot that the policy accepts; None if it has no limit on risk.
    """

    rule: Rule
    policy: Policy
    likely: Predictor
    scaled: Floats
    pmf: Tensor
    wanted: Ints
    latest: Ints | None


def look_ahead(model: SavedModel, table: FleetTable, name: str, seed: int) -> Outlook:
    fleet, spec, rule = table.fleet, model.spec, model.spec.rule(name, seed)
    scaled = model.encoder.scaler.transform(fleet)
    inputs = model.encoder.features.encode(fleet, scaled, fleet.last_rows)
    likely = model.predictor(rule.risks, seed)
    problem = Problem.of(spec.costs, spec.timescale, likely.head.running)
    policy = POLICIES.build({"name": name, **spec.policies[name]}, problem)
    pmf = basis = likely.head.pmf(predict(likely, inputs)[0])
    if not (finite := pmf.isfinite().all(-1).numpy()).all():
        raise WearwiseError(
            f"{table.source}: the readings of unit {fleet.units[finite.argmin()]!r} are too far "
            "outside the training range to predict from. Mend them."
        )
    if rule.uses_model and rule.source != rule.risks:
        source = model.predictor(f"ieo_{name}" if rule.source == "ieo" else "eto", seed)
        basis = source.head.pmf(predict(source, inputs)[0])
    wanted = _wanted(rule, policy, basis, torch.tensor(table.last_cycle))
    if rule.uses_model and policy.fixed_limit is None:
        wanted = _without_idle_forecasts(wanted, pmf, problem, spec)
    if (latest := policy.accepts(pmf, wanted)) is not None:
        # A model of format 1 has no rules, and keeps the slots that it always gave.
        wanted = wanted.minimum(latest) if spec.rules else wanted
        latest = latest.maximum(wanted)
    limit = None if latest is None else np.asarray(latest)
    return Outlook(rule, policy, likely, scaled, pmf, wanted.numpy(), limit)


def _wanted(rule: Rule, policy: Policy, pmf: Tensor, ages: Tensor) -> Tensor:
    """(units) slots, from the rule's model's (units, bins) probabilities or (units) ages."""
    slots = policy.problem.slots
    if rule.uses_model:
        return policy.choose_at(pmf, rule.limit)
    age = torch.inf if rule.limit is None else rule.limit * (1 - 1e-6)
    return (ages.unsqueeze(-1) + slots < age).sum(-1).clamp_max(len(slots) - 1)


def _without_idle_forecasts(
    wanted: Tensor, pmf: Tensor, problem: Problem, spec: ModelSpec
) -> Tensor:
    """A distant slot stands only for a unit that will more likely than not fail within the plan.

    Where failures are rare and announced, the limit is low, and every healthy unit's risk passes it
    in the end, as seen from today. Yet only the few that do start to wear will be replaced.
    """
    slots, timescale = problem.slots, spec.timescale
    distant = slots[wanted] > max(timescale.interval, spec.lead_time or 0)
    fails = pmf[:, problem.support <= max(timescale.slots[-1], timescale.horizon / 2)].sum(-1)
    return wanted.masked_fill(distant & (fails < 0.5), len(slots) - 1)
