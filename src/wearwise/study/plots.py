"""The plots of a report, and of TensorBoard."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wearwise.study.groups import JobGroup
from wearwise.study.leaderboard import Leaderboard
from wearwise.study.style import BLUE, COLOURS, GREY, ORANGE, PALETTE, styled
from wearwise.study.summary import differences
from wearwise.study.tables import framework_label

_MARKERS = {"point": "x", "eto": "o", "ieo": "*"}


@styled
def unit_figure(
    title: str,
    cycles: np.ndarray,
    rul: np.ndarray,
    life: np.ndarray,
    slots: Mapping[str, np.ndarray],
) -> Figure:
    """One unit's predicted `life`, as (windows, 3) quantiles, and its slots, against the truth."""
    figure = Figure((8, 4.5))
    axes = figure.subplots()
    marker = "o" if len(cycles) == 1 else None
    low, median, high = life.T
    axes.fill_between(cycles, low, high, color=GREY, alpha=0.25, lw=0, label="90% interval")
    axes.plot(cycles, median, color=GREY, marker=marker, label="predicted median")
    axes.plot(cycles, rul, "k--", marker=marker, label="true life, capped")
    for framework, slot in slots.items():
        label = f"{framework.upper()} slot"
        axes.step(cycles, slot, where="post", color=COLOURS[framework], marker=marker, label=label)
    axes.set(title=title, xlabel="age", ylabel="remaining life")
    axes.legend(loc="lower left")
    return figure


@styled
def box_figure(group: JobGroup) -> Figure:
    """The spread over seeds of the paper's four metrics."""
    # The population control is so much worse that its box would flatten all the others.
    variants = [(f, p, rows) for f, p, rows in group.by_framework() if f != "population"]
    figure = Figure((11, 1.1 + 0.38 * len(variants)))
    titles = {"regret": "Regret", "failure_rate": "Failure rate", "nll": "NLL", "mae": "MAE"}
    panels = figure.subplots(1, 4, sharey=True)
    for axes, (metric, title) in zip(panels, titles.items(), strict=True):
        boxes = axes.boxplot(
            [rows[metric].dropna() for *_, rows in variants],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
        for patch, (framework, *_) in zip(boxes["boxes"], variants, strict=True):
            patch.set(facecolor=COLOURS.get(framework, GREY), alpha=0.75)
        axes.set(title=title, ylim=(len(variants) + 0.6, 0.4))
        axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="x", alpha=0.25)
    names = [framework_label(framework, policy) for framework, policy, _ in variants]
    panels[0].set_yticks(range(1, len(variants) + 1), names)
    return figure


@styled
def difference_figure(groups: Sequence[JobGroup]) -> Figure:
    pairs = differences(groups)
    figure = Figure((11, 1.4 + 0.45 * len(pairs)))
    axes = figure.subplots()
    rows = np.arange(len(pairs))
    axes.axvline(0, color="black", lw=0.8)
    axes.hlines(rows, pairs.units_low, pairs.units_high, GREY, lw=2, label="95% over test units")
    axes.hlines(rows, pairs.seeds_low, pairs.seeds_high, ORANGE, lw=9, label="95% over seeds")
    axes.plot(pairs["difference"], rows, "k|", markersize=14, label="mean")
    axes.set_yticks(rows, (pairs["title"] + ": " + pairs["policy"]).str.wrap(60))
    axes.set_xlabel("regret of IEO minus ETO (below zero, IEO is better)")
    axes.set_ylim(len(pairs) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.25)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


@styled
def reliability_figure(group: JobGroup) -> Figure:
    figure = Figure((4.6, 3.8))
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color=GREY, lw=1, label="ideal")
    curves = {}
    for framework, policy, rows in group.by_framework("calibration"):
        if framework in COLOURS:
            name = "ETO" if framework == "eto" else framework_label(framework, policy)
            curves[name] = rows.groupby("level")["coverage"].mean()
    for number, (name, curve) in enumerate(curves.items()):
        dashes = ("-", "-", "--", ":")[min(number, 3)]
        colour = ORANGE if number else BLUE
        axes.plot(curve.index, curve, marker="o", ms=4, ls=dashes, color=colour, label=name)
    axes.set(xlabel="stated probability of the interval", xlim=(0, 1))
    axes.set(ylabel="share of uncapped labels inside", ylim=(0, 1))
    axes.legend(loc="upper left")
    return figure


@styled
def leaderboard_figure(boards: Sequence[Leaderboard]) -> Figure:
    """Regret against RMSE, with a panel for each leaderboard. Lines join a variant's frameworks."""
    columns = min(len(boards), 2 if len(boards) <= 4 else 4)
    lines = math.ceil(len(boards) / columns)
    figure = Figure((11, 1 + lines * (3.8 if columns <= 2 else 2.8)))
    # Where there are more variants than colours, the worst are grey.
    names = list(dict.fromkeys(name for board in boards for name in board.rows["name"]))
    colours = dict(zip(sorted(names[: len(PALETTE)]), PALETTE, strict=False))
    for place, board in enumerate(boards, 1):
        axes = figure.add_subplot(lines, columns, place)
        rows = board.rows[board.rows["framework"].isin(_MARKERS)].dropna(subset="rmse")
        for (name, _), own in rows.groupby(["name", "policy"]):
            own = own.sort_values("framework", key=lambda f: f.map(list(_MARKERS).index))
            colour = colours.get(name, GREY)
            axes.plot(own["rmse"], own["regret"], color=colour, lw=0.8, alpha=0.5)
            for row in own.itertuples():
                axes.scatter(row.rmse, row.regret, 70, colour, marker=_MARKERS[row.framework])
        axes.set(xlabel="RMSE", ylabel="regret")
        axes.set_title(textwrap.fill(board.title, 100 // columns), fontsize=10)
        axes.grid(alpha=0.25)
    shown = {framework for board in boards for framework in board.rows["framework"]}
    handles = [Line2D([], [], color=colour, lw=6, label=name) for name, colour in colours.items()]
    handles += [
        Line2D([], [], color="black", marker=marker, lw=0, label=framework_label(name, "").strip())
        for name, marker in _MARKERS.items()
        if name in shown
    ]
    legend_columns = max(1, 100 // (max(map(len, colours)) + 6))
    figure.legend(handles=handles, loc="outside upper center", ncols=legend_columns)
    return figure
