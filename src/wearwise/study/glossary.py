"""The paper's terms, for a reader who has not met them."""

from collections.abc import Sequence

from wearwise.study.groups import JobGroup

_ALWAYS = {
    "ETO": "(estimate, then optimise) trains the model to predict life, and decides afterwards.",
    "IEO": "(integrated estimate and optimise) then tunes it on the cost of its own decisions.",
    "Regret": "is what one chosen slot cost above the best slot in hindsight.",
    "Failure rate": "is the share of chosen slots that came too late.",
    "NLL, MAE and CRPS": "are errors of the predicted life: its negative log likelihood, its mean "
    "absolute error, and its continuous ranked probability score.",
    "RMSE": "is the root mean squared error of the predicted mean life.",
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
    "point": "predicts one life by squared error, and decides as if it were shorter by a margin.",
    "population": "gives every unit the same prediction.",
    "decision_rule": "is a network that picks a slot directly, and predicts no life.",
}


def glossary(groups: Sequence[JobGroup]) -> dict[str, str]:
    """Each term of the groups' tables, with the rest of a sentence that explains it."""
    used = {term for g in groups for term in (*g.results["framework"], *g.results["policy"])}
    return _ALWAYS | {term: text for term, text in _WHERE_USED.items() if term in used}
