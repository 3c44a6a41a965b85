"""The metric that a search minimises, which never comes from the test units."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from omegaconf import DictConfig

from wearwise.data.scenario import SCENARIOS
from wearwise.errors import WearwiseError
from wearwise.storage.run import RunFolder

if TYPE_CHECKING:
    from wearwise.jobs.settings import Settings

_METRICS = ("cost_per_cycle", "regret", "nll", "crps", "mae")
_HELD_OUT = {"validation", "out_of_fold"}
_REFUSAL = (
    "hydra/sweeper: a search must not choose by test or training units. Set validation.score=true, "
    "or fold=all in a scenario that has folds."
)


@dataclass(frozen=True)
class SearchObjective:
    metric: str

    @classmethod
    def of(cls, master: DictConfig) -> "SearchObjective":
        metric = master.get("minimise", _METRICS[0])
        if metric not in _METRICS:
            raise WearwiseError(f"minimise: choose from {', '.join(_METRICS)}, not {metric!r}.")
        direction = master.hydra.sweeper.get("direction", "minimize")
        if getattr(direction, "name", direction) != "minimize":
            reason = f"must be minimize, as {metric} is a loss."
            raise WearwiseError(f"hydra.sweeper.direction: {reason}")
        return cls(metric)

    def check(self, settings: "Settings") -> None:
        """Refuse, before it trains, a trial that would be scored on test or training units."""
        scenario = SCENARIOS[settings.scenario]
        has_folds = not (scenario.official or scenario.in_sample or settings.has_own_test_units)
        if not (settings.validation.score or (has_folds and str(settings.fold) == "all")):
            raise WearwiseError(_REFUSAL)

    def read(self, folder: RunFolder, policy: str) -> float:
        """The metric of a finished trial, as a mean over its seeds.

        It is that of the `planned` rows where there are any, and otherwise IEO's under `policy`.
        """
        results = folder.table("results")
        if not set(results["scored_on"]) <= _HELD_OUT:
            raise WearwiseError(_REFUSAL)
        rows = results if self.metric in results else folder.table("backtest")
        planned = rows[rows["framework"] == "planned"]
        if planned.empty:
            planned = rows[(rows["framework"] == "ieo") & (rows["policy"] == policy)]
        value = float(planned[self.metric].mean())
        if not math.isfinite(value):
            raise WearwiseError(f"minimise: {folder.path} has no {self.metric}. Choose another.")
        return value


def repeatable(sweeper: DictConfig) -> list[str]:
    """Overrides under which a search draws the same trials again, and so can be resumed."""
    unseeded = "sampler" in sweeper and sweeper.sampler.get("seed", 0) is None
    return ["hydra.sweeper.sampler.seed=0"] if unseeded else []
