"""What a job leaves out or refuses where its problem is not the paper's choice of a slot."""

import torch

from wearwise.decision.policies import POLICIES, UnsuitablePolicyError
from wearwise.decision.problem import Problem
from wearwise.errors import WearwiseError
from wearwise.jobs.settings import Settings
from wearwise.notes import Note


def suited_to(problem: Problem, settings: Settings) -> tuple[Settings, list[Note]]:
    """The settings without the policies that have no meaning for the problem, and notes on that."""
    if problem.is_standard:
        return settings, []
    name = settings.problem["name"]
    terms = {
        "lead_time": settings.lead_time,
        "max_age": settings.max_age,
        "catch": settings.catch,
        "keep_practice": settings.keep_practice,
        "explore": settings.explore,
        "costs.setup": settings.costs.setup,
        "data.component": getattr(settings.data, "several_components", False),
        "controls": "eto_tuned" in settings.controls and not problem.has_slots,
    }
    if key := next((key for key, value in terms.items() if value), None):
        what = {"controls": "eto_tuned", "data.component": "planning several"}.get(key, "this")
        raise WearwiseError(f"{key}: {what} is for problem=slots alone, and not for {name}.")

    reasons = {}
    for policy, options in settings.policies.items():
        try:
            POLICIES.build({"name": policy, **options}, problem)
        except UnsuitablePolicyError as error:
            reasons[policy] = str(error)
    kept = [policy for policy in settings.policy if policy not in reasons]
    if not kept:
        raise WearwiseError(f"policy: {' '.join(reasons.values())} Choose another, such as cso.")
    notes = [Note(f"A policy is left out: {reason}") for reason in reasons.values()]
    if barred := int(problem.bar(torch.zeros_like(problem.min_life), 1).sum()):
        decisions = len(problem.min_life)
        text = f"{barred} of the {decisions} decisions can cost inf, so are not allowed."
        one_left = barred == decisions - 1
        notes.append(Note.warning(f"{text} That leaves no choice.") if one_left else Note(text))
    no_backtest = Note(
        f"The problem {name} has costs of its own. It is scored by its regret, without the "
        "backtest of whole lives, which prices a replacement in a slot."
    )
    return settings.model_copy(update={"policy": kept}), [*notes, no_backtest]
