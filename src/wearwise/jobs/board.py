"""A job's TensorBoard log."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor

from wearwise.evaluation.scoring import Scorer
from wearwise.models.heads import Head
from wearwise.models.summaries import quantile_bins
from wearwise.reporting.plots import unit_figure

# The rest of the config would make the HPARAMS table too wide to read; config.yaml has it all.
_HPARAMS = (
    "data.name", "scenario", "recipe.", "fold", "seed", "repeats", "policy", "costs.", "horizon",
    "estimator.name", "features.", "network.", "head.", "quantile.", "cvar.",
)  # fmt: skip


class Board(TensorBoardLogger):
    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        data = "simulated" if settings["simulated"] else settings["data.name"]
        name = "{}-{scenario}-{}-fold{fold}-seed{seed}".format(
            data, settings["recipe.name"], **settings
        )
        super().__init__(folder, name=name, version="", default_hp_metric=False)

    def save(self) -> None:
        """The job's config.yaml takes the place of Lightning's hparams.yaml."""

    def log_block(self, tag: str, values: Tensor, step: int) -> None:
        """The mean of (seeds) values, and their spread if there are several."""
        values = values[values.isfinite()]
        if len(values):
            self.experiment.add_scalar(tag, values.mean(), step)
        if len(values) > 1:
            self.experiment.add_scalar(f"{tag}_std", values.std(), step)


def log_outcome(board: Board, settings: dict[str, Any], scorer: Scorer, head: Head) -> None:
    """The HPARAMS row, and a figure of one test unit."""
    means = (
        scorer.table("results").groupby(["framework", "policy"])[["regret", "failure_rate"]].mean()
    )
    scores = {
        f"test_{name}/{'_'.join(key)}": value
        for name in means
        for key, value in means[name].items()
    }
    shown = {
        key: value if isinstance(value, int | float | str) else str(value)
        for key, value in settings.items()
        if key.startswith(_HPARAMS)
    }
    board.log_hyperparams(shown, scores)

    labels, fleet = scorer.samples.labels.to("cpu"), scorer.fleet
    unit = next(int(u) for u in labels.unit.unique() if fleet.failed[u])
    picks = (labels.unit == unit).nonzero().squeeze(1)
    seed = next(i for i, s in enumerate(scorer.seeds) if s not in scorer.diverged)
    policy = settings["policy"][0]
    theta = torch.stack([p[seed, picks] for p in scorer.decisions["eto", policy][1].values()], -1)
    bins = quantile_bins(head.pmf(theta.to(head.midpoints)), torch.tensor([0.05, 0.5, 0.95]))
    timescale = scorer.timescale
    life = np.minimum(bins.cpu().numpy() * timescale.tick, timescale.cap)
    slots = {
        framework: np.array(timescale.slots)[
            scorer.decisions[framework, policy][0][seed, picks].numpy()
        ]
        for framework in ("eto", "ieo")
    }
    name = f"{settings['data.name']} data, unit {fleet.units[unit]}"
    title = f"{name}: {policy} policy, seed {scorer.seeds[seed]}"
    cycles = fleet.cycles[scorer.rows[picks.numpy()]]
    board.experiment.add_figure(
        "unit", unit_figure(title, cycles, labels.rul[picks].numpy(), life, slots)
    )
