"""`importance` against `monte_carlo` on a trained mixture head: variance, time and agreement."""

import torch
from harness import prepared, seconds, verdict

from wearwise.decision.estimators import make_estimator
from wearwise.jobs.fitting import Fitter
from wearwise.jobs.job import data_for, module_for
from wearwise.models.inference import predict
from wearwise.seeding import generators
from wearwise.stage import Stage

SAMPLES, ROWS, REPEATS, STEPS = 64, 192, 20, 2000
# The agreement is checked on this many of the rows, against 100 estimates from 1,000 samples each.
CHECKED_ROWS = 8


def measure(data_name: str) -> dict[str, bool]:
    terms = ("recipe=recommended", "fold=0", "head=mixture", "policy=[cso,quantile,cvar]")
    job = prepared(f"data={data_name}", *terms)
    module = module_for(job, data := data_for(job))
    module.enter(Stage(lr=1e-2, steps=STEPS, cosine=True, clip=1))
    Fitter().fit(module, data, [])
    rows = data.validation[torch.randperm(len(data.validation))[:ROWS]]
    theta, costs = predict(module.model, rows.inputs), module.problem.slot_costs(rows.labels.rul)

    def estimates(policy: str, name: str, samples: int, count: int, repeats: int) -> torch.Tensor:
        """(repeats, count, parameters) gradients of the first `count` rows."""
        parts = (module.model.head, module.policies[policy], job.settings.recipe.sigma)
        loss = make_estimator(*parts, generators([samples], name), name=name, samples=samples)
        leaf = theta[:, :count].repeat(1, repeats, 1).requires_grad_()
        for batch, slot_costs in zip(
            leaf.split(64, 1), costs[None, :count].repeat(1, repeats, 1).split(64, 1), strict=True
        ):
            loss(batch, slot_costs).sum().backward()
        return leaf.grad.view(repeats, count, -1)

    def variance_and_time(policy: str, name: str) -> tuple[float, float]:
        found = []
        took = seconds(lambda: found.append(estimates(policy, name, SAMPLES, ROWS, REPEATS)))
        return float(found[0].var(0).sum()), took

    targets = {}
    for policy in module.policies:
        plain, aimed = (variance_and_time(policy, name) for name in ("monte_carlo", "importance"))
        ours = estimates(policy, "importance", SAMPLES, CHECKED_ROWS, 400)
        theirs = estimates(policy, "monte_carlo", 1000, CHECKED_ROWS, 100)
        error = sum(each.var(0) / len(each) for each in (ours, theirs)).sqrt().clamp_min(1e-3)
        apart = float(((ours.mean(0) - theirs.mean(0)).abs() / error).max())
        print(
            f"{data_name}, {policy}: {aimed[0] / plain[0]:.2f} of the variance, in "
            f"{aimed[1] / plain[1]:.2f} times the time. At most {apart:.1f} standard errors from "
            "100,000 plain samples."
        )
        targets[f"{data_name}, {policy}: a third of the variance"] = aimed[0] <= plain[0] / 3
        targets[f"{data_name}, {policy}: within 4 standard errors"] = apart <= 4
    return targets


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    verdict(measure("fd003") | measure("two_modes"))
