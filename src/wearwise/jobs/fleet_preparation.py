"""Checks that a fleet fits a job's settings, and works out the rest, before anything trains."""

from dataclasses import dataclass, field, replace

import numpy as np

from wearwise.components import Components
from wearwise.costs import Costs
from wearwise.data.folds import FOLDS
from wearwise.data.pacing import fit_timescale, typical_life
from wearwise.data.scenario import SCENARIOS, Scenario, Split
from wearwise.datasets.sources import CmapssSource
from wearwise.decision.problem import make_problem
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs import setup_notes
from wearwise.jobs.inheritance import check_start, inherit, kept_folds
from wearwise.jobs.other_problems import suited_to
from wearwise.jobs.settings import Settings
from wearwise.jobs.splitting import split_for
from wearwise.jobs.versions import versions_for
from wearwise.jobs.without_sensors import for_ages_alone
from wearwise.models.heads import HEADS
from wearwise.notes import Note
from wearwise.plant.evidence.guarantee import check_failures
from wearwise.plant.evidence.pricing import fleet_costs
from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.evidence.rule import Terms, order_span
from wearwise.plant.evidence.settings import in_data_time, terms_of
from wearwise.plant.planning.saved_model import SavedModel
from wearwise.storage.run import Record, flatten
from wearwise.timescale import Timescale, check_horizon
from wearwise.training.optimisation import ADAM

# A fleet with fewer failures than this, and at most this many lives, gets replicas by default.
_FEW_FAILURES, _SMALL_FLEET = 20, 50
_REPLICAS = 3
# Rows without sensors differ only by age, so a sample of this many is scored.
_MOST_SCORED_AGES = 10_000


@dataclass(frozen=True)
class PreparedFleet:
    """All that is needed to train on one fleet, read and checked.

    Attributes:
        settings: with the values that were inferred from the data filled in.
        history: every unit that is not scored: the training and the validation units.
        start: the saved model that `init_from` names.
        notes: the account of what was read and assumed.
    """

    settings: Settings
    split: Split
    scenario: Scenario
    history: Fleet
    timescale: Timescale
    start: SavedModel | None
    record: Record
    notes: list[Note]
    lead_time: float | None = None
    terms: Terms = field(default_factory=Terms)

    @property
    def parts(self) -> Components["PreparedFleet"]:
        """This fleet as the only part, so that it can be used like `PreparedComponents`."""
        return Components.whole_machine(self)

    @property
    def costs(self) -> Costs:
        return Costs(**{k: v for k, v in self.settings.costs.of_a_stop().items() if v is not None})

    @property
    def training_key(self) -> str:
        """Identifies all that likelihood training depends on."""
        recipe = self.settings.recipe.model_dump_json(
            exclude={"ieo", "sigma", "radius"}, exclude_defaults=True
        )
        parts = [self.split.train.digest(), self.settings.scenario, recipe]
        if self.scenario.skips_last_row:
            parts.append(f"{self.timescale.interval:g}")
        if self.settings.optimizer != ADAM or self.settings.scheduler:
            parts.append(f"{self.settings.optimizer} {self.settings.scheduler}")
        if self.settings.stop_on.monitors:
            parts.append(self.settings.stop_on.model_dump_json())
        if "cost" in self.settings.stop_on.monitors:
            parts.append(f"{self.settings.problem} {self.costs} {self.settings.policies}")
        return " ".join(parts)


