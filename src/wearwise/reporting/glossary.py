"""The paper's terms, for a reader who has not met them."""

from wearwise.reporting.study import Group

ESSENTIAL = {
    "ETO": "(estimate, then optimise) trains the model to predict life, and decides afterwards.",
    "IEO": "(integrated estimate and optimise) then tunes it on the cost of its own decisions.",
    "Regret": "is what one chosen slot cost above the best slot in hindsight.",
}
_SCORES = {
    "Failure rate": "is the share of chosen slots that came too late.",
    "NLL, MAE and CRPS": "are errors of the predicted life: its negative log likelihood, its mean "
    "absolute error, and its continuous ranked probability score.",
    "Coverage": "counts only units that did fail soon, so it is low wherever failures are rare.",
}
_WHERE_USED = {
    "renewal": "replaces once the risk of failing before the next inspection reaches a limit.",
    "cso": "picks the slot of least expected cost.",
    "quantile": "picks the latest slot within a limit on the risk of failure.",
    "cvar": "picks the slot whose worst outcomes cost least.",
    "satisficing": "picks the slot that best keeps to a target cost if the prediction is wrong.",
    "eto_low_lr": "is ETO, trained on at IEO's learning rate.",
    "eto_tuned": "is ETO with a limit on risk that is tuned for cost.",
    "population": "gives every unit the same prediction.",
    "decision_rule": "is a network that picks a slot directly, and predicts no life.",
}


def glossary(group: Group) -> dict[str, str]:
    """Each term of the group's tables, with the rest of a sentence that explains it."""
    used = {*group.results["framework"], *group.results["policy"]}
    return ESSENTIAL | _SCORES | {term: text for term, text in _WHERE_USED.items() if term in used}
