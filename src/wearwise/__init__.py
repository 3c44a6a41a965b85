"""Decision-focused predictive maintenance.

The public Python interface is the names below, with the parts that docs/extending.md and
docs/api.md name. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from wearwise.errors import WearwiseError

if TYPE_CHECKING:
    from wearwise.data.datamodule import FleetDataModule
    from wearwise.decision.perturbed import perturbed
    from wearwise.jobs.library import train
    from wearwise.jobs.saving import save_model
    from wearwise.plant.evidence.score_backtest import backtest
    from wearwise.plant.planning.review import review
    from wearwise.plant.planning.schedule import plan
    from wearwise.training.module import LifeModule

__all__ = [
    "FleetDataModule",
    "LifeModule",
    "WearwiseError",
    "backtest",
    "perturbed",
    "plan",
    "review",
    "save_model",
    "train",
]

# These load torch, which `wearwise --help` should not wait for.
_LAZY = {
    "FleetDataModule": "wearwise.data.datamodule",
    "LifeModule": "wearwise.training.module",
    "backtest": "wearwise.plant.evidence.score_backtest",
    "review": "wearwise.plant.planning.review",
    "perturbed": "wearwise.decision.perturbed",
    "plan": "wearwise.plant.planning.schedule",
    "save_model": "wearwise.jobs.saving",
    "train": "wearwise.jobs.library",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'wearwise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
