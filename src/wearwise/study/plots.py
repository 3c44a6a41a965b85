"""The plots of a report, and of TensorBoard."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from wearwise.study.groups import JobGroup
from wearwise.study.style import BLUE, COLOURS, GREY, ORANGE, styled
from wearwise.study.summary import differences
from wearwise.study.tables import framework_label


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
    axes.fill_between(
        cycles, life[:, 0], life[:, 2], color=GREY, alpha=0.25, lw=0, label="90% interval"
    )
    axes.plot(cycles, life[:, 1], color=GREY, marker=marker, label="predicted median")
    axes.plot(cycles, rul, "k--", marker=marker, label="true life, capped")
    for framework, slot in slots.items():
        axes.step(
            cycles,
            slot,
            where="post",
            color=COLOURS[framework],
            marker=marker,
            label=f"{framework.upper()} slot",
        )
    axes.set(title=title, xlabel="age", ylabel="remaining life")
    axes.legend(loc="lower left")
    return figure


@styled
def box_figure(group: JobGroup) -> Figure:
    """The spread over seeds of the paper's four metrics."""
    # The population control is so much worse that its box would flatten all the others.
    variants = [variant for variant in group.by_framework() if variant[0] != "population"]
    figure = Figure((11, 1.1 + 0.38 * len(variants)))
    titles = {"regret": "Regret", "failure_rate": "Failure rate", "nll": "NLL", "mae": "MAE"}
    for axes, (metric, title) in zip(
        figure.subplots(1, 4, sharey=True), titles.items(), strict=True
    ):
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
    figure.axes[0].set_yticks(
        range(1, len(variants) + 1), [framework_label(f, p) for f, p, _ in variants]
    )
    return figure


@styled
def difference_figure(groups: Sequence[JobGroup]) -> Figure:
    pairs = differences(groups)
    figure = Figure((11, 1.4 + 0.45 * len(pairs)))
    axes, rows = figure.subplots(), np.arange(len(pairs))
    axes.axvline(0, color="black", lw=0.8)
    axes.hlines(
        rows, pairs["units_low"], pairs["units_high"], GREY, lw=2, label="95% over test units"
    )
    axes.hlines(rows, pairs["seeds_low"], pairs["seeds_high"], ORANGE, lw=9, label="95% over seeds")
    axes.plot(pairs["difference"], rows, "k|", markersize=14, label="mean")
    axes.set_yticks(rows, (pairs["title"] + ": " + pairs["policy"]).str.wrap(60))
    axes.set(
        xlabel="regret of IEO minus ETO (below zero, IEO is better)", ylim=(len(pairs) - 0.4, -0.6)
    )
    axes.grid(axis="x", alpha=0.25)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


@styled
def reliability_figure(group: JobGroup) -> Figure:
    figure = Figure((4.6, 3.8))
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color=GREY, lw=1, label="ideal")
    curves = {
        "ETO" if framework == "eto" else framework_label(framework, policy): rows.groupby("level")[
            "coverage"
        ].mean()
        for framework, policy, rows in group.by_framework("calibration")
        if framework in COLOURS
    }
    for number, (name, curve) in enumerate(curves.items()):
        dashes = ("-", "-", "--", ":")[min(number, 3)]
        axes.plot(
            curve.index,
            curve,
            marker="o",
            markersize=4,
            linestyle=dashes,
            color=ORANGE if number else BLUE,
            label=name,
        )
    axes.set(
        xlabel="stated probability of the interval",
        ylabel="share of uncapped labels inside",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    axes.legend(loc="upper left")
    return figure
