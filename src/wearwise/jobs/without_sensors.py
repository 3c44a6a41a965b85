"""The settings of a job on records with no readings, which show only ages and traits."""

from typing import Any

from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs.settings import TABLE_POLICIES, Settings
from wearwise.plant.evidence.settings import in_data_time

_STEPS_FOR_TRAITS = 300


def for_ages_alone(settings: Settings, fleet: Fleet) -> Settings:
    """The settings without the training that needs sensors. The plan's rule will be an age."""
    recipe = settings.recipe
    if recipe.age_steps is None or settings.features["name"] != "condition":
        raise WearwiseError(
            "Data without sensors needs recipe=fleet, and the default network and features."
        )
    steps = min(recipe.warm.steps, _STEPS_FOR_TRAITS) if fleet.traits else 0
    stages = {
        "warm": recipe.warm.model_copy(update={"steps": steps}),
        "ieo": recipe.ieo.model_copy(update={"steps": 0}),
    }
    found: dict[str, Any] = {"recipe": recipe.model_copy(update={**stages, "copies": 0})}
    found["window"] = settings.window or fleet.step
    if settings.policy == TABLE_POLICIES:
        found["policy"] = ["renewal"]
    # The rows are the reader's own, so an inspection need not be a whole number of them.
    if inspection := in_data_time("inspection", settings.inspection, fleet):
        found["inspection"] = round(max(1, int(inspection / fleet.step + 1e-6)) * fleet.step, 9)
    return settings.model_copy(update=found)
