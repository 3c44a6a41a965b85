"""What a saved model expects of each unit, and the slot that its rule wants."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.decision.policies import POLICIES, Policy
from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.models.inference import in_chunks, predict
from wearwise.models.predictor import Predictor
from wearwise.plant.evidence.rule import Rule
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel
from wearwise.plant.planning.unit_rules import AgeLimits, UnitRules, age_limits
from wearwise.plant.reading.reader import FleetTable


@dataclass(frozen=True, eq=False)
class DecisionPoints:
    """The `rows` of a fleet at which a plan is made. Every array has an entry for each.

    Attributes:
        ages: the unit's age then.
        unread: the unit was renewed since its last reading.
        source: the name of the table, for messages.
    """

    fleet: Fleet
    rows: Ints
    ages: Floats
    unread: Bools
    source: str

    @classmethod
    def now(cls, table: FleetTable) -> "DecisionPoints":
        """The points of today's plan: each unit's last row."""
        return cls(table.fleet, table.fleet.last_rows, table.last_cycle, table.unread, table.source)

    @classmethod
    def at_rows(cls, fleet: Fleet, rows: Ints, source: str) -> "DecisionPoints":
        return cls(fleet, rows, fleet.cycles[rows], np.zeros(len(rows), dtype=bool), source)

    @property
    def machines(self) -> list[str]:
        names = self.fleet.machines or self.fleet.units
        return [names[unit] for unit in self.fleet.unit_of_row[self.rows]]


@dataclass(frozen=True)
class Outlook:
    """The predictions and the wanted slots. Every array has an entry for each decision point.

    Attributes:
        rule, rules: the run's rule, and that of each point, which differs where there are groups.
        risk_model: the model trained on the likelihood, from which all stated chances come. Those
            of the IEO model cannot be stated, since tuning distorts them to get better slots.
        scaled: (rows, sensors) the whole fleet's scaled readings.
        pmf: (points, bins) of the remaining life.
        wanted, times: the index of the slot that the rule wants, given room, and the time until
            then. An age limit may fall on any day of that slot's interval.
        latest: the last slot that the policy and the age limit accept; None if neither limits it.
        by_age, alarmed: whether the slot is the age limit's, or the alarm's.
    """

    rule: Rule
    rules: UnitRules
    policy: Policy
    risk_model: Predictor
    scaled: Floats
    pmf: Tensor
    wanted: Ints
    times: Floats
    latest: Ints | None
    limits: AgeLimits
    by_age: Bools
    alarmed: Bools

    @cached_property
    def risk_next(self) -> Floats:
        """The chance of failing before the next inspection.

        Once an alarm's level is passed, it is at least the share that failed at that level in the
        records, since a model that saw few failures may underrate it.
        """
        risk = self.policy.problem.next_risk(self.pmf).double().numpy().clip(0, 1)
        return np.maximum(risk, self.alarmed * self.rules.each(lambda rule: rule.alarm_risk))

    def risks_at(self, inputs: Inputs, span: float | None = None) -> Tensor:
        """(inputs) the stated chance of failing before the next inspection, or within `span`."""
        problem, head = self.policy.problem, self.risk_model.head
        theta = predict(self.risk_model, inputs)
        return in_chunks(lambda part: problem.next_risk(head.pmf(part), span), theta)[0]


def look_ahead(model: SavedModel, points: DecisionPoints, name: str, seed: int) -> Outlook:
    """Predict at each point, and find the slot wanted by the rule of the policy `name`."""
    fleet = points.fleet
    spec = model.spec
    rule = model.spec.rule(name, seed)
    scaled = model.encoder.scaler.transform(fleet)
    inputs = model.encoder.features.encode(fleet, scaled, points.rows)
    risk_model = model.predictor(rule.risks, seed)
    problem = model.problem()
    policy = POLICIES.build({"name": name, **spec.policies[name]}, problem)
    pmf = risk_model.head.pmf(predict(risk_model, inputs)[0])
    check_finite(pmf, points)

    @cache
    def pmf_of(source: str) -> Tensor:
        if source == rule.risks:
            return pmf
        deciding = model.predictor(f"ieo_{name}" if source == "ieo" else "eto", seed)
        return deciding.head.pmf(predict(deciding, inputs)[0])

    rules = UnitRules.of(rule, fleet).select(fleet.unit_of_row[points.rows])
    wanted = torch.zeros(len(pmf), dtype=torch.long)
    alarmed = np.zeros(len(pmf), dtype=bool)
    for own, follows in rules:
        if own.goes_by_risk:
            slot = policy.choose_at(pmf_of(own.source) if own.uses_model else pmf, own.risk_limit)
            if policy.fixed_limit is None:
                slot = _without_unlikely_forecasts(slot, pmf, problem, spec)
        else:
            slot = _slots_of_format_2_age(own, problem.slots, torch.tensor(points.ages))
        if own.signal:
            # Only the alarm calls for work before the next inspection.
            alarmed[follows] = _alarmed(own, model, points)[follows]
            soon = (problem.slots < problem.interval - 1e-6).sum().clamp(1, len(problem.slots) - 1)
            slot = slot.clamp_min(int(soon)) * torch.from_numpy(~alarmed)
        wanted = torch.where(torch.from_numpy(follows), slot, wanted)
    latest = policy.accepts(pmf, wanted)
    if latest is not None:
        # A model of format 1 has no rules, and keeps the slots that it always gave.
        wanted = wanted.minimum(latest) if spec.rules else wanted
        latest = latest.maximum(wanted)

    limits = age_limits(rules, spec, points.machines, points.ages)
    accepted = limits.slot if np.isfinite(limits.age).any() else None
    accepted = accepted if latest is None else np.minimum(latest.numpy(), limits.slot)
    slots = np.minimum(wanted.numpy(), limits.slot)
    by_age = limits.slot < wanted.numpy()
    times = np.where(by_age, limits.wait, np.array(spec.timescale.slots)[slots])
    predicted = (policy, risk_model, scaled, pmf)
    return Outlook(rule, rules, *predicted, slots, times, accepted, limits, by_age, alarmed)


def check_finite(pmf: Tensor, points: DecisionPoints) -> None:
    finite = pmf.isfinite().all(-1).numpy()
    if not finite.all():
        raise WearwiseError(
            f"{points.source}: the readings of unit {points.machines[finite.argmin()]!r} are too "
            "far outside the training range to predict from. Mend them."
        )


def _alarmed(rule: Rule, model: SavedModel, points: DecisionPoints) -> Bools:
    """(points) whether the alarm's sensor has reached its level."""
    assert rule.signal
    signal = rule.signal
    scaler = model.encoder.scaler
    readings = scaler.filled(points.fleet)[:, scaler.sensor_names.index(signal.sensor)]
    values = signal.values(points.fleet, readings, points.rows)
    return (values >= (rule.limit or 0)) & ~points.unread