def prepare_fleet(settings: Settings, fleet: Fleet, start: SavedModel | None) -> PreparedFleet:
    """Split the fleet, and infer the settings that were left open."""
    source = settings.data
    digests = {"data": fleet.digest()}
    notes = list(fleet.notes)
    any_day = settings.slots is None and (start is None or start.spec.terms.any_day)
    if fleet.layout.without_sensors:
        settings = for_ages_alone(settings, fleet)
    if start:
        settings = inherit(settings, start.spec, fleet)
        digests["init_from"] = start.digest()
    split, history = split_for(settings, fleet, kept_folds(start.spec, fleet) if start else {})
    if SCENARIOS[settings.scenario].official and isinstance(source, CmapssSource):
        test = source.read("test")
        digests["test data"] = test.digest()
        split = split if settings.validation.score else replace(split, test=test)

    if split.folds is not None:
        replicas = start.spec.members // FOLDS if start else _replicas(settings, split.train)
        split = replace(split, replicas=max(1, replicas))
    timescale = _timescale(settings, split.train)
    # A benchmark may cap its own labels, past which no life can be told from another.
    own_cap = fleet.life_left.min(initial=np.inf, where=~fleet.failed & (fleet.life_left > 0))
    if settings.cap is None and own_cap < timescale.cap:
        cap = float(own_cap // timescale.tick * timescale.tick)
        settings = settings.model_copy(update={"cap": cap})
        notes.append(Note(f"Set cap={cap:g}, since the data's own labels stop there."))
    timescale = timescale.capped_at(settings.cap, keep_slots=settings.slots is not None)
    costs = fleet_costs(settings.costs.of_a_stop(), split.train, timescale)
    notes.extend(setup_notes.inferred_settings(settings, timescale, costs))
    notes.extend(setup_notes.setting_warnings(settings, split.train, timescale, costs))
    lead_time = in_data_time("lead_time", settings.lead_time, split.train)
    if lead_time and order_span(lead_time, timescale.interval) > timescale.cap:
        warning = (
            f"a lead_time of {lead_time:g} and two inspections pass the {timescale.cap:g} that "
            "the model sees ahead, so parts are ordered by age alone. Try a longer horizon."
        )
        notes.append(Note.warning(warning))
    terms = terms_of(settings, split.train, timescale, any_day)
    check_failures(settings.catch, split.train, has_scores=bool(fleet.sensor_names))
    if settings.catch and (settings.policy[0] != "renewal" or split.folds is None):
        raise WearwiseError("catch: needs policy=renewal first, and folds that are held out.")
    priced = {"wasted_life": float(costs.wasted_life), "downtime": float(costs.downtime)}
    inferred: dict[str, object] = {"costs": settings.costs.model_copy(update=priced)}
    if not settings.horizon:
        inferred |= {"horizon": timescale.horizon, "inspection": timescale.interval}
    settings = settings.model_copy(update=inferred)
    given_survival = HEADS.build(settings.head, timescale.horizon, timescale.bins).given_survival
    scenario = replace(SCENARIOS[settings.scenario], skips_last_row=given_survival)
    if fleet.layout.without_sensors:
        ticks = len(fleet.readings) // timescale.stride
        scenario = replace(scenario, scored_every=ticks // _MOST_SCORED_AGES + 1)
    problem = make_problem(settings.problem, costs, timescale, given_survival)
    settings, left_out = suited_to(problem, settings)
    notes.extend(left_out)
    if "cost" in settings.stop_on.monitors and "renewal" in settings.policy:
        raise WearwiseError("stop_on: renewal has no cost for a single row. Set policy without it.")
    notes.append(Note(setup_notes.describe(split)))
    notes.extend(setup_notes.check_rows(split, timescale, scenario))
    if start:
        check_start(start.spec, settings, split, timescale)
    recorded = dict(flatten(settings.recorded())) | {"simulated": fleet.simulated}
    record = Record(recorded, digests, versions_for(settings))
    return PreparedFleet(
        settings, split, scenario, history, timescale, start, record, notes, lead_time, terms
    )


def _replicas(settings: Settings, train: Fleet) -> int:
    """How many ensemble members to train and average for each fold.

    With few failures the result depends most on the seed, and a small fleet trains fast enough to
    afford several.
    """
    few = FEWEST_FAILURES <= train.failed.sum() < _FEW_FAILURES and len(train.units) <= _SMALL_FLEET
    return settings.replicas or (_REPLICAS if few and settings.recipe.patience else 1)


def _timescale(settings: Settings, train: Fleet) -> Timescale:
    if not (train.failed | train.was_replaced).any() and not train.layout.component:
        raise WearwiseError(
            "fold: no training unit failed, so there is no failure to learn from. "
            "Choose another fold, or fold=all."
        )
    inspection = in_data_time("inspection", settings.inspection, train)
    if settings.horizon:
        check_horizon(settings.horizon, typical_life(train), train.step)
    return fit_timescale(train, settings.horizon, inspection, settings.slots, settings.window)
