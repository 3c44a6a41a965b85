"""Which of a fleet's units a job trains, validates and tests on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from wearwise.data.folds import mixed_folds
from wearwise.data.scenario import (
    SCENARIOS,
    Split,
    cut_validation,
    hold_out,
    split_at_random,
    split_fold,
    validate_on,
)
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs.settings import Settings


def split_for(settings: Settings, fleet: Fleet, kept: Mapping[str, int]) -> tuple[Split, Fleet]:
    """The job's split, and the units that its baselines may be chosen on.

    `kept` gives the folds of the machines that the model of `init_from` has seen.
    """
    scenario = SCENARIOS[settings.scenario]
    validation, fold = settings.validation, settings.fold
    fixed_test = scenario.official or scenario.in_sample
    scores_by_fold = not (fixed_test or validation.score or settings.has_own_test_units)
    cross_validated = fold == "all" and scores_by_fold
    is_ensemble = cross_validated or settings.recipe.patience is not None
    test_units, validation_units = settings.data.held_out(fleet)
    _check(settings, cross_validated, test_units, validation_units)

    split = Split(fleet, None, None if fold is None else fleet, cross_validated=cross_validated)
    if settings.random_split:
        split = split_at_random(fleet, settings.random_split, settings.seed, validation.score)
    elif test_units:
        train, test = hold_out(fleet, test_units, "data.test_units")
        split = Split(train, None, test)
    elif isinstance(fold, int) and not fixed_test:
        split = split_fold(fleet, fold)

    history = split.train
    wants_validation = validation.score or (history is not fleet and not is_ensemble)
    if validation_units:
        split = validate_on(split, validation_units, validation.score)
    elif wants_validation and not settings.random_split:
        split = cut_validation(split, validation.share, validation.part, validation.score)
    if settings.stop_on.monitors and not (split.validation and split.validation.failed.any()):
        raise WearwiseError(
            "stop_on: needs validation units, of which some failed. Set data.validation_units, or "
            "validation.share with a numbered fold."
        )

    if is_ensemble:
        machines = len(set(split.train.machine_of_unit))
        if machines < 2:
            raise WearwiseError(
                f"fold: {machines} machine cannot be shared among folds. Add machines, or set "
                "recipe=recommended fold=null to train without evidence."
            )
        split = replace(split, folds=mixed_folds(split.train, kept))
    return split, split.train if validation.score else history


def _check(
    settings: Settings,
    cross_validated: bool,
    test_units: Sequence[str],
    validation_units: Sequence[str],
) -> None:
    """Refuse the keys that contradict each other."""
    scenario = SCENARIOS[settings.scenario]
    if settings.has_own_test_units and (scenario.official or scenario.in_sample):
        key = "data.test_units" if test_units else "random_split"
        raise WearwiseError(f"{key}: scenario={settings.scenario} has its own. Choose another.")
    if settings.random_split and (test_units or validation_units):
        raise WearwiseError("random_split: chooses the units itself. Leave their lists empty.")
    if settings.random_split and settings.repeats > 1:
        raise WearwiseError(
            "random_split: gives each seed its own split, so seeds cannot share a job. Set "
            "repeats=1, and sweep over seed."
        )
    scores_training_units = cross_validated or scenario.in_sample
    if validation_units and scores_training_units and not settings.validation.score:
        raise WearwiseError(
            "data.validation_units: this job scores all of its training units, so it can hold "
            "none out. Set data.test_units or a numbered fold, and a scenario other than base."
        )
    if both := sorted(set(test_units) & set(validation_units)):
        raise WearwiseError(f"data.validation_units: {both[0]!r} is in data.test_units too.")