def _slots_of_format_2_age(rule: Rule, slots: Tensor, ages: Tensor) -> Tensor:
    """(points) the slots of a rule that does not go by risk, before any age limit applies.

    That is the last slot, which means "not due", except for a fixed age saved in format 2. Such a
    rule has no age limit, and takes the first slot at or after its age.
    """
    older = rule.source == "fixed_age" and rule.age_limit is None
    age = rule.limit * (1 - 1e-6) if older and rule.limit else torch.inf
    return (ages.unsqueeze(-1) + slots < age).sum(-1).clamp_max(len(slots) - 1)


def _without_unlikely_forecasts(
    wanted: Tensor, pmf: Tensor, problem: Problem, spec: ModelSpec
) -> Tensor:
    """`wanted`, with "not due" in place of each distant slot whose unit will probably not fail.

    Where failures are rare and give warning, the limit on risk is low. Seen from today, every
    healthy unit passes it in the end, yet only the few that start to wear will be replaced.
    """
    slots = problem.slots
    timescale = spec.timescale
    distant = slots[wanted] > max(timescale.interval, spec.lead_time or 0)
    fails = pmf[:, problem.support <= max(timescale.slots[-1], timescale.horizon / 2)].sum(-1)
    return wanted.masked_fill(distant & (fails < 0.5), len(slots) - 1)
