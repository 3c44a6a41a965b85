"""A job's loggers, as one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch.loggers import Logger, TensorBoardLogger
from matplotlib.figure import Figure
from torch import Tensor

from wearwise.models.heads import Head
from wearwise.models.summaries import quantile_bins
from wearwise.study.plots import unit_figure
from wearwise.study.scoring import Scorer

# The rest of the config would make the HPARAMS table too wide to read; config.yaml has it all.
_HPARAMS = (
    "data.name", "scenario", "recipe.", "fold", "seed", "repeats", "policy", "costs.", "horizon",
    "inspection", "estimator.name", "features.", "network.", "head.", "quantile.", "cvar.",
    "optimizer.", "scheduler.", "cap", "problem.",
)  # fmt: skip


class JobLogger(Logger):
    """Passes each metric on to every logger, under the name of the stage that is training.

    In TensorBoard each stage is also a run of its own, with tags that all share. So ETO and IEO are
    lines in one chart.
    """

    def __init__(self, loggers: list[Logger], folder: Path) -> None:
        super().__init__()
        self.loggers, self.folder = loggers, folder
        self._stage_runs: dict[tuple[str, str], TensorBoardLogger] = {}
        self.begin("", 0)

    def begin(self, stage: str, first_step: int) -> None:
        self.stage, self.first_step = stage, first_step

    # Lightning keeps a fit's checkpoints in save_dir/name/version/checkpoints.
    @property
    def save_dir(self) -> str:
        return str(self.folder)

    @property
    def name(self) -> str:
        return "fits"

    @property
    def version(self) -> str:
        return self.stage

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        scalars = {tag: value for tag, value in metrics.items() if tag != "epoch"}
        step = self.first_step + (step or 0)
        for logger in self.loggers:
            logger.log_metrics({f"{self.stage}/{tag}": v for tag, v in scalars.items()}, step)
        self.log_shared(self.stage, scalars, step)

    def log_shared(self, stage: str, scalars: Mapping[str, float], step: int) -> None:
        """Log to the stage's own run in TensorBoard."""
        shared = {f"compare/{tag}": v for tag, v in scalars.items() if not tag.endswith("_std")}
        for board in (each for each in self.loggers if isinstance(each, TensorBoardLogger)):
            key = (board.log_dir, stage)
            if key not in self._stage_runs:
                self._stage_runs[key] = TensorBoardLogger(board.log_dir, "", stage)
            self._stage_runs[key].log_metrics(shared, step)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """Log nothing, or each stage would repeat the module's. `log_outcome` logs the job's."""

    def log_block(self, tag: str, values: Tensor, step: int) -> None:
        """Log the mean of (seeds) values, and their standard deviation if there are several."""
        values = values[values.isfinite()]
        scalars = {tag: float(values.mean())} if len(values) else {}
        if len(values) > 1:
            scalars[f"{tag}_std"] = float(values.std())
        self.log_metrics(scalars, step)

    def close(self) -> None:
        for logger in self.loggers:
            logger.finalize("success")
        for run in self._stage_runs.values():
            run.experiment.close()


def log_outcome(
    job_logger: JobLogger,
    settings: dict[str, Any],
    swept: Mapping[str, str],
    scorer: Scorer,
    head: Head,
) -> None:
    """Log the job's settings with its test scores and, for TensorBoard, a plot of one test unit."""
    results = scorer.table("results").groupby(["framework", "policy"], sort=False)
    means = results[["regret", "failure_rate", "nll", "crps", "cost", "rmse"]].mean()
    scores = {
        f"test_{name}/{'_'.join(key)}": value
        for name in means
        for key, value in means[name].dropna().items()
    }
    for (framework, policy), row in means.iterrows():
        # Each policy has its own IEO stage. A run of another framework shows its first policy.
        if framework == "ieo" or policy == means.loc[framework].index[0]:
            stage = f"ieo_{policy}" if framework == "ieo" else framework
            job_logger.log_shared(stage, row.dropna().add_prefix("test_").to_dict(), 0)
    shown = {
        key: value if isinstance(value, int | float | str) else str(value)
        for key, value in settings.items()
        if key.startswith(_HPARAMS) or key in swept
    }
    shown = {**swept, **shown}
    for logger in job_logger.loggers:
        if isinstance(logger, TensorBoardLogger):
            logger.log_hyperparams(shown, scores)
            logger.experiment.add_figure("unit", _one_unit(settings, scorer, head))
        else:
            logger.log_hyperparams(shown)
            logger.log_metrics(scores, 0)


def _one_unit(settings: dict[str, Any], scorer: Scorer, head: Head) -> Figure:
    labels, fleet = scorer.samples.labels.to("cpu"), scorer.fleet
    unit = next(int(u) for u in labels.unit.unique() if fleet.failed[u])
    picks = (labels.unit == unit).nonzero().squeeze(1)
    seed = next(i for i, s in enumerate(scorer.seeds) if s not in scorer.diverged)
    policy = settings["policy"][0]
    _, columns = scorer.decisions["eto", policy]
    theta = torch.stack([columns[name][seed, picks] for name in head.names], dim=-1)
    bins = quantile_bins(head.pmf(theta.to(head.midpoints)), torch.tensor([0.05, 0.5, 0.95]))
    timescale = scorer.timescale
    life = np.minimum(bins.cpu().numpy() * timescale.tick, timescale.cap)
    problem = scorer.problem
    times = (problem.slots if problem.has_slots else problem.min_life).cpu()
    slots = {}
    for framework in ("eto", "ieo"):
        choice, _ = scorer.decisions[framework, policy]
        slots[framework] = times[choice[seed, picks]].numpy()
    name = f"{settings['data.name']} data, unit {fleet.units[unit]}"
    title = f"{name}: {policy} policy, seed {scorer.seeds[seed]}"
    cycles = fleet.cycles[scorer.rows[picks.numpy()]]
    return unit_figure(title, cycles, labels.rul[picks].numpy(), life, slots)
