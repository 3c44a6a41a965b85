"""The paper's regret landscape: likelihood and decision cost pull in different directions."""

import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearwise.costs import Costs
from wearwise.decision.policies import POLICIES
from wearwise.decision.problem import Problem, regret
from wearwise.decision.quadrature import Quadrature
from wearwise.models.heads.weibull import Weibull
from wearwise.study.style import BLUE, ORANGE, styled
from wearwise.timescale import Timescale

_THETA, _LIFE = (100.0, 15.0), 95
_REACH = 7


@styled
def landscape_figure() -> Figure:
    figure = Figure((12.5, 6.2))
    for axes, name in zip(figure.subplots(1, 2), ("cso", "quantile"), strict=True):
        _draw(figure, axes, name)
    figure.suptitle(
        f"Regret around a prediction of scale {_THETA[0]:g} and shape {_THETA[1]:g}, "
        f"when the true life is {_LIFE}"
    )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw(figure: Figure, axes: Axes, name: str) -> None:
    head = Weibull()
    problem = Problem(Costs(), Timescale.derive().slots)
    loss = Quadrature(head, POLICIES.build({"name": name}, problem), (1.0, 1.0), nodes=129)
    costs = problem.slot_costs(torch.tensor(float(_LIFE)))
    centre = torch.tensor(_THETA)

    def regrets(theta: torch.Tensor) -> torch.Tensor:
        return regret(costs.expand(*theta.shape[:-1], -1), loss.choose(theta))

    offsets = torch.linspace(-_REACH, _REACH, 350)
    grid = centre + torch.stack(torch.meshgrid(offsets, offsets, indexing="xy"), dim=-1)
    surface = torch.stack([regrets(row) for row in grid])
    edges = torch.arange(float(surface.min()) - 2.5, float(surface.max()) + 5, 5)
    bands = axes.contourf(*grid.unbind(-1), surface, edges, cmap="YlGnBu", alpha=0.5)
    figure.colorbar(bands, ax=axes, label="regret", ticks=surface.unique().tolist(), shrink=0.85)
    nll = torch.stack([-head.log_pmf(row)[:, _LIFE] for row in grid])
    levels = torch.linspace(2.6, 3.6, 6)
    lines = axes.contour(*grid.unbind(-1), nll, levels, colors="#444", linewidths=0.7)
    axes.clabel(lines, fontsize=9)
    axes.plot([], [], color="#444", lw=0.7, label="contours of the NLL")

    draws = centre + torch.randn(100, 2, generator=torch.Generator().manual_seed(0))
    moved = regrets(draws) != regrets(centre)
    axes.plot(*draws[~moved].T, "x", color="#555", ms=4, label="perturbation: same slot")
    axes.plot(*draws[moved].T, "o", color="#b0206b", ms=4, label="perturbation: another slot")

    theta = centre.clone().requires_grad_()
    (by_nll,) = torch.autograd.grad(-head.log_pmf(theta)[_LIFE], theta)
    by_cost = loss.gradient(centre.view(1, 1, 2), costs.view(1, 1, -1)).flatten()
    for gradient, colour, label in (
        (by_nll, BLUE, "ETO: down the NLL"),
        (by_cost, ORANGE, "IEO: down the perturbation gradient"),
    ):
        tip = centre - 5 * gradient / gradient.norm()
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 3, "mutation_scale": 24}
        axes.annotate("", tuple(tip.tolist()), _THETA, arrowprops=arrow)
        axes.plot([], [], color=colour, lw=3, label=label)
    axes.set(title=f"{name} policy", xlabel="scale", ylabel="shape", aspect="equal")
