"""An IEO step on `problem=ordering`: the grid against solving for each draw, on one thread."""

from dataclasses import replace

import torch
from harness import prepared, race, seconds, verdict

from wearwise.decision.monte_carlo import MonteCarlo
from wearwise.jobs.fitting import Fitter
from wearwise.jobs.job import data_for, module_for
from wearwise.jobs.stages import stages_of
from wearwise.training.fit import Fit

BATCHES = 4


def main() -> None:
    job = prepared("data=fd001", "problem=ordering", "scenario=short_term", "cap=99", "policy=cso")
    data = data_for(job)
    module = module_for(job, data)
    warm, *_, ieo = stages_of(job, module)
    module.enter(warm)
    Fitter().fit(module, data, [])
    module.enter(ieo)
    data.enter(replace(ieo, steps=BATCHES))
    batches = list(data.train_dataloader())

    print(f"Solving the grid once: {seconds(lambda: Fit(module, data)):.1f} s.")
    looking_up, solving = Fit(module, data), Fit(module, data)
    grid, noise = looking_up.objective.estimator, solving.objective.estimator.generators
    solver = MonteCarlo(grid.head, grid.policy, grid.sigma, noise, samples=grid.samples)
    solving.objective.estimator = solver
    adam = torch.optim.Adam(module.parameters(), lr=0)

    def step(fit: Fit) -> None:
        adam.zero_grad()
        fit.losses(*batches[0]).sum().backward()
        adam.step()

    ours, theirs = race(3, lambda: step(looking_up), lambda: step(solving))
    print(f"A step: {ours * 1e3:.1f} ms, against {theirs * 1e3:.0f} ms: {theirs / ours:.0f} times.")

    # With the same draws, only the look-up can make a difference.
    solver.cpu_chunk = grid.cpu_chunk
    gradients = []
    for estimator in (grid, solver):
        estimator.generators[0].manual_seed(0)
        parts = []
        for x, labels in batches:
            theta = module.model(x).detach().requires_grad_()
            estimator(theta, module.problem.slot_costs(labels.rul)).sum().backward()
            parts.append(theta.grad)
        gradients.append(torch.cat(parts))
    error = float((gradients[0] - gradients[1]).norm() / gradients[1].norm())
    print(f"The rows' gradients differ by {error:.1%}.")
    verdict({"20 times faster": theirs >= 20 * ours, "gradient within 5%": error <= 0.05})


if __name__ == "__main__":
    torch.set_num_threads(1)
    main()
