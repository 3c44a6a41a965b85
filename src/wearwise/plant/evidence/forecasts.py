"""What each trained stage says of the units that it is judged on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.samples import Samples
from wearwise.decision.policies import Policy
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.models.inference import chunks, in_chunks, predict
from wearwise.models.predictor import Weights
from wearwise.plant.evidence.calibration import LifeQuantiles
from wearwise.plant.evidence.inspections import Inspections
from wearwise.plant.evidence.scores import Scores
from wearwise.training.module import LifeModule
from wearwise.training.objectives import likelihood_of


@dataclass(frozen=True, eq=False)
class InspectedUnits:
    """A fleet's inspections, with the network's inputs at each.

    If `held_out`, each unit is predicted by the ensemble member that was not trained on it.
    """

    inspections: Inspections
    samples: Samples
    held_out: bool


class Forecasts:
    """The predictions of every stage's weights. Most are computed once, and kept.

    Attributes:
        training: the training units, by which limits and rules are chosen.
        tested: the units of the backtest, if there is one. Under `fold=all` they are the same.
    """

    def __init__(
        self, module: LifeModule, data: FleetDataModule, weights: dict[str, Weights]
    ) -> None:
        self.model = module.model
        self.data = data
        self.weights = weights
        self.problem, self.policies = module.problem, module.policies
        self.open_cap = module.open_cap
        self._inspected: dict[tuple[str, InspectedUnits], Tensor] = {}
        self._scores: dict[tuple[str, str, InspectedUnits], list[Scores]] = {}
        self._risks: dict[tuple[str, InspectedUnits, float], Floats] = {}
        # The slots before the next inspection, which only this one can book; at least the first.
        slots, interval = data.timescale.slots, data.timescale.interval
        self.delays = slots[: max(1, sum(slot < interval - 1e-9 for slot in slots))]

    @cached_property
    def training(self) -> InspectedUnits:
        split = self.data.split
        return self._inspect(split.train, split.training_folds, held_out=True)

    @cached_property
    def tested(self) -> InspectedUnits | None:
        split = self.data.split
        # A record that a benchmark has cut short cannot be walked to its end.
        if split.test is None or split.test.life_left.any():
            return None
        if split.cross_validated:
            return self.training
        return self._inspect(split.test, np.zeros(len(split.test.units), np.int64), held_out=False)

    def _inspect(self, fleet: Fleet, folds: Ints, held_out: bool) -> InspectedUnits:
        data = self.data
        by_fold = held_out and data.split.cross_validated
        inspections = Inspections.of(fleet, data.timescale, folds, by_fold, data.encoder.scaler)
        return InspectedUnits(inspections, data.inspections(fleet)[1], held_out)

    def theta(self, stage: str, samples: Samples, held_out: bool) -> Tensor:
        """(seeds, rows, parameters) the head's parameters that a stage predicts for `samples`."""
        self.model.restore(self.weights[stage])
        member = self.data.fold_of(samples.labels.unit) if held_out else None
        return predict(self.model, samples.inputs, member)

    def inspected(self, stage: str, units: InspectedUnits) -> Tensor:
        """`theta` at each of the units' inspections."""
        if (stage, units) not in self._inspected:
            self._inspected[stage, units] = self.theta(stage, units.samples, units.held_out)
        return self._inspected[stage, units]

    def of_pmf(
        self, function: Callable[[Tensor], Tensor], stage: str, units: InspectedUnits
    ) -> Tensor:
        """(seeds, inspections, ...) a function of the stage's probabilities."""
        theta = self.inspected(stage, units)
        return in_chunks(lambda part: function(self.model.head.pmf(part)), theta)

    def next_risks(self, stage: str, units: InspectedUnits, span: float | None = None) -> Floats:
        """(seeds, inspections) the chance of failing before the next one, or within `span`."""
        key = (stage, units, span or self.problem.interval)
        if key not in self._risks:
            risks = self.of_pmf(lambda pmf: self.problem.next_risk(pmf, span), stage, units)
            self._risks[key] = risks.cpu().double().numpy().clip(1e-12, 1 - 1e-6)
        return self._risks[key]

    def quantiles(self, stage: str, units: InspectedUnits, seed: int) -> LifeQuantiles:
        """Where the true lives fell in their predicted distributions.

        Only inspections at which the model expects the failure before the cap are kept, since at
        the others its interval says nothing.
        """
        theta = self.inspected(stage, units)[seed]
        labels = units.samples.labels
        found = []
        cap_bin = self.data.timescale.cap_bin
        for chunk in chunks(theta[None], len(theta)):
            pmf = self.model.head.pmf(theta[chunk])
            own = labels[chunk]
            cdf = pmf.cumsum(-1)
            at = own.bin.clamp_max(pmf.shape[-1] - 1).unsqueeze(-1)
            share = torch.where(own.censored | own.capped, 1.0, 0.5).unsqueeze(-1)
            level = (cdf - pmf * share).gather(-1, at).squeeze(-1)
            found.append(torch.stack([level, cdf[:, cap_bin - 1], ~(own.censored | own.capped)]))
        level, within, ended = torch.cat(found, dim=1).cpu().numpy()
        rows = within >= 0.5
        unit = units.inspections.unit[rows]
        return LifeQuantiles(level[rows], within[rows], ended[rows] > 0, unit)

    def scores(self, stage: str, policy: str, units: InspectedUnits) -> list[Scores]:
        """For each seed, the scores by which a policy replaces units under a stage's model.

        The stage `planned` is the policy's IEO model, as a plan uses it.
        """
        key = (stage, policy, units)
        if key not in self._scores:
            self._scores[key] = self._score(stage, policy, units)
        return self._scores[key]

    def _score(self, stage: str, name: str, units: InspectedUnits) -> list[Scores]:
        policy = self.policies[name]
        source = f"ieo_{name}" if stage == "planned" else stage
        if not policy.acts_on_risk:
            choice = self.of_pmf(policy, source, units)
            choice = self._accepted(policy, choice, units) if stage == "planned" else choice
            return self.choice_scores(choice, units)
        soon = self.problem.slots[: len(self.delays)]
        risks = self.of_pmf(lambda pmf: self.problem.interval_risks(pmf, soon), source, units)
        seeds = zip(risks.cpu().numpy(), self.next_risks("eto", units), strict=True)
        return [Scores(units.inspections, own, self.delays, stated) for own, stated in seeds]

    def replica_scores(self, seed: int) -> list[Scores]:
        """The ETO model's risks for the training units, by each of a seed's replicas alone."""
        own, replicas = self.training, self.data.split.replicas
        self.model.restore(self.weights["eto"])
        member = self.data.fold_of(own.samples.labels.unit)
        theta = predict(self.model, own.samples.inputs, member, True)
        theta = theta[seed * replicas : (seed + 1) * replicas]
        risks = in_chunks(lambda part: self.problem.next_risk_of(self.model.head, part), theta)
        return [Scores(own.inspections, r[:, None], stated=r) for r in risks.cpu().double().numpy()]

    def life_left(self, stage: str, seed: int) -> Floats:
        """(inspections) the training units' expected remaining life, up to the cap."""
        cap = self.data.timescale.cap
        left = self.of_pmf(lambda pmf: self.problem.life_left(pmf, cap), stage, self.training)
        return left[seed].cpu().numpy()

    def choice_scores(self, choice: Tensor, units: InspectedUnits) -> list[Scores]:
        """For each seed, its chosen slots as scores: 1 for the chosen slot, and 0 for others.

        `choice` is (seeds, inspections). At a limit of 1, the scores replace in just those slots.
        """
        acts = choice.cpu().numpy()[..., None] == np.arange(len(self.delays))
        return [Scores(units.inspections, seed, self.delays) for seed in acts]

    def _accepted(self, policy: Policy, choice: Tensor, units: InspectedUnits) -> Tensor:
        """IEO's slots, moved earlier where the policy would refuse them at ETO's stated risks."""

        def latest(pmf: Tensor) -> Tensor:
            slot = policy.accepts(pmf, policy(pmf))
            never = torch.full_like(pmf[..., 0], len(policy.problem.slots)).long()
            return never if slot is None else slot

        return choice.minimum(self.of_pmf(latest, "eto", units))

    @torch.no_grad()
    def losses(self, theta: Tensor, samples: Samples) -> Floats:
        """(seeds, rows) the negative log likelihood."""
        loss = likelihood_of(self.model.head, self.data.timescale, self.open_cap).to(theta.device)
        parts = (slice(start, start + 4096) for start in range(0, max(len(samples), 1), 4096))
        found = [loss(theta[:, part], samples.labels[part]) for part in parts]
        return torch.cat(found, dim=1).cpu().numpy()

    @cached_property
    def sensor_gains(self) -> list[Floats | None]:
        """For each seed, (units) how much the sensors add to each record's log likelihood.

        The likelihood is that of failing or not after each inspection, given survival until then,
        so no evidence counts twice. The model's risk is averaged with the risk by age alone, so
        that one unforeseen failure cannot outweigh the rest. A seed's entry is None if the job has
        no model of age alone, or no held-out folds.
        """
        if "age" not in self.weights or self.model.members == 1:
            return [None] * len(self.data.seeds)
        inspections = self.training.inspections
        fails = inspections.fails_within(inspections.interval)
        by_age, by_all = (self.next_risks(stage, self.training) for stage in ("age", "eto"))
        blend = (by_age + by_all) / 2
        ratio = np.where(fails, blend / by_age, (1 - blend) / (1 - by_age))
        gains = np.log(ratio ** (inspections.time_left > 0))
        units = len(inspections.folds)
        return [np.bincount(inspections.unit, seed, units).astype(float) for seed in gains]
