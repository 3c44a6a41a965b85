"""What a job takes over from the model that `init_from` names."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from wearwise.data.folds import FOLDS, machine_digests
from wearwise.data.scenario import Split, split_fold
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs.settings import Settings
from wearwise.plant.planning.saved_model import ModelSpec
from wearwise.timescale import Timescale

# `kept_folds` tries the numbers below this for the lives of a machine.
_MOST_LIVES = 100


@cache
def _default_settings(data: str, *overrides: str) -> dict[str, Any]:
    """The settings of a job on this kind of `data`, with only these `overrides`."""
    from wearwise.jobs.hydra.composer import Composer

    (job,) = Composer([f"data={data}", *overrides], sweep=False).jobs()
    return Settings.parse(job.config).model_dump()


def _unless_set(given: Any, default: Any, inherited: Any) -> Any:
    """Key by key: `inherited` where `given` is still the `default`, and `given` elsewhere."""
    if given == default:
        return inherited
    are_sections = all(isinstance(part, Mapping) for part in (given, default, inherited))
    if are_sections and given.keys() == inherited.keys():
        return {key: _unless_set(given[key], default.get(key), inherited[key]) for key in given}
    return given


def inherit(settings: Settings, spec: ModelSpec, fleet: Fleet) -> Settings:
    """`settings`, with the model's design wherever the user left the default."""
    given = settings.model_dump()
    default = _default_settings(settings.data.name)
    recipe = spec.recipe if spec.recipe in ("paper", "recommended", "fleet") else "recommended"
    recipe = "fleet" if spec.age_inputs is not None else recipe
    # Any ordinary module has the same schedule, and `cnn` stands for them all.
    design = [f"recipe={recipe}", *(["network=cnn"] if "_target_" in spec.network else [])]
    own = _default_settings(settings.data.name, *design)
    timescale = spec.timescale
    inherited = {key: own[key] for key in ("recipe", "estimator", "validation")}
    for key in ("features", "network", "head", "cap", "problem"):
        inherited[key] = getattr(spec, key)
    inherited |= {"horizon": timescale.horizon, "window": timescale.window * timescale.tick}
    inherited |= {"slots": list(timescale.slots), "inspection": timescale.interval}
    inherited["max_age"] = spec.terms.max_age
    # Planned replacements in the newer records came from the old model's plans. The new plans take
    # their place, so they are not a practice to keep.
    rule = spec.rule(next(iter(spec.policies)), spec.seeds[0])
    if rule.source != "run_to_failure" and not rule.keeps_practice and spec.members > 1:
        inherited["keep_practice"] = False
    if given["horizon"] != default["horizon"] and given["horizon"] != timescale.horizon:
        where = f"init_from: the model in {settings.init_from}"
        raise WearwiseError(f"{where} has horizon={timescale.horizon:g}. Keep that.")
    if spec.members == 1:
        inherited["recipe"] = inherited["recipe"] | {"patience": None}
        inherited["fold"] = _unseen_fold(spec, fleet)
        # Without an ensemble there are no held-out predictions to tune the limit of `renewal` on.
        inherited["policy"] = [name for name in default["policy"] if name != "renewal"]
    elif not own["recipe"]["patience"]:
        inherited["fold"] = "all"
    if spec.members == 1 and default["horizon"] is None:
        prices = {"wasted_life": spec.costs.wasted_life, "downtime": spec.costs.downtime}
        inherited["costs"] = default["costs"] | prices
    if given["recipe"]["name"] != default["recipe"]["name"]:
        default = _default_settings(settings.data.name, f"recipe={recipe}") | {"recipe": None}
    taken = {key: _unless_set(given[key], default[key], value) for key, value in inherited.items()}
    return Settings.model_validate(given | taken | {"data": settings.data})


def kept_folds(spec: ModelSpec, fleet: Fleet) -> dict[str, int]:
    """The fold of each machine that the model has seen, by the machine's hash.

    Format 2 knows only lives, by their names and first readings. A later export may number a
    machine's lives otherwise, so every number is tried.
    """
    found = dict(spec.machine_folds)
    if spec.folds and not found:
        machines = fleet.machines or fleet.units
        suffixes = ["", *(f"#{n}" for n in range(1, _MOST_LIVES))] if fleet.machines else [""]
        for names in (fleet.units, *([name + end for name in machines] for end in suffixes)):
            lives = replace(fleet, units=tuple(names)).unit_digests()
            pairs = zip(machine_digests(fleet), lives, strict=True)
            found |= {machine: spec.folds[life] for machine, life in pairs if life in spec.folds}
    return found


def _unseen_fold(spec: ModelSpec, fleet: Fleet) -> int | None:
    """The first fold whose test units the model was not trained on; None if there is none."""
    for fold in range(FOLDS):
        test = split_fold(fleet, fold).test
        if test and not set(test.unit_digests()) & set(spec.trained_units):
            return fold
    return None


def check_start(spec: ModelSpec, settings: Settings, split: Split, timescale: Timescale) -> None:
    """Refuse a job that cannot go on from the saved model, or would score its training units."""
    where = f"init_from: the model in {settings.init_from}"
    for key in ("features", "network", "head"):
        saved = getattr(spec, key)
        if saved != getattr(settings, key):
            raise WearwiseError(
                f"{where} has {key} {saved}. Set recipe={spec.recipe} and {key} as it was trained."
            )
    if (spec.age_inputs is None) != (settings.recipe.age_steps is None):
        raise WearwiseError(f"{where} was trained with another recipe.age_steps. Leave that unset.")
    if spec.members > 1 and split.folds is None:
        raise WearwiseError(f"{where} has a member for each fold. Set fold=all.")
    if spec.members <= 1 and split.folds is not None:
        remedy = "Leave fold and recipe.patience unset."
        raise WearwiseError(f"{where} has no member for each fold. {remedy}")
    if replace(spec.timescale, slots=timescale.slots, inspection=timescale.inspection) != timescale:
        old = spec.timescale
        raise WearwiseError(
            f"{where} has horizon={old.horizon:g}, window={old.window * old.tick:g}, rows "
            f"{old.step:g} apart and slots up to {old.cap:g}. Keep those."
        )
    if not set(settings.seeds) <= set(spec.seeds):
        raise WearwiseError(f"{where} has seeds {spec.seeds}. Set seed and repeats within them.")
    have = {*split.train.sensor_names, *split.train.setting_names}
    if lacking := [name for name in (*spec.sensors, *spec.settings) if name not in have]:
        raise WearwiseError(f"{where} needs the columns {lacking}, which the data lacks.")
    scored = set(split.test.unit_digests()) if split.test and split.scored_on != "train" else set()
    # Units keep their folds, so in cross-validation each is scored by a member that never saw it.
    if scored & set(spec.trained_units) - set(spec.folds if split.cross_validated else ()):
        raise WearwiseError(
            f"{where} was trained on units that would now be scored. Use its fold, or fold=null."
        )
