"""The decision gradient against PyEPO's perturbedOpt, on the same slots. Needs `pip install pyepo`.

The two do not compute the same gradient: PyEPO perturbs the slots' costs, and wearwise the
distribution's parameters. Both go from (scale, shape) to a gradient, at batch 64 on one thread.
"""

import numpy as np
import pyepo
import textbook
import torch
from gradient import batch
from harness import race, verdict
from pyepo.data.dataset import optDataset
from pyepo.model.opt import optModel

from wearwise.decision.policies.cso import Cso
from wearwise.decision.problem import Costs, Problem
from wearwise.decision.quadrature import Quadrature
from wearwise.models.heads.weibull import Weibull

SLOTS = len(textbook.SLOTS)


class PickOneSlot(optModel):
    def _getModel(self):  # noqa: N802
        self.modelSense = pyepo.EPO.MINIMIZE
        return None, list(range(SLOTS))

    def setObj(self, c):  # noqa: N802
        self.costs = np.asarray(c)

    def solve(self):
        return np.eye(SLOTS)[self.costs.argmin()], self.costs.min()

    def addConstr(self, coefs, rhs):  # noqa: N802
        raise NotImplementedError


def main() -> None:
    theta, life = batch()
    head, problem = Weibull(), Problem(Costs(), textbook.SLOTS.tolist())
    costs, ours = textbook.COSTS[life], Quadrature(head, Cso(problem), (1, 1))
    # With every slot in the pool and solve_ratio=0, PyEPO never calls the solver.
    model = PickOneSlot()
    pool = optDataset(model, np.zeros((SLOTS, 1)), 1 - np.eye(SLOTS))
    theirs = pyepo.func.perturbedOpt(
        model, n_samples=1000, processes=1, solve_ratio=0, dataset=pool
    )

    def wearwise() -> None:
        for _ in range(10):
            ours(theta[None].requires_grad_(), costs[None]).sum().backward()

    def perturbed_opt() -> None:
        for _ in range(10):
            expected = problem.expected_costs(head.pmf(theta.clone().requires_grad_()))
            (theirs(expected) * costs).sum().backward()

    fast, slow = race(15, wearwise, perturbed_opt)
    print(
        f"wearwise {fast * 100:.2f} ms, PyEPO {slow * 100:.1f} ms: {slow / fast:.0f} times faster."
    )
    verdict({"10 times faster": slow >= 10 * fast})


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    main()
